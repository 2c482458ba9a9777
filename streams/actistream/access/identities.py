"""From whom an OpenID provider vouches for, to a member of staff."""

import logging
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple, get_args

from sqlalchemy import Connection

from actistream.access.panels import NoSuchPanel, find_panel
from actistream.access.settings import OidcSettings
from actistream.access.staff import change_person
from actistream.errors import UserError
from actistream.store import staff as stored
from actistream.store.assignments import release_lapsed
from actistream.store.panels import replace_group_roles
from actistream.store.staff import Person, Role

logger = logging.getLogger(__name__)

_MAX_NAME = 200


class Identity(NamedTuple):
    """Only `issuer` and `sub` say who it is. The name and address fill a new person's record."""

    issuer: str
    sub: str
    name: str
    email: str | None
    groups: list[str]


def recognise(
    connection: Connection, identity: Identity, settings: OidcSettings, now_s: float
) -> Person | None:
    """Updates the roles that groups give. None for anyone who is disabled or left without a role."""
    roles = _roles_of(connection, identity.groups, settings)
    known = stored.read_by_identity(connection, identity.issuer, identity.sub)
    if known is None and not roles:
        return None
    staff_id = known.id if known else _enrol(connection, identity, now_s)
    replace_group_roles(connection, staff_id, roles)
    release_lapsed(connection)
    person = stored.read_people(connection, [staff_id])[staff_id]
    return person if not person.disabled and (person.admin or person.roles) else None


def _enrol(connection: Connection, identity: Identity, now_s: float) -> str:
    name = " ".join("".join(letter if letter.isprintable() else " " for letter in identity.name).split())
    staff_id = stored.save_person(connection, name[:_MAX_NAME] or identity.sub[:_MAX_NAME], now_s)
    stored.save_identity(connection, staff_id, identity.issuer, identity.sub)
    # An address that is someone else's, or that cannot be mailed, must not keep them out.
    with suppress(UserError):
        person = stored.read_people(connection, [staff_id])[staff_id]
        change_person(connection, person, {"email": identity.email}, now_s)
    return staff_id


def _roles_of(connection: Connection, groups: Collection[str], settings: OidcSettings) -> dict[str, Role]:
    """By the panel's id, the highest that any of the groups gives."""
    roles: dict[str, Role] = {}
    for group in groups:
        for name, role in settings.oidc_roles.get(group, {}).items():
            try:
                panel = find_panel(connection, name).id
            except NoSuchPanel:
                logger.warning("ACTISTREAM_OIDC_ROLES names the panel %r, which does not exist", name)
            else:
                roles[panel] = max(role, roles.get(panel, role), key=get_args(Role).index)
    return roles
