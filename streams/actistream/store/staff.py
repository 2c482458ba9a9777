"""Members of staff, each with their role in each panel."""

import secrets
from collections.abc import Collection
from typing import Literal

from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, func, select

from actistream.store.schema import access_keys, sessions
from actistream.store.schema.teams import panel_staff, staff

Role = Literal["viewer", "member", "manager"]

_staff = staff.c


class Person(Struct, frozen=True):
    """`roles` is by the panel's id. `sub` is who they are to the OpenID provider."""

    id: str
    name: str
    email: str | None
    admin: bool
    disabled: bool
    sub: str | None
    roles: dict[str, Role]


def save_person(
    connection: Connection, name: str, now_s: float, email: str | None = None, admin: bool = False
) -> str:
    """Gives the new id. The prefix tells it from a key's, whose place it takes in sessions and the log."""
    staff_id = f"staff-{secrets.token_hex(6)}"
    connection.execute(
        staff.insert().values(id=staff_id, name=name, email=email, admin=admin, created_at=now_s)
    )
    return staff_id


def update_person(connection: Connection, person: Person, now_s: float) -> None:
    """Their name, address and standing. Disabling ends their sessions for good."""
    disabled_at = func.coalesce(_staff.disabled_at, now_s) if person.disabled else None
    change = staff.update().where(_staff.id == person.id)
    connection.execute(
        change.values(name=person.name, email=person.email, admin=person.admin, disabled_at=disabled_at)
    )
    if person.disabled:
        own_keys = select(access_keys.c.id).where(access_keys.c.staff == person.id)
        connection.execute(
            sessions.delete().where((sessions.c.key_id == person.id) | sessions.c.key_id.in_(own_keys))
        )


def save_identity(connection: Connection, staff_id: str, issuer: str | None, sub: str | None) -> None:
    connection.execute(staff.update().where(_staff.id == staff_id).values(issuer=issuer, sub=sub))


def read_by_identity(connection: Connection, issuer: str, sub: str) -> Person | None:
    return next(iter(_read(connection, _staff.issuer == issuer, _staff.sub == sub).values()), None)


def read_by_email(connection: Connection, email: str) -> Person | None:
    return next(iter(_read(connection, _staff.email == email).values()), None)


def read_people(connection: Connection, ids: Collection[str] | None = None) -> dict[str, Person]:
    """By id, in order of name."""
    return _read(connection, *([] if ids is None else [_staff.id.in_(ids)]))


def read_person(connection: Connection, staff_id: str) -> Person | None:
    return read_people(connection, [staff_id]).get(staff_id)


def _read(connection: Connection, *chosen: ColumnElement[bool]) -> dict[str, Person]:
    query = select(staff, panel_staff.c.panel, panel_staff.c.role).where(*chosen)
    query = query.outerjoin_from(staff, panel_staff, panel_staff.c.staff == _staff.id)
    people: dict[str, Person] = {}
    for row in connection.execute(query.order_by(func.lower(_staff.name), _staff.id)):
        person = Person(row.id, row.name, row.email, row.admin, row.disabled_at is not None, row.sub, {})
        roles = people.setdefault(row.id, person).roles
        if row.panel is not None:
            roles[row.panel] = row.role
    return people
