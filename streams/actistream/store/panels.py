"""Panels, with their staff and their patients."""

import secrets
from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from actistream.store.inserts import insert_new, upsert
from actistream.store.schema.teams import panel_staff, panel_subjects, panels
from actistream.store.staff import Role

_panels, _placed = panels.c, panel_subjects.c


class Panel(NamedTuple):
    id: str
    name: str


def save_panel(connection: Connection, name: str, now_s: float) -> str:
    """Gives the new id."""
    panel_id = f"panel-{secrets.token_hex(6)}"
    connection.execute(panels.insert().values(id=panel_id, name=name, created_at=now_s))
    return panel_id


def read_panels(connection: Connection, ids: Collection[str] | None = None) -> list[Panel]:
    """In order of name. No `ids` means all, as in a `Reach`."""
    query = select(_panels.id, _panels.name).order_by(func.lower(_panels.name), _panels.id)
    if ids is not None:
        query = query.where(_panels.id.in_(ids))
    return [Panel(*row) for row in connection.execute(query)]


def panels_of(connection: Connection, subject: str) -> set[str]:
    return set(connection.scalars(select(_placed.panel).where(_placed.subject == subject)))


def save_role(
    connection: Connection, panel: str, staff_id: str, role: Role, from_group: bool = False
) -> None:
    upsert(
        connection, panel_staff, [{"staff": staff_id, "panel": panel, "role": role, "from_group": from_group}]
    )


def place_subjects(connection: Connection, panel: str, subjects: Iterable[str]) -> None:
    insert_new(connection, panel_subjects, [{"panel": panel, "subject": subject} for subject in subjects])
