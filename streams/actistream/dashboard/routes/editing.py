"""Saving a form over a profile that a colleague may have changed since the form was shown."""

from typing import NamedTuple

import msgspec

from actistream.dashboard import profile_form
from actistream.dashboard.forms import Field, plain_problem, typed_text
from actistream.dashboard.patient_list import Patient
from actistream.dashboard.routes.pages import Form, default_zone, find_patient
from actistream.errors import UserError
from actistream.store.subject_list import lock_if_present
from actistream.store.subjects import update_profile
from actistream.web.context import WebRequest, audit, service_of

Sections = dict[str, list[Field]]


class Draft(NamedTuple):
    """`values` fill the fields. `stored` goes into the form too, so that saving can tell what was edited."""

    patient: Patient
    sections: Sections
    values: dict[str, str]
    stored: dict[str, str]
    problems: dict[str, str]
    status: int = 200
    saved: bool = False


def blank_draft(request: WebRequest, subject: str, sections: Sections) -> Draft:
    with service_of(request).database.read() as connection:
        patient = find_patient(request, connection, subject)
    stored = _stored(request, patient, sections)
    return Draft(patient, sections, stored, stored, {}, saved="saved" in request.query_params)


def save_draft(request: WebRequest, subject: str, sections: Sections, form: Form) -> Draft | None:
    """Saves only the fields that were edited. If one is wrong, saves none and gives the form back."""
    service = service_of(request)
    with service.database.write() as connection:
        lock_if_present(connection, subject)
        patient = find_patient(request, connection, subject)
        stored = _stored(request, patient, sections)
        shown = stored | _shown(form)
        fields = [field for section in sections.values() for field in section if _was_offered(field, form)]
        typed = {field.name: typed_text(form, field.name) for field in fields}
        edited = [field for field in fields if typed[field.name] != shown[field.name]]
        changes, problems = profile_form.read_changes(edited, typed, patient.profile, default_zone(request))
        clashes = {
            field.name: _clash(field, stored[field.name])
            for field in edited
            if stored[field.name] not in (shown[field.name], typed[field.name])
        }
        if changes and not problems and not clashes:
            try:
                update_profile(connection, subject, changes, service.clock())
            except UserError as error:
                # Each field is sound by now, so this is how the cut-points fit the devices.
                if "cut_points" not in changes:
                    raise
                problems["cut_points"] = plain_problem(error)
    if problems or clashes:
        values = stored | {field.name: typed[field.name] for field in edited}
        return Draft(patient, sections, values, stored, problems | clashes, 409 if clashes else 400)
    if changes:
        audit(request, "change profile", subject)
    return None


def _stored(request: WebRequest, patient: Patient, sections: Sections) -> dict[str, str]:
    values = profile_form.values_of(patient.profile, default_zone(request))
    return {field.name: values[field.name] for section in sections.values() for field in section}


def _shown(form: Form) -> dict[str, str]:
    try:
        return msgspec.json.decode(typed_text(form, "shown") or "{}", type=dict[str, str])
    except msgspec.DecodeError:
        raise UserError("the form is damaged; reload the page") from None


def _was_offered(field: Field, form: Form) -> bool:
    """A post may leave out an empty field, but one written for 0.2.0 must not clear what it never knew."""
    return "shown" in form or field.name in form or profile_form.group_of(field.name) in (None, "nudges")


def _clash(field: Field, stored: str) -> str:
    change = f"set this to {field.choices.get(stored, stored)}" if stored else "cleared this"
    return f"Someone else {change} while you had the page open. Save again to use yours instead."
