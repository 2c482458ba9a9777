"""Panels, their staff and patients, and each patient's nurse."""

from litestar import Router, delete, get, post, put
from litestar.params import FromPath, RawBody
from msgspec import Struct

from actistream.access.panels import PanelView, require_panel, views_of
from actistream.access.patients import panels_for
from actistream.access.staff import Name
from actistream.api.bodies import decode_json
from actistream.api.routes.parameters import SubjectPath
from actistream.records import Identifier
from actistream.store.staff import Role
from actistream.web import panels
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.paging import Page
from actistream.web.panels import CareTeam
from actistream.web.staff_writing import require_staff


class PanelName(Struct, forbid_unknown_fields=True):
    name: Name


class RoleRequest(Struct, forbid_unknown_fields=True):
    role: Role


class Assignment(Struct, forbid_unknown_fields=True):
    """A null `staff` leaves the patient without a nurse. `note` joins the patient's notes."""

    staff: Identifier | None
    note: str | None = None


@get("/panels", access="read", sync_to_thread=True)
def list_panels(request: WebRequest) -> Page[PanelView]:
    """The panels that you can see, by name. `/v1/subjects?panel=ID` lists the patients of one."""
    with service_of(request).database.read() as connection:
        return Page(views_of(connection, panels_for(connection, principal_of(request))), None)


@post("/panels", needs="admin", sync_to_thread=True, takes=PanelName)
def create_panel(request: WebRequest, body: RawBody) -> PanelView:
    """Make an empty panel."""
    return _view(request, panels.create_panel(request, decode_json(body, PanelName).name).id)


@put("/panels/{panel_id:str}", needs="admin", sync_to_thread=True, takes=PanelName)
def rename_panel(request: WebRequest, panel_id: FromPath[str], body: RawBody) -> PanelView:
    """Change the name."""
    panels.rename_panel(request, panel_id, decode_json(body, PanelName).name)
    return _view(request, panel_id)


@delete("/panels/{panel_id:str}", needs="admin", sync_to_thread=True)
def delete_panel(request: WebRequest, panel_id: FromPath[str]) -> None:
    """Remove the panel, with its roles and webhooks. Its patients keep their records."""
    panels.delete_panel(request, panel_id)


@put(
    "/panels/{panel_id:str}/staff/{staff_id:str}",
    needs="manage",
    sync_to_thread=True,
    takes=RoleRequest,
    status_code=204,
)
def set_role(request: WebRequest, panel_id: FromPath[str], staff_id: FromPath[str], body: RawBody) -> None:
    """Give a person a role in the panel, or change it."""
    panels.set_role(request, panel_id, staff_id, decode_json(body, RoleRequest).role)


@delete("/panels/{panel_id:str}/staff/{staff_id:str}", needs="manage", sync_to_thread=True)
def remove_role(request: WebRequest, panel_id: FromPath[str], staff_id: FromPath[str]) -> None:
    """Take a person off the panel. It holds at once, in open sessions and event streams too."""
    panels.set_role(request, panel_id, staff_id, None)


@put("/panels/{panel_id:str}/subjects/{subject:str}", sync_to_thread=True, status_code=204)
def add_to_panel(request: WebRequest, panel_id: FromPath[str], subject: SubjectPath) -> None:
    """Add a patient whom you may already change to a panel of which you are a member."""
    panels.add_patients(request, panel_id, [subject])


@delete("/panels/{panel_id:str}/subjects/{subject:str}", needs="manage", sync_to_thread=True)
def remove_from_panel(request: WebRequest, panel_id: FromPath[str], subject: SubjectPath) -> None:
    """Take a patient out of the panel."""
    panels.remove_patient(request, panel_id, subject)


@get("/subjects/{subject:str}/team", access="read", sync_to_thread=True)
def read_care_team(request: WebRequest, subject: SubjectPath) -> CareTeam:
    """The patient's nurse and panels. Not for a key that is bound to a subject."""
    require_staff(request)
    with service_of(request).database.read() as connection:
        team = panels.team_of(connection, principal_of(request), subject)
    audit(request, "read care team", subject)
    return team


@put("/subjects/{subject:str}/nurse", sync_to_thread=True, takes=Assignment, status_code=204)
def assign_nurse(request: WebRequest, subject: SubjectPath, body: RawBody) -> None:
    """Assign the patient to a nurse, or hand them over to another."""
    require_staff(request)
    wanted = decode_json(body, Assignment)
    panels.assign(request, subject, wanted.staff, wanted.note)


def _view(request: WebRequest, panel_id: str) -> PanelView:
    with service_of(request).database.read() as connection:
        [view] = views_of(connection, [require_panel(connection, principal_of(request), "read", panel_id)])
    return view


router = Router(
    "/",
    route_handlers=[
        list_panels,
        create_panel,
        rename_panel,
        delete_panel,
        set_role,
        remove_role,
        add_to_panel,
        remove_from_panel,
        read_care_team,
        assign_nurse,
    ],
    opt={"access": "care"},
    tags=["teams"],
)
