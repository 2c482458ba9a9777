"""A patient's nurse and panels, and handing the patient over."""

from typing import Any

from litestar import Response, Router, get, post
from litestar.di import NamedDependency
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.access.patients import may_for, panels_for, possible_nurses
from actistream.dashboard.forms import typed_text
from actistream.dashboard.routes.pages import Form, Html, find_patient, signed_in_page
from actistream.dashboard.routes.team.outcome import Outcome, outcome_of
from actistream.dashboard.team_forms import label_of
from actistream.web import panels
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.staff_writing import require_staff


@get("/patients/{subject:str}/team", access="read", sync_to_thread=True)
def care_team_page(request: WebRequest, subject: FromPath[str]) -> Html:
    require_staff(request)
    page = _page(request, subject, Outcome())
    audit(request, "read care team", subject)
    return page


@post("/patients/{subject:str}/team", access="care", sync_to_thread=True, status_code=200)
def change_care_team(
    request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]
) -> Response[Any]:
    require_staff(request)
    outcome = outcome_of(form, lambda action: _act(request, subject, action, form))
    with service_of(request).database.read() as connection:
        still_theirs = may_for(connection, principal_of(request), "read", subject)
    return _page(request, subject, outcome) if still_theirs else Redirect("/", status_code=303)


def _act(request: WebRequest, subject: str, action: str, form: Form) -> str | None:
    match action:
        case "assign":
            nurse = typed_text(form, "nurse") or None
            panels.assign(request, subject, nurse, typed_text(form, "note"))
            return "The patient is handed over." if nurse else "The patient has no nurse."
        case "add":
            panels.add_patients(request, typed_text(form, "panel"), [subject])
            return "The patient is in the panel."
        case "remove":
            panels.remove_patient(request, typed_text(form, "panel"), subject)
            return "The patient is out of the panel."
    return None


def _page(request: WebRequest, subject: str, outcome: Outcome) -> Html:
    viewer = principal_of(request)
    with service_of(request).database.read() as connection:
        patient = find_patient(request, connection, subject)
        team = panels.team_of(connection, viewer, subject)
        may_assign = may_for(connection, viewer, "care", subject)
        nurses = possible_nurses(connection, subject) if may_assign else []
        open_to = panels_for(connection, viewer, "care") if may_assign else []
        managed = {panel.id for panel in panels_for(connection, viewer, "manage")}
    present = {panel.id for panel in team.panels}
    return signed_in_page(
        request,
        "team/patient.html",
        status=outcome.status,
        outcome=outcome,
        patient=patient,
        team=team,
        may_assign=may_assign,
        nurses={person.id: label_of(person) for person in nurses},
        other_panels={panel.id: panel.name for panel in open_to if panel.id not in present},
        managed=managed,
    )


router = Router("/", route_handlers=[care_team_page, change_care_team])
