"""The alert inbox, for everyone or one patient."""

from litestar import get, post
from litestar.di import NamedDependency
from litestar.params import FromPath, FromQuery
from litestar.response import Redirect

from actistream.alert_types import check_type
from actistream.dashboard.forms import NOTE_FORM_BYTES, typed_note, typed_text
from actistream.dashboard.inbox import list_entries
from actistream.dashboard.rendering import patient_address
from actistream.dashboard.routes.pages import (
    Form,
    Html,
    default_zone,
    find_patient,
    patient_groups,
    reach_of_group,
    signed_in_page,
)
from actistream.store.alerts import acknowledge, append_note
from actistream.store.inbox import View
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.staff_writing import author_of, find_alert


@get("/alerts", access="read", sync_to_thread=True)
def alerts_page(
    request: WebRequest,
    view: FromQuery[View] = "open",
    kind: FromQuery[str] = "",
    page: FromQuery[int] = 1,
    whose: FromQuery[str] = "",
) -> Html:
    check_type(kind or None, "kind")
    service, viewer = service_of(request), principal_of(request)
    with service.database.read() as connection:
        groups = patient_groups(connection, viewer)
        entries = list_entries(
            connection,
            service.clock(),
            default_zone(request),
            view=view,
            kind=kind or None,
            page=page,
            viewer=viewer,
            reach=reach_of_group(viewer, whose),
        )
    audit(request, "read alerts")
    return signed_in_page(
        request,
        "alerts.html",
        section="alerts",
        refresh_seconds=10,
        page=entries,
        view=view,
        kind=kind,
        whose=whose,
        groups=groups,
    )


@get("/patients/{subject:str}/alerts", access="read", sync_to_thread=True)
def patient_alerts_page(
    request: WebRequest, subject: FromPath[str], view: FromQuery[View] = "open", page: FromQuery[int] = 1
) -> Html:
    service = service_of(request)
    with service.database.read() as connection:
        patient = find_patient(request, connection, subject)
        entries = list_entries(
            connection,
            service.clock(),
            default_zone(request),
            view=view,
            subject=subject,
            page=page,
            viewer=principal_of(request),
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
    request_max_body_size=NOTE_FORM_BYTES,
)
def review_alert(request: WebRequest, alert_id: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    service, note = service_of(request), typed_note(form)
    acknowledges = typed_text(form, "action") == "acknowledge"
    # A page of 0.2.0 that is still open sends back the note that it showed.
    is_new = bool(note) and note != typed_note(form, "shown_note")
    with service.database.write() as connection:
        alert = find_alert(request, connection, alert_id, "care")
        if is_new:
            append_note(connection, alert_id, note, author_of(request))
        if acknowledges:
            acknowledge(connection, alert_id, principal_of(request).name, service.clock())
    if is_new:
        audit(request, "note alert", alert.subject)
    if acknowledges:
        audit(request, "acknowledge alert", alert.subject)
    return Redirect(patient_address(alert.subject, "/alerts"), status_code=303)
