"""A patient's programme: dates, goals, thresholds, monitoring days and discharge."""

from typing import Any

from litestar import Response, get, post
from litestar.di import NamedDependency
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.dashboard import programme_form
from actistream.dashboard.forms import plain_problem
from actistream.dashboard.rendering import patient_address
from actistream.dashboard.routes.editing import Draft, blank_draft, save_draft
from actistream.dashboard.routes.pages import Form, Html, find_patient, signed_in_page
from actistream.errors import UserError
from actistream.programme.monitoring import monitoring_periods
from actistream.store.results import read_days
from actistream.store.subjects import update_profile
from actistream.web.context import WebRequest, audit, service_of


@get("/patients/{subject:str}/programme", access="read", sync_to_thread=True)
def programme_page(request: WebRequest, subject: FromPath[str]) -> Html:
    sections = programme_form.sections(service_of(request).behaviour_settings)
    draft = blank_draft(request, subject, sections)
    audit(request, "read programme", subject)
    return _page(request, draft)


@post("/patients/{subject:str}/programme", access="care", sync_to_thread=True, status_code=303)
def save_programme(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Response[Any]:
    sections = programme_form.sections(service_of(request).behaviour_settings)
    if refused := save_draft(request, subject, sections, form):
        return _page(request, refused)
    return Redirect(patient_address(subject, "/programme", saved=1), status_code=303)


@post("/patients/{subject:str}/discharge", access="care", sync_to_thread=True, status_code=303)
def discharge_patient(request: WebRequest, subject: FromPath[str]) -> Redirect:
    """From the patient's today. An earlier discharge stands."""
    service = service_of(request)
    with service.database.write() as connection:
        patient = find_patient(request, connection, subject)
        today = patient.status.now.date()
        if not patient.profile.programme.is_discharged(today):
            try:
                update_profile(
                    connection, subject, {"programme": {"discharged_on": str(today)}}, service.clock()
                )
            except UserError as error:
                raise UserError(plain_problem(error)) from None
    audit(request, "discharge patient", subject)
    return Redirect(patient_address(subject, "/programme"), status_code=303)


def _page(request: WebRequest, draft: Draft) -> Html:
    patient = draft.patient
    with service_of(request).database.read() as connection:
        days = read_days(connection, patient.id)
    periods = monitoring_periods(patient.id, patient.profile, days, patient.status.now.date())
    return signed_in_page(
        request, "programme.html", status=draft.status, patient=patient, draft=draft, periods=periods
    )
