"""The hub's users linked to subjects, and its signed webhooks."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from uuid import UUID

from msgspec import Raw, Struct
from sqlalchemy.exc import IntegrityError
from standardwebhooks import Webhook, WebhookVerificationError

from actistream.connectors.connector import Ended, Host
from actistream.connectors.open_wearables.backfill import Backfill
from actistream.connectors.open_wearables.samples import add_samples, add_sleep
from actistream.connectors.open_wearables.settings import OpenWearablesSettings
from actistream.connectors.readings import decode
from actistream.connectors.row_connector import RowConnector, Taken
from actistream.errors import UserError
from actistream.records import Source
from actistream.settings import load
from actistream.store.connections import Link, find_link, read_link, save_link

_SIGNATURE_HEADERS = ("id", "timestamp", "signature")
_WHAT = "an Open Wearables event"


class _Event(Struct):
    type: str
    data: Raw


class _Data(Struct):
    user_id: UUID | None = None
    samples: list[Raw] | None = None


class OpenWearables(RowConnector):
    name = "open-wearables"
    title = "Open Wearables"
    devices = "Garmin, Oura, Polar, Suunto or Whoop"
    shows = Source(absent="zero", delay_s=3600)

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._settings = settings = load(OpenWearablesSettings)
        url, key = settings.open_wearables_url, settings.open_wearables_api_key
        self._backfill = Backfill(self, url, key) if url and key else None

    @property
    def is_set_up(self) -> bool:
        return self._settings.open_wearables_secret is not None or self._backfill is not None

    def running(self) -> AbstractContextManager[object]:
        return nullcontext() if self._backfill is None else self._backfill.running()

    def connect(self, subject: str, user: str) -> None:
        """Link the hub's user to the subject, and read their history."""
        if not self.is_set_up:
            raise UserError("Open Wearables is not set up; it needs ACTISTREAM_OPEN_WEARABLES_SECRET")
        try:
            account = str(UUID(user.strip()))
        except ValueError:
            raise UserError("the Open Wearables user id must be a UUID, as its dashboard shows it") from None
        now_s = self.host.clock()
        start_s = int(now_s) - self._settings.open_wearables_backfill_days * 86_400
        link = Link(subject, self.name, "waiting", now_s, account, due_at=now_s, progress=str(start_s))
        try:
            with self.host.database.write() as connection:
                self.refuse_discharged(connection, subject)
                before = read_link(connection, subject, self.name, lock=True)
                if before is not None and before.account != account:
                    self.let_go(connection, before)
                save_link(connection, link)
        except IntegrityError:
            raise UserError("that Open Wearables user is linked to another patient") from None
        if self._backfill is not None:
            self._backfill.wake()

    def may_be_signed(self, headers: Mapping[str, str]) -> bool:
        """Whether the body is worth reading."""
        return self._settings.open_wearables_secret is not None and all(_signing(headers).values())

    def is_signed(self, body: bytes, headers: Mapping[str, str]) -> bool:
        """With the endpoint's secret, and within five minutes of now."""
        if (secret := self._settings.open_wearables_secret) is None:
            return False
        try:
            Webhook(secret).verify(body, _signing(headers), json_parse=False)
        except (WebhookVerificationError, ValueError, OverflowError):
            return False
        return True

    def receive(self, body: bytes) -> Taken:
        """A signed event. One that is of no use is taken all the same, or the hub would send it again."""
        event = decode(body, _Event, _WHAT)
        data = decode(event.data, _Data, _WHAT)
        with self.host.database.read() as connection:
            link = find_link(connection, self.name, str(data.user_id))
        if link is None:
            return Taken(skipped={"events of a user who is linked to no patient": 1})
        try:
            return self._take(link, event, data)
        except Ended:
            return Taken(skipped={"events of a connection that has ended": 1})

    def _take(self, link: Link, event: _Event, data: _Data) -> Taken:
        if event.type == "connection.revoked":
            self.report(link.subject, "The maker of the device has withdrawn its permission.", reconnect=True)
        elif event.type == "connection.created":
            self.connect(link.subject, str(data.user_id))
        elif event.type == "sleep.created" or data.samples:
            readings = self.new_readings(link.subject)
            add_samples(readings, data.samples or ())
            add_sleep(readings, [event.data] if event.type == "sleep.created" else ())
            return self.take_readings(link.subject, readings)
        return Taken()


def _signing(headers: Mapping[str, str]) -> dict[str, str]:
    """Svix signs as Standard Webhooks does, under names of its own."""
    return {
        f"webhook-{name}": headers.get(f"svix-{name}") or headers.get(f"webhook-{name}", "")
        for name in _SIGNATURE_HEADERS
    }
