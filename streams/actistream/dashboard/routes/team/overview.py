"""All panels and staff, or for a manager their own."""

from typing import Any

from litestar import Response, Router, get, post
from litestar.di import NamedDependency
from litestar.response import Redirect

from actistream.access.panels import views_of
from actistream.access.patients import panels_for
from actistream.dashboard.forms import typed_text
from actistream.dashboard.routes.pages import Form, Html, signed_in_page
from actistream.dashboard.routes.team.outcome import Outcome, outcome_of
from actistream.dashboard.team_forms import NEW_PERSON, ROLES, typed_details
from actistream.store.assignments import count_assigned
from actistream.store.panels import read_unplaced
from actistream.store.staff import read_people
from actistream.web import panels, staff
from actistream.web.context import WebRequest, principal_of, service_of


@get("/team", access="admin", needs="manage", sync_to_thread=True)
def team_page(request: WebRequest) -> Html:
    return _page(request, Outcome())


@post("/team", access="admin", sync_to_thread=True, status_code=303)
def add_to_team(request: WebRequest, form: NamedDependency[Form]) -> Response[Any]:
    def add(action: str) -> str | None:
        """Gives the address of what was added."""
        if action == "panel":
            return f"/team/panels/{panels.create_panel(request, typed_text(form, 'panel')).id}"
        if action == "person":
            return f"/team/staff/{staff.add_person(request, typed_details(form, NEW_PERSON)).id}"
        return None

    outcome = outcome_of(form, add)
    return Redirect(outcome.done, status_code=303) if outcome.done else _page(request, outcome)


def _page(request: WebRequest, outcome: Outcome) -> Html:
    viewer = principal_of(request)
    with service_of(request).database.read() as connection:
        managed = views_of(connection, panels_for(connection, viewer, "manage"))
        people = list(read_people(connection).values())
        assigned = count_assigned(connection, viewer.reach_for("manage"))
        unplaced = len(read_unplaced(connection)) if viewer.may("admin") else 0
    if not viewer.may("admin"):
        people = [person for person in people if any(panel.id in person.roles for panel in managed)]
    return signed_in_page(
        request,
        "team/overview.html",
        section="team",
        status=outcome.status,
        outcome=outcome,
        panels=managed,
        people=people,
        assigned=assigned,
        unplaced=unplaced,
        roles=ROLES,
        fields=NEW_PERSON,
    )


router = Router("/", route_handlers=[team_page, add_to_team])
