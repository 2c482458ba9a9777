"""One member of staff: as an admin sees them, and as they see their own account."""

from litestar import Router, get, post
from litestar.di import NamedDependency
from litestar.params import FromPath

from actistream.access.keys import create_key, list_keys, revoke_key
from actistream.access.patients import NotAllowed
from actistream.dashboard.forms import typed_text
from actistream.dashboard.routes.pages import Form, Html, signed_in_page
from actistream.dashboard.routes.team.outcome import Outcome, outcome_of
from actistream.dashboard.team_forms import (
    ROLES,
    handed_over,
    label_of,
    notification_fields,
    person_fields,
    typed_details,
    typed_values,
)
from actistream.errors import UserError
from actistream.profile import find_zone
from actistream.store.assignments import count_assigned
from actistream.store.panels import read_panels
from actistream.store.reach import EVERYONE
from actistream.store.staff import Person, read_people
from actistream.web import staff
from actistream.web.context import WebRequest, audit, principal_of, service_of


@get("/team/staff/{staff_id:str}", access="admin", sync_to_thread=True)
def person_page(request: WebRequest, staff_id: FromPath[str]) -> Html:
    return _page(request, staff_id, Outcome())


@post("/team/staff/{staff_id:str}", access="admin", sync_to_thread=True, status_code=200)
def change_person(request: WebRequest, staff_id: FromPath[str], form: NamedDependency[Form]) -> Html:
    def act(action: str) -> Outcome | str | None:
        return _act_as_admin(request, staff_id, action, form) or _act(request, staff_id, action, form)

    return _page(request, staff_id, outcome_of(form, act))


@get("/account", access="read", sync_to_thread=True)
def account_page(request: WebRequest) -> Html:
    return _page(request, _own_id(request), Outcome())


@post("/account", access="read", sync_to_thread=True, status_code=200)
def change_account(request: WebRequest, form: NamedDependency[Form]) -> Html:
    staff_id = _own_id(request)
    return _page(request, staff_id, outcome_of(form, lambda action: _act(request, staff_id, action, form)))


def _own_id(request: WebRequest) -> str:
    if (staff_id := principal_of(request).staff_id) is None:
        raise NotAllowed("this page is for named staff, and your key belongs to no one person")
    return staff_id


def _act(request: WebRequest, staff_id: str, action: str, form: Form) -> str | None:
    match action:
        case "notifications":
            changes = typed_values(form, notification_fields())
            if typed_text(form, "channel") or "by_mail" in form:
                changes["channel"] = typed_text(form, "channel") or None
            staff.change_notifications(request, staff_id, changes)
            return "The notifications are saved."
        case "test":
            staff.send_trial(request, staff_id)
            return "A test message was sent."
        case "hand-over":
            return handed_over(staff.hand_over(request, staff_id, typed_text(form, "to")))
    return None


def _act_as_admin(request: WebRequest, staff_id: str, action: str, form: Form) -> Outcome | str | None:
    service = service_of(request)
    match action:
        case "details":
            # Only what was edited, so that a page left open cannot enable someone who was disabled since.
            fields = person_fields(service.openid_provider is not None)
            edited = [
                field
                for field in fields
                if str(typed_values(form, fields)[field.name] or "")
                != typed_text(form, f"shown_{field.name}")
            ]
            staff.change_person(request, staff_id, typed_details(form, edited))
            return "The details are saved."
        case "link":
            return Outcome(
                "This link signs them in once, within an hour.", staff.sign_in_link(request, staff_id)
            )
        case "key":
            with service.database.write() as connection:
                key = create_key(connection, "admin", service.clock(), staff=staff_id)
            audit(request, f"create key {key.id}")
            return Outcome("This key is theirs to sign in with. It is not shown again.", key.secret)
        case "revoke":
            with service.database.write() as connection:
                if (revoked := revoke_key(connection, typed_text(form, "key"), service.clock())) is None:
                    raise UserError("there is no such key")
            audit(request, f"revoke key {revoked}")
            return "The key is revoked."
    return None


def _page(request: WebRequest, staff_id: str, outcome: Outcome) -> Html:
    service, is_account = service_of(request), request.scope["path"] == "/account"
    notifications = staff.read_notifications(request, staff_id)
    with service.database.read() as connection:
        people = read_people(connection)
        person = people[staff_id]
        panels = read_panels(connection, person.roles)
        assigned = count_assigned(connection, EVERYONE.narrowed(nurse=staff_id))[staff_id]
        keys = (
            []
            if is_account
            else [key for key in list_keys(connection) if key.staff == staff_id and not key.revoked]
        )
    return signed_in_page(
        request,
        "team/person.html",
        section="account" if is_account else "team",
        status=outcome.status,
        outcome=outcome,
        is_account=is_account,
        person=person,
        panels=panels,
        roles=ROLES,
        assigned=assigned,
        keys=keys,
        takers={other.id: label_of(other) for other in people.values() if _could_take_over(other, person)},
        fields=person_fields(service.openid_provider is not None),
        notifications=notifications,
        notification_fields=notification_fields(),
        zone=find_zone(notifications.timezone),
        has_mail=service.delivery_settings.mail_url is not None,
    )


def _could_take_over(other: Person, person: Person) -> bool:
    panels = {panel for panel, role in other.roles.items() if role != "viewer"}
    shares = other.admin or bool(panels if person.admin else panels & person.roles.keys())
    return shares and not other.disabled and other.id != person.id


router = Router("/", route_handlers=[person_page, change_person, account_page, change_account])
