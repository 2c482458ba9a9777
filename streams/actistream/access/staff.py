"""Adding and changing members of staff."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct
from sqlalchemy import Connection

from actistream.access.settings import OidcSettings
from actistream.errors import UserError
from actistream.settings import load
from actistream.store import staff as stored
from actistream.store.assignments import release_lapsed
from actistream.store.staff import Person

Name = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x20\x7f][^\x00-\x1f\x7f]*\Z")]
# One address and nothing that a mail library could read as a second.
Email = Annotated[str, Meta(max_length=254, pattern=r"^[A-Za-z0-9_.+'-]+@[A-Za-z0-9.-]+\Z")]
Sub = Annotated[str, Meta(pattern=r"^[ -~]{1,255}\Z")]

_HINTS = {
    "name": "`name` must be 1 to 200 characters on one line",
    "email": "`email` must be one address, such as name@example.org",
    "sub": "`sub` must be 1 to 255 ASCII characters",
}


class StaffDetails(Struct, forbid_unknown_fields=True):
    """`sub` is the id that the OpenID provider gives the person."""

    name: Name
    email: Email | None = None
    admin: bool = False
    disabled: bool = False
    sub: Sub | None = None


def add_person(connection: Connection, details: Mapping[str, Any], now_s: float) -> Person:
    staff_id = stored.save_person(connection, _checked(details).name, now_s)
    return change_person(connection, find_person(connection, staff_id), details, now_s)


def change_person(connection: Connection, person: Person, changes: Mapping[str, Any], now_s: float) -> Person:
    """Fields left out stay, and null clears one."""
    details = _checked(
        {name: getattr(person, name) for name in StaffDetails.__struct_fields__} | dict(changes)
    )
    details.email = details.email and details.email.lower()
    holder = details.email and stored.read_by_email(connection, details.email)
    if holder and holder.id != person.id:
        raise UserError(f"{holder.name} has that e-mail address already")
    if details.sub != person.sub:
        _link(connection, person, details.sub)
    changed = msgspec.structs.replace(person, **msgspec.structs.asdict(details))
    stored.update_person(connection, changed, now_s)
    release_lapsed(connection)
    return changed


def find_person(connection: Connection, who: str) -> Person:
    """By id, e-mail address or name."""
    people = stored.read_people(connection)
    if who in people:
        return people[who]
    found = [person for person in people.values() if who.casefold() in (person.email, person.name.casefold())]
    if len(found) != 1:
        many = f"{len(found)} members of staff are called {who[:80]!r}; give an id or e-mail address"
        raise UserError(many if found else f"there is no member of staff {who[:80]!r}")
    return found[0]


def _checked(details: Mapping[str, Any]) -> StaffDetails:
    try:
        return msgspec.convert(details, StaffDetails)
    except msgspec.ValidationError as error:
        field = str(error).rpartition("`$.")[2].rstrip("`")
        raise UserError(_HINTS.get(field, str(error)[:300])) from None


def _link(connection: Connection, person: Person, sub: str | None) -> None:
    issuer = None
    if sub is not None:
        if (issuer := load(OidcSettings).oidc_issuer) is None:
            raise UserError("`sub` needs ACTISTREAM_OIDC_ISSUER, the provider that gave it")
        if holder := stored.read_by_identity(connection, issuer, sub):
            raise UserError(f"{holder.name} signs in with that `sub` already")
    stored.save_identity(connection, person.id, issuer, sub)
