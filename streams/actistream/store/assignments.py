"""Each patient's assigned nurse."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, exists, func, select

from actistream.store.inserts import upsert
from actistream.store.reach import Reach
from actistream.store.schema.teams import assignments, panel_staff, panel_subjects, staff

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


def count_assigned(connection: Connection, reach: Reach) -> Counter[str]:
    """By the nurse's id."""
    query = select(_assigned.staff, func.count()).where(*reach.conditions(_assigned.subject))
    return Counter(dict(connection.execute(query.group_by(_assigned.staff)).all()))


def release_lapsed(connection: Connection) -> list[str]:
    """Nobody stays the nurse of a patient whom they may not look after. Gives the patients left without."""
    roles, placed = panel_staff.c, panel_subjects.c
    shares_panel = (
        exists()
        .where(
            roles.staff == _assigned.staff,
            roles.role != "viewer",
            placed.panel == roles.panel,
            placed.subject == _assigned.subject,
        )
        .correlate(assignments)
    )
    active = select(staff.c.id).where(staff.c.disabled_at.is_(None))
    able = _assigned.staff.in_(active) & (_assigned.staff.in_(active.where(staff.c.admin)) | shares_panel)
    return list(connection.scalars(assignments.delete().where(~able).returning(_assigned.subject)))
