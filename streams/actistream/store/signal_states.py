"""The embedded runner's signal states."""

from collections.abc import Mapping
from typing import Protocol

from sqlalchemy import Connection, bindparam, select

from actistream.store.inserts import upsert
from actistream.store.schema import signal_states

_STATES_PER_QUERY = 500

_states = signal_states.c
_READ_STATES = select(_states.subject, _states.state).where(
    _states.subject.in_(bindparam("subjects", expanding=True))
)


class SignalState(Protocol):
    """What the store needs to know of a subject's signals."""

    @property
    def is_empty(self) -> bool: ...

    @property
    def due_at(self) -> float | None: ...

    def to_bytes(self) -> bytes: ...


def due_states(connection: Connection, now_s: float, limit: int) -> dict[str, bytes]:
    due = select(_states.subject, _states.state).where(_states.due_at <= now_s)
    return {row.subject: row.state for row in connection.execute(due.order_by(_states.due_at).limit(limit))}


def read_states(connection: Connection, subjects: list[str]) -> dict[str, bytes]:
    states: dict[str, bytes] = {}
    for first in range(0, len(subjects), _STATES_PER_QUERY):
        rows = connection.execute(_READ_STATES, {"subjects": subjects[first : first + _STATES_PER_QUERY]})
        states.update((row.subject, row.state) for row in rows)
    return states


def write_states(connection: Connection, signals: Mapping[str, SignalState]) -> None:
    rows = [
        {"subject": subject, "state": own.to_bytes(), "due_at": own.due_at}
        for subject, own in signals.items()
        if not own.is_empty
    ]
    upsert(connection, signal_states, rows)
    if empty := [{"name": subject} for subject, own in signals.items() if own.is_empty]:
        connection.execute(signal_states.delete().where(_states.subject == bindparam("name")), empty)


def probe(connection: Connection) -> None:
    """Make the commit touch the disk, so that readiness comes back without traffic, and only with room."""
    upsert(connection, signal_states, [{"subject": "", "state": bytes(65_536), "due_at": None}])
    connection.execute(signal_states.delete().where(_states.subject == ""))
