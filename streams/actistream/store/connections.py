"""Patients' connections to sources of live data, with the state and health of each."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, Literal

from msgspec import Struct, structs
from sqlalchemy import Connection, Select, case, func, select

from actistream.store.inserts import insert_new, upsert
from actistream.store.schema import access_keys, subjects
from actistream.store.schema.connections import connections
from actistream.store.subject_list import discharged_by

State = Literal["waiting", "connected", "reconnect", "ended"]
Resolution = Literal["minutes", "intervals", "daily"]

_own = connections.c
_OPEN = ("waiting", "connected")


class Link(Struct, frozen=True):
    """One patient's connection to one source. It is `waiting` until its first data.

    `account` is the source's id for the person, and `key_id` the key that was made for their phone.
    `heard_at` is when the source last answered or sent, and `newest_at` how far its data reaches. `problem`
    is a sentence for the patient and the nurse. `due_at` and `progress` are the connector's own.
    """

    subject: str
    source: str
    state: State
    created_at: float
    account: str | None = None
    key_id: str | None = None
    heard_at: float | None = None
    newest_at: float | None = None
    resolution: Resolution | None = None
    problem: str | None = None
    due_at: float | None = None
    progress: str | None = None

    @property
    def is_open(self) -> bool:
        return self.state in _OPEN


class Tally(Struct):
    """Of one source's connections. Those that are `quiet` or `failing` are open too."""

    waiting: int = 0
    connected: int = 0
    reconnect: int = 0
    ended: int = 0
    quiet: int = 0
    failing: int = 0
    heard_at: float | None = None


def save_link(connection: Connection, link: Link) -> None:
    upsert(connection, connections, [structs.asdict(link)])


def add_link(connection: Connection, link: Link) -> None:
    """Unless there is one."""
    insert_new(connection, connections, [structs.asdict(link)])


def change_link(connection: Connection, subject: str, source: str, **changes: Any) -> bool:
    """False if there is none or it has ended, so that work under way cannot bring one back."""
    chosen = (_own.subject == subject, _own.source == source, _own.state != "ended")
    return connection.execute(connections.update().where(*chosen).values(changes)).rowcount > 0


def read_link(connection: Connection, subject: str, source: str, lock: bool = False) -> Link | None:
    query = select(connections).where(_own.subject == subject, _own.source == source)
    return next(iter(_links(connection, query.with_for_update() if lock else query)), None)


def read_links(connection: Connection, subject: str) -> list[Link]:
    return _links(connection, select(connections).where(_own.subject == subject).order_by(_own.source))


def find_link(connection: Connection, source: str, account: str) -> Link | None:
    query = select(connections).where(_own.source == source, _own.account == account)
    return next(iter(_links(connection, query)), None)


def claim_due(connection: Connection, source: str, now_s: float, lease_s: float, limit: int) -> list[Link]:
    """The open links that have been due longest. No process gets them again for `lease_s`."""
    due = (_own.source == source, _own.state.in_(_OPEN), _own.due_at <= now_s)
    query = select(connections).where(*due).order_by(_own.due_at).limit(limit)
    links = _links(connection, query.with_for_update(skip_locked=True))
    if links:
        claimed = (_own.source == source, _own.subject.in_([link.subject for link in links]))
        connection.execute(connections.update().where(*claimed).values(due_at=now_s + lease_s))
    return links


def end_links_of(connection: Connection, subject: str) -> None:
    """Ahead of an erasure, so that no source sends more."""
    connection.execute(connections.update().where(_own.subject == subject).values(state="ended"))


def subjects_to_reconnect(connection: Connection, among: Collection[str]) -> set[str]:
    query = select(_own.subject).where(_own.state == "reconnect", _own.subject.in_(among))
    return set(connection.scalars(query))


def mark_revoked_keys(connection: Connection, problem: str) -> None:
    """A phone whose key is no longer in force has to be connected again."""
    in_force = select(access_keys.c.id).where(access_keys.c.revoked_at.is_(None))
    lost = (_own.state.in_(_OPEN), _own.key_id.is_not(None), _own.key_id.not_in(in_force))
    connection.execute(connections.update().where(*lost).values(state="reconnect", problem=problem))


def links_with_problems(connection: Connection, limit: int) -> list[Link]:
    """Those that were heard last come first."""
    query = select(connections).where(_own.state != "ended", _own.problem.is_not(None))
    return _links(connection, query.order_by(func.coalesce(_own.heard_at, 0).desc()).limit(limit))


def links_of_discharged(connection: Connection, now: datetime) -> list[Link]:
    """Those that have yet to be ended."""
    discharged = select(subjects.c.id).where(discharged_by(now))
    return _links(connection, select(connections).where(_own.state != "ended", _own.subject.in_(discharged)))


def mark_taken_back(connection: Connection, now: datetime, ended_as: str, problem: str) -> None:
    """What a discharge ended has to be connected again once the discharge is undone."""
    back = select(subjects.c.id).where(subjects.c.id == _own.subject, ~discharged_by(now)).exists()
    lost = (_own.state == "ended", _own.problem == ended_as, back)
    connection.execute(connections.update().where(*lost).values(state="reconnect", problem=problem))


def is_discharged(connection: Connection, subject: str, now: datetime) -> bool:
    query = select(subjects.c.id).where(subjects.c.id == subject, discharged_by(now))
    return connection.scalar(query) is not None


def tally_links(connection: Connection, quiet_before_s: float) -> dict[str, Tally]:
    """By source."""
    quiet = func.count(case((func.coalesce(_own.newest_at, _own.created_at) < quiet_before_s, 1)))
    query = select(
        _own.source, _own.state, func.count(), quiet, func.count(_own.problem), func.max(_own.heard_at)
    ).group_by(_own.source, _own.state)
    tallies: dict[str, Tally] = {}
    for source, state, count, quiet_count, failing, heard_at in connection.execute(query):
        tally = tallies.setdefault(source, Tally())
        setattr(tally, state, count)
        if state in _OPEN:
            tally.quiet += quiet_count
            tally.failing += failing
        tally.heard_at = max(filter(None, (tally.heard_at, heard_at)), default=None)
    return tallies


def _links(connection: Connection, query: Select[Any]) -> list[Link]:
    return [Link(**row._asdict()) for row in connection.execute(query)]
