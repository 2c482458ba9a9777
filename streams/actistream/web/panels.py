"""What the API and the pages do to panels: each checks who asks, makes the change and logs it."""

from collections.abc import Sequence

from msgspec import Struct
from sqlalchemy import Connection

from actistream.access import panels
from actistream.access.patients import admit, assign_nurse, panels_for, require, require_known
from actistream.access.principal import Principal
from actistream.store.assignments import read_nurses
from actistream.store.notes import add_note
from actistream.store.panels import Panel, panels_of
from actistream.store.staff import Role
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.staff import existing_person
from actistream.web.staff_writing import author_of


class Named(Struct):
    id: str
    name: str


class CareTeam(Struct):
    """`panels` are those of the patient's in which the viewer has a role."""

    nurse: Named | None
    panels: list[Named]


def team_of(connection: Connection, viewer: Principal, subject: str) -> CareTeam:
    nurse = read_nurses(connection, [subject]).get(subject)
    theirs = panels_of(connection, subject)
    shown = [Named(*panel) for panel in panels_for(connection, viewer) if panel.id in theirs]
    return CareTeam(None if nurse is None else Named(*nurse), shown)


def create_panel(request: WebRequest, name: str) -> Panel:
    service = service_of(request)
    with service.database.write() as connection:
        panel = panels.create_panel(connection, name, service.clock())
    audit(request, f"create {panel.id}")
    return panel


def rename_panel(request: WebRequest, panel_id: str, name: str) -> None:
    with service_of(request).database.write() as connection:
        panels.require_panel(connection, principal_of(request), "admin", panel_id)
        panels.rename_panel(connection, panel_id, name)
    audit(request, f"rename {panel_id}")


def delete_panel(request: WebRequest, panel_id: str) -> None:
    with service_of(request).database.write() as connection:
        panels.require_panel(connection, principal_of(request), "admin", panel_id)
        panels.delete_panel(connection, panel_id)
    audit(request, f"delete {panel_id}")


def set_role(request: WebRequest, panel_id: str, staff_id: str, role: Role | None) -> None:
    with service_of(request).database.write() as connection:
        panels.require_panel(connection, principal_of(request), "manage", panel_id)
        panels.set_role(connection, panel_id, existing_person(connection, staff_id).id, role)
    audit(request, f"make {staff_id} a {role} of {panel_id}" if role else f"take {staff_id} off {panel_id}")


def add_patients(request: WebRequest, panel_id: str, subjects: Sequence[str]) -> None:
    service, viewer = service_of(request), principal_of(request)
    with service.database.write() as connection:
        panels.require_panel(connection, viewer, "care", panel_id)
        for subject in subjects:
            require(connection, viewer, "care", subject)
        require_known(connection, subjects)
        admit(connection, viewer, subjects, panel_id)
    service.audit_log.record_each(viewer, f"add to {panel_id}", subjects)


def remove_patient(request: WebRequest, panel_id: str, subject: str) -> None:
    with service_of(request).database.write() as connection:
        panels.require_panel(connection, principal_of(request), "manage", panel_id)
        panels.remove_patient(connection, panel_id, subject)
    audit(request, f"remove from {panel_id}", subject)


def assign(request: WebRequest, subject: str, staff_id: str | None, note: str | None) -> None:
    """A note for the new nurse joins the patient's notes."""
    service = service_of(request)
    with service.database.write() as connection:
        require_known(connection, [subject])
        assign_nurse(connection, subject, staff_id, service.clock())
        if note and note.strip():
            heading = f"Handed over to {existing_person(connection, staff_id).name}: " if staff_id else ""
            add_note(connection, subject, heading + note, author_of(request))
    audit(request, f"assign to {staff_id or 'nobody'}", subject)
