"""Fitbit and Pixel Watch, as a source."""

import hmac
from collections.abc import Mapping
from contextlib import AbstractContextManager

from sqlalchemy import Connection

from actistream.connectors.connector import Connector, Host
from actistream.connectors.google_health import consent
from actistream.connectors.google_health.background import Background
from actistream.connectors.google_health.google import Google
from actistream.connectors.google_health.oauth import Shared
from actistream.connectors.google_health.progress import Progress
from actistream.connectors.google_health.settings import NAME, GoogleSettings
from actistream.errors import UserError
from actistream.settings import load
from actistream.store.connections import Link
from actistream.store.grants import release_grants

_LOW_BATTERY = 20
_LONG_UNSYNCED_HOURS = 3
_WORDS: dict[Shared, str] = {
    "steps": "activity",
    "heart-rate": "heart rate",
    "sleep": "sleep",
    "settings": "time zone and battery",
}


class GoogleHealth(Connector):
    name = NAME
    title = "Google Health API"
    devices = "Fitbit or Pixel Watch"

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        settings = load(GoogleSettings)
        self._google = Google(settings, host) if settings.google_client_id else None

    @property
    def is_set_up(self) -> bool:
        return self._google is not None

    @property
    def google(self) -> Google:
        if self._google is None:
            raise UserError(
                "This service is not set up for Fitbit or Pixel Watch. Please ask your care team."
            )
        return self._google

    def running(self) -> AbstractContextManager[object]:
        return Background(self.google, self.feed).running()

    def let_go(self, connection: Connection, link: Link) -> None:
        release_grants(connection, link.subject, self.host.clock(), NAME)

    def begin_consent(self, subject: str) -> tuple[str, str]:
        """Where to send the browser, and what it must keep for `finish_consent`."""
        with self.host.database.read() as connection:
            self.refuse_discharged(connection, subject)
        return consent.begin(self.google, subject)

    def finish_consent(self, subject: str, kept: str, answer: Mapping[str, str]) -> None:
        grant, shared = consent.obtain_grant(self.google, subject, kept, answer)
        with self.host.database.write() as connection:
            self.refuse_discharged(connection, subject)
            consent.link_account(self.google, connection, subject, grant, shared)

    def is_notifier(self, authorization: str) -> bool:
        """Whether that header has the secret which the operator gave Google."""
        secret = self._google.settings.google_notification_secret if self._google else None
        given = authorization.encode(errors="replace")
        return secret is not None and hmac.compare_digest(given, f"Bearer {secret}".encode())

    def details(self, link: Link) -> list[str]:
        if not link.is_open:
            return []
        progress, sentences = Progress.of(link), []
        if any(want.history and not want.sure for want in progress.wants):
            sentences.append("Earlier days are still arriving.")
        if progress.battery is not None:
            advice = " It needs charging." if progress.battery <= _LOW_BATTERY else ""
            sentences.append(f"The battery was at {progress.battery}% at the last sync.{advice}")
        if progress.synced_at_s is not None:
            hours = int((self.host.clock() - max(progress.synced_at_s, link.newest_at or 0)) // 3600)
            if hours >= _LONG_UNSYNCED_HOURS:
                sentences.append(
                    f"It has not synced for {hours} hours. Opening its app on the phone syncs it."
                )
        if missing := [words for name, words in _WORDS.items() if name not in progress.shared]:
            sentences.append(f"Not shared: {', '.join(missing)}. Connecting again can add this.")
        return sentences
