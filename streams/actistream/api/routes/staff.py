"""Members of staff, and what they are told."""

from typing import Any

from litestar import Router, get, post, put
from litestar.params import FromPath, RawBody
from msgspec import Struct
from msgspec.structs import replace

from actistream.access.patients import HandOver
from actistream.access.principal import Scope
from actistream.access.staff import StaffDetails
from actistream.api.bodies import decode_json
from actistream.records import Identifier
from actistream.store.staff import Person, read_people, read_person
from actistream.store.subscriptions import Wishes
from actistream.web import staff
from actistream.web.context import WebRequest, principal_of, service_of
from actistream.web.paging import Page


class Me(Struct):
    """`staff` is null for a key that is nobody's own."""

    name: str
    scope: Scope
    subject: str | None
    staff: Person | None


class SignInLink(Struct):
    """It works once, within an hour."""

    url: str


class Taker(Struct, forbid_unknown_fields=True):
    to: Identifier


@get("/me", access="read", sync_to_thread=True)
def read_me(request: WebRequest) -> Me:
    """Whose key or session this is, and their roles."""
    viewer = principal_of(request)
    with service_of(request).database.read() as connection:
        person = None if viewer.staff_id is None else read_person(connection, viewer.staff_id)
    return Me(viewer.name, viewer.scope, viewer.subject, person)


@get("/staff", access="read", needs="manage", sync_to_thread=True)
def list_staff(request: WebRequest) -> Page[Person]:
    """Everyone, by name. A manager is shown the roles in their own panels, and no `sub`."""
    with service_of(request).database.read() as connection:
        people = list(read_people(connection).values())
    if (own := principal_of(request).reach_for("manage").panels) is not None:
        people = [
            replace(
                person, sub=None, roles={panel: role for panel, role in person.roles.items() if panel in own}
            )
            for person in people
        ]
    return Page(people, None)


@post("/staff", access="care", needs="admin", sync_to_thread=True, takes=StaffDetails)
def add_staff(request: WebRequest, body: RawBody) -> Person:
    """Add a person. Unless they are an admin, they see nobody until they have a role in a panel."""
    return staff.add_person(request, decode_json(body, dict[str, Any]))


@put("/staff/{staff_id:str}", access="care", needs="admin", sync_to_thread=True, takes=StaffDetails)
def change_staff(request: WebRequest, staff_id: FromPath[str], body: RawBody) -> Person:
    """Fields left out stay. Disabling someone stops their keys, sessions, event streams and messages."""
    return staff.change_person(request, staff_id, decode_json(body, dict[str, Any]))


@post("/staff/{staff_id:str}/sign-in-link", access="care", needs="admin", sync_to_thread=True)
def create_sign_in_link(request: WebRequest, staff_id: FromPath[str]) -> SignInLink:
    """A link that signs a browser in as that person."""
    return SignInLink(staff.sign_in_link(request, staff_id))


@post("/staff/{staff_id:str}/hand-over", access="care", sync_to_thread=True, takes=Taker, status_code=200)
def hand_over_patients(request: WebRequest, staff_id: FromPath[str], body: RawBody) -> HandOver:
    """Assign all of a nurse's patients to another: your own, or as a manager those in your panels."""
    return staff.hand_over(request, staff_id, decode_json(body, Taker).to)


@get("/staff/{staff_id:str}/notifications", access="read", sync_to_thread=True)
def read_notifications(request: WebRequest, staff_id: FromPath[str]) -> staff.Notifications:
    """What a person is told, and how that is going. For themselves, or an admin."""
    return staff.read_notifications(request, staff_id)


@put("/staff/{staff_id:str}/notifications", access="care", needs="read", sync_to_thread=True, takes=Wishes)
def change_notifications(request: WebRequest, staff_id: FromPath[str], body: RawBody) -> staff.Notifications:
    """For themselves, or an admin, who alone can set `channel`. Fields left out stay."""
    staff.change_notifications(request, staff_id, decode_json(body or b"{}", dict[str, Any]))
    return staff.read_notifications(request, staff_id)


@post(
    "/staff/{staff_id:str}/notifications/test",
    access="care",
    needs="read",
    sync_to_thread=True,
    status_code=204,
)
def send_test_message(request: WebRequest, staff_id: FromPath[str]) -> None:
    """Send a message now. For themselves, or an admin."""
    staff.send_trial(request, staff_id)


router = Router(
    "/",
    route_handlers=[
        read_me,
        list_staff,
        add_staff,
        change_staff,
        create_sign_in_link,
        hand_over_patients,
        read_notifications,
        change_notifications,
        send_test_message,
    ],
    tags=["teams"],
)
