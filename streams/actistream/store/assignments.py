"""Each patient's assigned nurse."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, select

from actistream.store.inserts import upsert
from actistream.store.schema.teams import assignments, staff

_assigned = assignments.c


class Nurse(NamedTuple):
    id: str
    name: str


def read_nurses(connection: Connection, subjects: Collection[str]) -> dict[str, Nurse]:
    """Of those of `subjects` that have one."""
    query = select(_assigned.subject, staff.c.id, staff.c.name).where(_assigned.subject.in_(subjects))
    rows = connection.execute(query.join_from(assignments, staff, staff.c.id == _assigned.staff))
    return {row.subject: Nurse(row.id, row.name) for row in rows}


def save_assignments(connection: Connection, subjects: Iterable[str], staff_id: str, now_s: float) -> None:
    rows = [{"subject": subject, "staff": staff_id, "assigned_at": now_s} for subject in subjects]
    upsert(connection, assignments, rows)


def delete_assignment(connection: Connection, subject: str) -> None:
    connection.execute(assignments.delete().where(_assigned.subject == subject))
