"""One panel: its staff with their roles, and its patients."""

from typing import Any

from litestar import Response, Router, get, post
from litestar.di import NamedDependency
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.access.panels import require_panel, views_of
from actistream.access.patients import panels_for
from actistream.dashboard.forms import typed_text
from actistream.dashboard.routes.pages import Form, Html, signed_in_page
from actistream.dashboard.routes.team.outcome import Outcome, outcome_of
from actistream.dashboard.team_forms import ROLES, handed_over, label_of, typed_role
from actistream.dashboard.wording import plural
from actistream.errors import UserError
from actistream.store.assignments import count_assigned, read_nurses
from actistream.store.panels import read_unplaced
from actistream.store.reach import EVERYONE
from actistream.store.staff import read_people
from actistream.store.subject_list import list_subjects
from actistream.web import panels, staff
from actistream.web.context import WebRequest, audit, principal_of, service_of

_ROWS = 50


@get("/team/panels/{panel_id:str}", sync_to_thread=True)
def panel_page(request: WebRequest, panel_id: FromPath[str]) -> Html:
    return _page(request, panel_id, Outcome())


@post("/team/panels/{panel_id:str}", sync_to_thread=True, status_code=200)
def change_panel(request: WebRequest, panel_id: FromPath[str], form: NamedDependency[Form]) -> Response[Any]:
    with service_of(request).database.read() as connection:
        require_panel(connection, principal_of(request), "manage", panel_id)
    outcome = outcome_of(form, lambda action: _act(request, panel_id, action, form))
    with service_of(request).database.read() as connection:
        remains = any(panel.id == panel_id for panel in panels_for(connection, principal_of(request)))
    if not remains:
        return Redirect("/team", status_code=303)
    # Someone who changed their own role is shown the next page with the new one.
    if outcome.done and typed_text(form, "staff") == principal_of(request).staff_id:
        return Redirect("/account", status_code=303)
    return _page(request, panel_id, outcome)


def _act(request: WebRequest, panel_id: str, action: str, form: Form) -> str | None:
    match action:
        case "role":
            panels.set_role(request, panel_id, typed_text(form, "staff"), typed_role(form))
            return "The role is saved."
        case "take-off":
            panels.set_role(request, panel_id, typed_text(form, "staff"), None)
            return "They are off the panel."
        case "hand-over":
            return handed_over(
                staff.hand_over(request, typed_text(form, "from"), typed_text(form, "to"), panel_id)
            )
        case "add" | "add-unplaced":
            subjects = _typed_ids(form) if action == "add" else _unplaced(request)
            panels.add_patients(request, panel_id, subjects)
            return f"Added {plural(len(subjects), 'patient')}."
        case "remove":
            panels.remove_patient(request, panel_id, typed_text(form, "subject"))
            return "The patient is out of the panel."
        case "rename":
            panels.rename_panel(request, panel_id, typed_text(form, "name"))
            return "The name is saved."
        case "delete":
            if "sure" not in form:
                raise UserError("tick the box to delete the panel")
            panels.delete_panel(request, panel_id)
            return "The panel is deleted."
    return None


def _typed_ids(form: Form) -> list[str]:
    lines = (line.strip() for line in typed_text(form, "subjects").splitlines())
    if not (subjects := list(dict.fromkeys(line for line in lines if line))):
        raise UserError("type the patients' IDs, one on each line")
    return subjects


def _unplaced(request: WebRequest) -> list[str]:
    if not principal_of(request).may("admin"):
        return []
    with service_of(request).database.read() as connection:
        return read_unplaced(connection)


def _page(request: WebRequest, panel_id: str, outcome: Outcome) -> Html:
    reach, search = EVERYONE.narrowed(panel=panel_id), request.query_params.get("search", "")[:200]
    with service_of(request).database.read() as connection:
        [panel] = views_of(connection, [require_panel(connection, principal_of(request), "manage", panel_id)])
        people = read_people(connection).values()
        patients = list_subjects(connection, search=search, limit=_ROWS + 1, reach=reach)
        nurses = read_nurses(connection, [patient.id for patient in patients])
        assigned = count_assigned(connection, reach)
    audit(request, "read panel")
    active = [person for person in people if not person.disabled]
    return signed_in_page(
        request,
        "team/panel.html",
        section="team",
        status=outcome.status,
        outcome=outcome,
        panel=panel,
        roles=ROLES,
        others={person.id: label_of(person) for person in active if panel_id not in person.roles},
        givers={person.id: label_of(person) for person in active if assigned[person.id]},
        takers={
            person.id: label_of(person)
            for person in active
            if person.roles.get(panel_id, "viewer") != "viewer"
        },
        assigned=assigned,
        patients=patients[:_ROWS],
        has_more=len(patients) > _ROWS,
        nurses=nurses,
        search=search,
        unplaced=len(_unplaced(request)),
    )


router = Router("/", route_handlers=[panel_page, change_panel], opt={"access": "admin", "needs": "manage"})
