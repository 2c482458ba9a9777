"""A subject's journal: the epochs that the live path has taken since their day was last stored."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, select

from actistream.store.inserts import append_values, is_among, update_values
from actistream.store.schema import subjects
from actistream.store.schema.journal import journal

_ENTRY = ("subject", "number", "newest_minute", "heard_at", "epoch")
_GLANCE = (
    "id",
    "journaled",
    "due_at",
    "heard_at",
    "newest_minute",
    "state",
    "sat_minutes",
    "steps",
    "mvpa_minutes",
)


class Entry(NamedTuple):
    number: int
    heard_at: float
    epoch: bytes


class JournalWrite:
    """Plain tuples, with the columns of `_ENTRY` and `_GLANCE`, since a fleet makes thousands a second."""

    def __init__(self) -> None:
        self.entries: list[tuple[Any, ...]] = []
        self.glances: list[tuple[Any, ...]] = []

    def save(self, connection: Connection) -> None:
        append_values(connection, journal, _ENTRY, self.entries)
        update_values(connection, subjects, _GLANCE, self.glances)


def lock_journals(connection: Connection, ids: Collection[str]) -> dict[str, tuple[int, int]]:
    """Lock those subjects that exist, and give the token of each and the length of their journal."""
    query = select(subjects.c.id, subjects.c.token, subjects.c.journaled).order_by(subjects.c.id)
    rows = connection.execute(query.where(is_among(connection, subjects.c.id, ids)).with_for_update())
    return {subject: (token, journaled) for subject, token, journaled in rows.all()}


def read_journals(connection: Connection, ids: Collection[str]) -> dict[str, list[Entry]]:
    """Oldest first, for those who have one."""
    if not ids:
        return {}
    row = journal.c
    query = select(row.subject, row.number, row.heard_at, row.epoch).order_by(row.subject, row.number)
    found: dict[str, list[Entry]] = {}
    for subject, *entry in connection.execute(query.where(is_among(connection, row.subject, ids))).all():
        found.setdefault(subject, []).append(Entry(*entry))
    return found


def delete_journals(connection: Connection, ids: Collection[str]) -> None:
    if ids:
        connection.execute(delete(journal).where(is_among(connection, journal.c.subject, ids)))
