"""Adding a patient, and editing a profile."""

from typing import Any

import msgspec
from litestar import Response, get, post
from litestar.di import NamedDependency
from litestar.exceptions import PermissionDeniedException
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.access.patients import admit
from actistream.dashboard import profile_form
from actistream.dashboard.forms import Field, typed_text
from actistream.dashboard.programme_form import ENROLLED
from actistream.dashboard.rendering import patient_address
from actistream.dashboard.routes.editing import Draft, blank_draft, save_draft
from actistream.dashboard.routes.pages import Form, Html, default_zone, panel_field, signed_in_page
from actistream.profile import Profile
from actistream.records import Identifier
from actistream.store.subjects import read_profile, update_profile
from actistream.web.context import WebRequest, audit, principal_of, service_of

_ID = Field(
    "subject", "ID", hint="Such as a record number. Devices send data under it, and it cannot be changed."
)


@get("/patients/{subject:str}/profile", access="read", sync_to_thread=True)
def profile_page(request: WebRequest, subject: FromPath[str]) -> Html:
    draft = blank_draft(request, subject, profile_form.sections(service_of(request).behaviour_settings))
    audit(request, "read profile", subject)
    return _profile_form(request, draft)


@post("/patients/{subject:str}/profile", access="care", sync_to_thread=True, status_code=303)
def save_profile(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Response[Any]:
    sections = profile_form.sections(service_of(request).behaviour_settings)
    if refused := save_draft(request, subject, sections, form):
        return _profile_form(request, refused)
    return Redirect(patient_address(subject, "/profile", saved=1), status_code=303)


@get("/new-patient", access="care", sync_to_thread=True)
def new_patient_page(request: WebRequest) -> Html:
    return _new_patient_form(request, {}, {})


@post("/new-patient", access="care", sync_to_thread=True, status_code=303)
def add_patient(request: WebRequest, form: NamedDependency[Form]) -> Response[Any]:
    service = service_of(request)
    fields = [*profile_form.identity_fields(service.behaviour_settings), ENROLLED]
    typed = {field.name: typed_text(form, field.name) for field in (_ID, *fields)}
    subject, typed["panel"] = typed["subject"], typed_text(form, "panel")
    if principal_of(request).subject not in (None, subject):
        raise PermissionDeniedException("this key is bound to another subject")
    changes, problems = profile_form.read_changes(fields, typed, Profile(), default_zone(request))
    try:
        msgspec.convert(subject, Identifier)
    except msgspec.ValidationError:
        problems["subject"] = "Must be 1 to 128 characters, with no slash."
    if not problems:
        with service.database.write() as connection:
            if read_profile(connection, subject) is None:
                admit(connection, principal_of(request), [subject], typed["panel"] or None)
                update_profile(connection, subject, changes, service.clock())
            else:
                problems["subject"] = "Another patient has this ID."
    if problems:
        return _new_patient_form(request, typed, problems)
    audit(request, "add patient", subject)
    return Redirect(patient_address(subject), status_code=303)


def _profile_form(request: WebRequest, draft: Draft) -> Html:
    return signed_in_page(request, "profile.html", status=draft.status, patient=draft.patient, draft=draft)


def _new_patient_form(request: WebRequest, values: dict[str, str], problems: dict[str, str]) -> Html:
    identity = profile_form.identity_fields(service_of(request).behaviour_settings)
    fields = [_ID, *identity, ENROLLED, *panel_field(request)]
    status = 400 if problems else 200
    return signed_in_page(
        request, "new_patient.html", status=status, fields=fields, values=values, problems=problems
    )
