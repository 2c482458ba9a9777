"""The alert inbox, for everyone or one patient."""

from litestar import get, post
from litestar.di import NamedDependency
from litestar.exceptions import NotFoundException
from litestar.params import FromPath, FromQuery
from litestar.response import Redirect

from actistream.alert_types import check_type
from actistream.dashboard.forms import typed_text
from actistream.dashboard.inbox import list_entries
from actistream.dashboard.rendering import patient_address
from actistream.dashboard.routes.pages import Form, Html, default_zone, find_patient, signed_in_page
from actistream.store.alerts import MAX_NOTE_LENGTH, acknowledge, read_alert, set_note
from actistream.store.inbox import View
from actistream.web.context import WebRequest, audit, principal_of, service_of

# The note is sent as typed and as it was shown, and a character can take 12 bytes in a form.
_NOTE_FORM_BYTES = 25 * MAX_NOTE_LENGTH


@get("/alerts", access="read", sync_to_thread=True)
def alerts_page(
    request: WebRequest,
    view: FromQuery[View] = "open",
    kind: FromQuery[str] = "",
    page: FromQuery[int] = 1,
) -> Html:
    check_type(kind or None, "kind")
    service = service_of(request)
    with service.database.read() as connection:
        entries = list_entries(
            connection,
            service.clock(),
            default_zone(request),
            view=view,
            subject=principal_of(request).subject,
            kind=kind or None,
            page=page,
        )
    audit(request, "read alerts")
    return signed_in_page(
        request, "alerts.html", section="alerts", refresh_seconds=10, page=entries, view=view, kind=kind
    )


@get("/patients/{subject:str}/alerts", access="read", sync_to_thread=True)
def patient_alerts_page(
    request: WebRequest, subject: FromPath[str], view: FromQuery[View] = "open", page: FromQuery[int] = 1
) -> Html:
    service = service_of(request)
    with service.database.read() as connection:
        patient = find_patient(request, connection, subject)
        entries = list_entries(
            connection, service.clock(), default_zone(request), view=view, subject=subject, page=page
        )
    audit(request, "read alerts", subject)
    return signed_in_page(
        request, "patient_alerts.html", refresh_seconds=10, patient=patient, page=entries, view=view
    )


@post(
    "/alerts/{alert_id:str}",
    access="care",
    sync_to_thread=True,
    status_code=303,
    request_max_body_size=_NOTE_FORM_BYTES,
)
def review_alert(request: WebRequest, alert_id: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    service, viewer = service_of(request), principal_of(request)
    note, shown = (typed_text(form, name).replace("\r\n", "\n") for name in ("note", "shown_note"))
    acknowledges = typed_text(form, "action") == "acknowledge"
    with service.database.write() as connection:
        alert = read_alert(connection, alert_id, only=viewer.subject)
        if alert is None:
            raise NotFoundException("There is no such alert.")
        if note != shown:
            # A colleague's note that this page had not shown is kept.
            unseen = alert.note if alert.note and alert.note.strip() not in (shown, note) else ""
            set_note(connection, alert_id, f"{unseen}\n{note}".strip())
        if acknowledges:
            acknowledge(connection, alert_id, viewer.name, service.clock())
    if note != shown:
        audit(request, "note alert", alert.subject)
    if acknowledges:
        audit(request, "acknowledge alert", alert.subject)
    return Redirect(patient_address(alert.subject, "/alerts"), status_code=303)
