"""What every source of live data has in common."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from typing import ClassVar, NamedTuple

from sqlalchemy import Connection

from actistream.clock import Clock
from actistream.errors import UserError
from actistream.profile import find_zone
from actistream.records import DailyTotals, Minutes, ProfileUpdate, Record, Totals, end_s_of
from actistream.runners.ingest import Reasons
from actistream.store.connections import Link, Resolution, change_link, is_discharged, read_link
from actistream.store.database import Database
from actistream.store.keys import revoke_by_id_or_digest


class Host(NamedTuple):
    """What the service lends a connector. `take` returns once the records are durable."""

    database: Database
    take: Callable[[Sequence[Record]], Reasons]
    clock: Clock
    public_url: str | None = None
    timezone: str | None = None

    def now(self) -> datetime:
        """In the service's zone."""
        return datetime.fromtimestamp(self.clock(), find_zone(self.timezone or "UTC"))


class Ended(UserError):
    """The connection takes no more data."""


class Connector:
    """A source is a subclass in a module of its own, and a line in `CONNECTORS`.

    `name` is the source's in the store and in addresses, and `devices` is what a patient would call it.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    devices: ClassVar[str]

    def __init__(self, host: Host) -> None:
        self.host = host

    @property
    def is_set_up(self) -> bool:
        """Whether the operator has given it the settings that it needs."""
        return True

    def running(self) -> AbstractContextManager[object]:
        """Its work in the background, for as long as the service runs. Every gateway runs it."""
        return nullcontext()

    def details(self, link: Link) -> list[str]:
        """Sentences to show under the link's state, to the patient and the nurse."""
        return []

    def let_go(self, connection: Connection, link: Link) -> None:
        """Drop what it keeps for a link, in the transaction that ends the link."""

    def end(self, subject: str, reason: str | None = None) -> bool:
        """False if there was nothing to end. The data that came stays."""
        with self.host.database.write() as connection:
            link = read_link(connection, subject, self.name, lock=True)
            if link is None or link.state == "ended":
                return False
            self.let_go(connection, link)
            if link.key_id is not None:
                revoke_by_id_or_digest(connection, link.key_id, "", self.host.clock())
            cleared = dict.fromkeys(("account", "key_id", "due_at", "progress"))
            return change_link(connection, subject, self.name, state="ended", problem=reason, **cleared)

    def refuse_discharged(self, connection: Connection, subject: str) -> None:
        if is_discharged(connection, subject, self.host.now()):
            raise Ended("this patient has been discharged, so their device's data is not taken")

    def require_link(self, connection: Connection, subject: str, lock: bool = False) -> Link:
        self.refuse_discharged(connection, subject)
        link = read_link(connection, subject, self.name, lock)
        if link is None or link.state == "ended":
            raise Ended("this connection has ended; connect the device again from the patient's page")
        return link

    def feed(self, subject: str, records: Sequence[Record]) -> Reasons:
        """Ingest a linked subject's records, and note on the link that they came. It blocks.

        Raises Ended after a discharge, an erasure or a disconnection, and Unavailable if they must wait.
        """
        with self.host.database.read() as connection:
            self.require_link(connection, subject)
        reasons = self.host.take(records) if records else {}
        taken = [record for position, record in enumerate(records) if position not in reasons]
        self._note_arrival(subject, taken, next(iter(reasons.values()), None))
        return reasons

    def report(self, subject: str, problem: str, reconnect: bool = False) -> None:
        """Show a problem until the next `feed`. With `reconnect`, only the patient can put it right."""
        state = {"state": "reconnect"} if reconnect else {}
        with self.host.database.write() as connection:
            change_link(connection, subject, self.name, problem=problem, **state)

    def _note_arrival(self, subject: str, taken: Sequence[Record], refusal: str | None) -> None:
        now_s = self.host.clock()
        newest_s = min(now_s, max(map(_reach_s, taken), default=0.0))
        with self.host.database.write() as connection:
            if (link := read_link(connection, subject, self.name, lock=True)) is None:
                return
            changes: dict[str, object] = {"heard_at": now_s}
            if link.is_open:
                changes["problem"] = refusal and f"Some data was refused: {refusal}"
            if newest_s:
                changes["newest_at"] = max(newest_s, link.newest_at or 0)
                changes["resolution"] = _resolution_of(taken) or link.resolution
                changes["state"] = "connected" if link.is_open else link.state
            change_link(connection, subject, self.name, **changes)


def _reach_s(record: Record) -> float:
    if isinstance(record, DailyTotals):
        # Its start is in the zone furthest ahead, and its last day lasts 24 hours more.
        return end_s_of(record) + 38 * 3600
    return 0.0 if isinstance(record, ProfileUpdate) else end_s_of(record)


def _resolution_of(records: Sequence[Record]) -> Resolution | None:
    """The finest at which they give steps."""
    minutes = [record for record in records if isinstance(record, Minutes) and any(record.steps or ())]
    if any(record.spread_s is None for record in minutes):
        return "minutes"
    if minutes or any(isinstance(record, Totals) for record in records):
        return "intervals"
    return "daily" if any(isinstance(record, DailyTotals) for record in records) else None
