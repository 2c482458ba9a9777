"""What a process needs in order to work with Google."""

import threading

from actistream.connectors.connector import Host
from actistream.connectors.google_health.line import Line
from actistream.connectors.google_health.oauth import OAuth
from actistream.connectors.google_health.pace import Pace
from actistream.connectors.google_health.settings import GoogleSettings
from actistream.connectors.google_health.signatures import Keyset
from actistream.connectors.sealing import Seal
from actistream.errors import UserError


class Google:
    """Making one checks the settings, and contacts nobody."""

    def __init__(self, settings: GoogleSettings, host: Host) -> None:
        if not (settings.google_client_secret and host.public_url):
            raise UserError(
                "ACTISTREAM_GOOGLE_CLIENT_ID needs ACTISTREAM_GOOGLE_CLIENT_SECRET and ACTISTREAM_PUBLIC_URL"
            )
        self.settings = settings
        self.database, self.clock = host.database, host.clock
        self.seal = Seal(settings.token_keys)
        self.line = Line(settings)
        self.oauth = OAuth(self.line, settings, host.public_url, host.clock)
        self.keyset = Keyset(lambda: self.line.ask("GET", self.line.addresses.keyset), host.clock)
        self.pace = Pace(settings.google_requests_per_minute)
        self.stopping = threading.Event()
