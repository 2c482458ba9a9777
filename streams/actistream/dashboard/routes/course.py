"""A patient's course over time, its dated events, and the report for a doctor."""

from litestar import get, post
from litestar.di import NamedDependency
from litestar.params import FromPath
from litestar.response import Redirect
from sqlalchemy import Connection

from actistream.dashboard.course_view import COMPARED_LENGTHS, RANGES, CourseView, read_course_view
from actistream.dashboard.forms import as_date, typed_text
from actistream.dashboard.inbox import list_entries
from actistream.dashboard.patient_list import Patient
from actistream.dashboard.patient_view import read_trend_view
from actistream.dashboard.rendering import patient_address
from actistream.dashboard.routes.pages import Form, Html, default_zone, find_patient, signed_in_page
from actistream.store.calendar import has_days
from actistream.store.milestones import add_milestone, list_milestones, remove_milestone
from actistream.store.notes import list_notes
from actistream.store.notices import read_notices
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.staff_writing import author_of, require_staff

_LATEST_NOTES = 3


@get("/patients/{subject:str}/course", access="read", sync_to_thread=True)
def course_page(request: WebRequest, subject: FromPath[str]) -> Html:
    return show_course(request, subject)


def show_course(request: WebRequest, subject: str) -> Html:
    service, viewer = service_of(request), principal_of(request)
    with service.database.read() as connection:
        patient = find_patient(request, connection, subject)
        view = _read_view(request, connection, patient)
        open_alerts = list_entries(
            connection, service.clock(), default_zone(request), subject=subject, viewer=viewer
        )
        notes = list_notes(connection, subject, limit=_LATEST_NOTES) if not viewer.is_patient else []
        trend, has_data = read_trend_view(connection, subject), has_days(connection, subject)
        notices = read_notices(connection, subject, service.clock())
    audit(request, "read patient", subject)
    return signed_in_page(
        request,
        "course.html",
        refresh_seconds=10,
        patient=patient,
        view=view,
        open_alerts=open_alerts,
        notes=notes,
        notices=notices,
        trend=trend,
        has_data=has_data,
        ranges=RANGES,
        compared_lengths=COMPARED_LENGTHS,
    )


@get("/patients/{subject:str}/report", access="read", sync_to_thread=True)
def report_page(request: WebRequest, subject: FromPath[str]) -> Html:
    with_notes = not principal_of(request).is_patient and request.query_params.get("notes") != "off"
    with service_of(request).database.read() as connection:
        patient = find_patient(request, connection, subject)
        view = _read_view(request, connection, patient)
        notes = list_notes(connection, subject) if with_notes else []
    notes = [note for note in reversed(notes) if view.covers(note, patient.status.now.tzinfo)]
    audit(request, "read report", subject)
    return signed_in_page(request, "doctor_report.html", patient=patient, view=view, notes=notes)


@post("/patients/{subject:str}/events", access="care", sync_to_thread=True, status_code=303)
def add_event(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    require_staff(request)
    day, label = as_date(typed_text(form, "date")), typed_text(form, "label")
    with service_of(request).database.write() as connection:
        find_patient(request, connection, subject)
        event = add_milestone(connection, subject, day, label, author_of(request))
    audit(request, "add event", subject)
    return Redirect(patient_address(subject, "/course", event=event.id), status_code=303)


@post("/patients/{subject:str}/events/remove", access="care", sync_to_thread=True, status_code=303)
def remove_event(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    require_staff(request)
    with service_of(request).database.write() as connection:
        removed = remove_milestone(connection, subject, typed_text(form, "event").replace("\x00", ""))
    if removed:
        audit(request, "remove event", subject)
    return Redirect(patient_address(subject, "/course"), status_code=303)


def _read_view(request: WebRequest, connection: Connection, patient: Patient) -> CourseView:
    events = list_milestones(connection, patient.id) if not principal_of(request).is_patient else []
    settings, asked = service_of(request).behaviour_settings, dict(request.query_params)
    min_days = settings.longterm.week_min_days
    return read_course_view(connection, patient, events, asked, default_zone(request), min_days, settings)
