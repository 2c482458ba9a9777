"""Making panels and changing who is in them. Whoever loses a patient stops being their nurse."""

from collections.abc import Sequence

import msgspec
from msgspec import Struct
from sqlalchemy import Connection

from actistream.access.patients import NotAllowed, panels_for
from actistream.access.principal import Access, Principal
from actistream.access.staff import Name
from actistream.errors import UserError
from actistream.store import panels as stored
from actistream.store.assignments import release_lapsed
from actistream.store.panels import Member, Panel, count_patients, read_members
from actistream.store.staff import Role


class NoSuchPanel(UserError):
    """Answered with 404."""


class PanelView(Struct):
    id: str
    name: str
    patients: int
    staff: list[Member]


def views_of(connection: Connection, chosen: Sequence[Panel]) -> list[PanelView]:
    counts = count_patients(connection)
    return [
        PanelView(panel.id, panel.name, counts[panel.id], read_members(connection, panel.id))
        for panel in chosen
    ]


def create_panel(connection: Connection, name: str, now_s: float) -> Panel:
    name = _free_name(connection, name, None)
    return Panel(stored.save_panel(connection, name, now_s), name)


def rename_panel(connection: Connection, panel: str, name: str) -> None:
    stored.save_panel_name(connection, panel, _free_name(connection, name, panel))


def delete_panel(connection: Connection, panel: str) -> None:
    stored.delete_panel(connection, panel)
    release_lapsed(connection)


def find_panel(connection: Connection, which: str) -> Panel:
    """By id or name."""
    for panel in stored.read_panels(connection):
        if panel.is_called(which):
            return panel
    raise NoSuchPanel(f"there is no panel {which[:80]!r}")


def require_panel(connection: Connection, principal: Principal, access: Access, panel_id: str) -> Panel:
    """A panel in which they have no role is as one that does not exist."""
    for panel in panels_for(connection, principal):
        if panel.id == panel_id:
            if panel not in panels_for(connection, principal, access):
                raise NotAllowed(
                    f"this needs the role of {'manager' if access == 'manage' else 'member'} in this panel"
                )
            return panel
    raise NoSuchPanel("there is no such panel")


def set_role(connection: Connection, panel: str, staff_id: str, role: Role | None) -> None:
    """None takes the person off the panel."""
    if role is None:
        stored.delete_role(connection, panel, staff_id)
    else:
        stored.save_role(connection, panel, staff_id, role)
    release_lapsed(connection)


def remove_patient(connection: Connection, panel: str, subject: str) -> None:
    if not stored.delete_placement(connection, panel, subject):
        raise UserError(f"{subject!r} is not in that panel")
    release_lapsed(connection)


def _free_name(connection: Connection, name: str, own_id: str | None) -> str:
    try:
        name = msgspec.convert(name.strip(), Name)
    except msgspec.ValidationError:
        raise UserError("a panel's name must be 1 to 200 characters on one line") from None
    if any(panel.is_called(name) and panel.id != own_id for panel in stored.read_panels(connection)):
        raise UserError(f"there is a panel called {name!r} already")
    return name
