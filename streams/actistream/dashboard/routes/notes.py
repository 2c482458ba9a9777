"""The history of notes on a patient."""

from litestar import get, post
from litestar.di import NamedDependency
from litestar.params import FromPath, FromQuery
from litestar.response import Redirect

from actistream.dashboard.forms import NOTE_FORM_BYTES, typed_note
from actistream.dashboard.paging import Page
from actistream.dashboard.rendering import patient_address
from actistream.dashboard.routes.pages import Form, Html, find_patient, signed_in_page
from actistream.results.note import WrittenNote
from actistream.store.notes import add_note, list_notes
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.staff_writing import author_of, require_staff


@get("/patients/{subject:str}/notes", access="read", sync_to_thread=True)
def notes_page(request: WebRequest, subject: FromPath[str], page: FromQuery[int] = 1) -> Html:
    require_staff(request)
    with service_of(request).database.read() as connection:
        patient = find_patient(request, connection, subject)
        notes = list_notes(connection, subject)
    shown = Page[WrittenNote](page, len(notes))
    shown.items = notes[shown.offset : shown.offset + shown.size]
    audit(request, "read notes", subject)
    return signed_in_page(request, "notes.html", refresh_seconds=10, patient=patient, page=shown)


@post(
    "/patients/{subject:str}/notes",
    access="care",
    sync_to_thread=True,
    status_code=303,
    request_max_body_size=NOTE_FORM_BYTES,
)
def write_note(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    require_staff(request)
    with service_of(request).database.write() as connection:
        find_patient(request, connection, subject)
        add_note(connection, subject, typed_note(form), author_of(request))
    audit(request, "note patient", subject)
    return Redirect(patient_address(subject, "/notes"), status_code=303)
