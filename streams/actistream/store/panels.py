"""Panels, with their staff and their patients."""

import secrets
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, exists, func, select

from actistream.store.inserts import insert_new, upsert
from actistream.store.schema import subjects
from actistream.store.schema.teams import panel_staff, panel_subjects, panels, staff
from actistream.store.staff import Role
from actistream.store.webhooks import delete_webhook, list_webhooks

_panels, _placed, _roles = panels.c, panel_subjects.c, panel_staff.c


class Panel(NamedTuple):
    id: str
    name: str

    def is_called(self, id_or_name: str) -> bool:
        return id_or_name.strip().casefold() in (self.id, self.name.casefold())


class Member(Struct):
    """`from_group` marks a role that follows the person's groups at the OpenID provider."""

    id: str
    name: str
    role: Role
    from_group: bool
    disabled: bool


def save_panel(connection: Connection, name: str, now_s: float) -> str:
    """Gives the new id."""
    panel_id = f"panel-{secrets.token_hex(6)}"
    connection.execute(panels.insert().values(id=panel_id, name=name, created_at=now_s))
    return panel_id


def save_panel_name(connection: Connection, panel: str, name: str) -> None:
    connection.execute(panels.update().where(_panels.id == panel).values(name=name))


def delete_panel(connection: Connection, panel: str) -> None:
    """With its roles and webhooks. Its patients stay in the store."""
    for webhook in list_webhooks(connection, [panel]):
        delete_webhook(connection, webhook.id)
    for table in (panel_staff, panel_subjects):
        connection.execute(table.delete().where(table.c.panel == panel))
    connection.execute(panels.delete().where(_panels.id == panel))


def read_panels(connection: Connection, ids: Collection[str] | None = None) -> list[Panel]:
    """In order of name. No `ids` means all, as in a `Reach`."""
    query = select(_panels.id, _panels.name).order_by(func.lower(_panels.name), _panels.id)
    if ids is not None:
        query = query.where(_panels.id.in_(ids))
    return [Panel(*row) for row in connection.execute(query)]


def panels_of(connection: Connection, subject: str) -> set[str]:
    return set(connection.scalars(select(_placed.panel).where(_placed.subject == subject)))


def save_role(connection: Connection, panel: str, staff_id: str, role: Role) -> None:
    upsert(connection, panel_staff, [{"staff": staff_id, "panel": panel, "role": role, "from_group": False}])


def delete_role(connection: Connection, panel: str, staff_id: str) -> bool:
    return (
        connection.execute(
            panel_staff.delete().where(_roles.panel == panel, _roles.staff == staff_id)
        ).rowcount
        > 0
    )


def replace_group_roles(connection: Connection, staff_id: str, roles: Mapping[str, Role]) -> None:
    """A role that was given by hand stays as it is."""
    connection.execute(panel_staff.delete().where(_roles.staff == staff_id, _roles.from_group))
    rows = [
        {"staff": staff_id, "panel": panel, "role": role, "from_group": True} for panel, role in roles.items()
    ]
    insert_new(connection, panel_staff, rows)


def read_members(connection: Connection, panel: str) -> list[Member]:
    """In order of name."""
    people = staff.c
    query = select(people.id, people.name, _roles.role, _roles.from_group, people.disabled_at.is_not(None))
    query = query.join_from(panel_staff, staff, people.id == _roles.staff).where(_roles.panel == panel)
    return [Member(*row) for row in connection.execute(query.order_by(func.lower(people.name), people.id))]


def count_patients(connection: Connection) -> Counter[str]:
    """By the panel's id."""
    rows = connection.execute(select(_placed.panel, func.count()).group_by(_placed.panel))
    return Counter(dict(rows.all()))


def read_unplaced(connection: Connection) -> list[str]:
    """The subjects who are in no panel."""
    placed = exists().where(_placed.subject == subjects.c.id)
    return list(connection.scalars(select(subjects.c.id).where(~placed).order_by(subjects.c.id)))


def delete_placement(connection: Connection, panel: str, subject: str) -> bool:
    return (
        connection.execute(
            panel_subjects.delete().where(_placed.panel == panel, _placed.subject == subject)
        ).rowcount
        > 0
    )


def place_subjects(connection: Connection, panel: str, ids: Iterable[str]) -> None:
    insert_new(connection, panel_subjects, [{"panel": panel, "subject": subject} for subject in ids])
