"""Alerts: listing, acknowledging and noting."""

from typing import Annotated, Literal

from litestar import Router, get, post, put
from litestar.params import FromPath, FromQuery, QueryParameter, RawBody
from msgspec import Struct

from actistream.alert_types import check_type
from actistream.api.bodies import decode_json
from actistream.api.routes.parameters import From, SubjectFilter, To, TypeFilter, period_of
from actistream.clock import minute_of
from actistream.results.alert_view import AlertView
from actistream.store import alerts as stored
from actistream.store.alerts import AlertFilter
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.guard import chosen_reach
from actistream.web.paging import (
    PAGE_SIZE,
    Cursor,
    CursorMinute,
    CursorText,
    Limit,
    Page,
    page_of,
    read_cursor,
)
from actistream.web.staff_writing import alert_for, author_of, find_alert


class Note(Struct, forbid_unknown_fields=True):
    note: str | None = None


class NewNote(Struct, forbid_unknown_fields=True):
    note: str


@get("/", access="read", sync_to_thread=True)
def list_alerts(
    request: WebRequest,
    subject: SubjectFilter = None,
    kind: TypeFilter = None,
    acknowledged: FromQuery[bool | None] = None,
    withheld: Annotated[bool, QueryParameter(description="List the withheld alerts instead.")] = False,
    order: FromQuery[Literal["oldest", "newest"]] = "oldest",
    first: From = None,
    last: To = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[AlertView]:
    """The alerts that were sent, in order of time."""
    check_type(kind, "type")
    reach = chosen_reach(request, subject)
    subject = reach.subject
    after = read_cursor(cursor, tuple[CursorMinute, CursorText])
    with service_of(request).database.read() as connection:
        period = period_of(request, connection, subject, first, last)
        chosen = AlertFilter(
            reach=reach,
            type=kind,
            acknowledged=acknowledged,
            withheld=withheld,
            first_minute=period.first_minute,
            last_minute=period.last_minute,
        )
        alerts = stored.list_alerts(connection, chosen, after, limit + 1, order == "newest")
    audit(request, "read alerts", subject)
    alerts = [alert_for(principal_of(request), alert) for alert in alerts]
    return page_of(request, alerts, limit, lambda alert: (minute_of(alert.time), alert.id))


@get("/{alert_id:str}", access="read", sync_to_thread=True)
def read_alert(request: WebRequest, alert_id: FromPath[str]) -> AlertView:
    """One alert, sent or withheld."""
    with service_of(request).database.read() as connection:
        alert = find_alert(request, connection, alert_id)
    audit(request, "read alerts", alert.subject)
    return alert


@post(
    "/{alert_id:str}/acknowledge",
    access="care",
    sync_to_thread=True,
    status_code=200,
    takes=Note,
    body_optional=True,
)
def acknowledge_alert(request: WebRequest, alert_id: FromPath[str], body: RawBody) -> AlertView:
    """Mark the alert as dealt with, with a note if one is given. The first acknowledgement stands."""
    service = service_of(request)
    note = decode_json(body or b"{}", Note).note
    with service.database.write() as connection:
        find_alert(request, connection, alert_id, "care")
        stored.acknowledge(connection, alert_id, principal_of(request).name, service.clock())
        if note is not None:
            stored.set_note(connection, alert_id, note, author_of(request))
        alert = find_alert(request, connection, alert_id)
    audit(request, "acknowledge alert", alert.subject)
    return alert


@put("/{alert_id:str}/note", access="care", sync_to_thread=True, takes=Note)
def change_note(request: WebRequest, alert_id: FromPath[str], body: RawBody) -> AlertView:
    """Replace `note`; null clears it. The history in `notes` keeps every text."""
    note = decode_json(body, Note).note
    with service_of(request).database.write() as connection:
        find_alert(request, connection, alert_id, "care")
        stored.set_note(connection, alert_id, note, author_of(request))
        alert = find_alert(request, connection, alert_id)
    audit(request, "change note", alert.subject)
    return alert


@post("/{alert_id:str}/notes", access="care", sync_to_thread=True, status_code=201, takes=NewNote)
def add_alert_note(request: WebRequest, alert_id: FromPath[str], body: RawBody) -> AlertView:
    """Add a note to the alert's history."""
    with service_of(request).database.write() as connection:
        find_alert(request, connection, alert_id, "care")
        stored.append_note(connection, alert_id, decode_json(body, NewNote).note, author_of(request))
        alert = find_alert(request, connection, alert_id)
    audit(request, "note alert", alert.subject)
    return alert


router = Router(
    "/alerts",
    route_handlers=[list_alerts, read_alert, acknowledge_alert, change_note, add_alert_note],
    tags=["alerts"],
)
