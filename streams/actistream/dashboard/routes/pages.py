"""What every signed-in page needs."""

from collections.abc import AsyncIterator
from typing import Any

from litestar import MediaType, Response
from litestar.datastructures import FormMultiDict
from litestar.exceptions import NotFoundException
from sqlalchemy import Connection

from actistream.access.patients import may_for, panels_for
from actistream.access.principal import Principal
from actistream.dashboard.forms import Field
from actistream.dashboard.inbox import count_to_review
from actistream.dashboard.patient_list import Patient, read_patients
from actistream.dashboard.rendering import render
from actistream.store.reach import Reach
from actistream.web.context import WebRequest, principal_of, service_of

Html = Response[str]
Form = FormMultiDict


def html(template: str, status: int = 200, **context: Any) -> Html:
    return Response(render(template, **context), status_code=status, media_type=MediaType.HTML)


def signed_in_page(
    request: WebRequest,
    template: str,
    *,
    section: str = "patients",
    refresh_seconds: int | None = None,
    status: int = 200,
    **context: Any,
) -> Html:
    service, viewer = service_of(request), principal_of(request)
    with service.database.read() as connection:
        alerts_to_review = count_to_review(connection, None, viewer.reach)
        patient = context.get("patient")
        may_care = may_for(connection, viewer, "care", patient.id) if patient else viewer.may("care")
    return html(
        template,
        status,
        viewer=viewer,
        may_care=may_care,
        for_staff=not viewer.is_patient,
        settings=service.behaviour_settings,
        section=section,
        refresh_seconds=refresh_seconds,
        alerts_to_review=alerts_to_review,
        **context,
    )


async def read_form(request: WebRequest) -> AsyncIterator[Form]:
    """A dependency, so that handlers can block. Closing the form deletes its temporary files."""
    form = await request.form()
    try:
        yield form
    finally:
        await form.close()


def default_zone(request: WebRequest) -> str:
    return service_of(request).behaviour_settings.timezone or "UTC"


def patient_groups(connection: Connection, viewer: Principal) -> dict[str, str]:
    """The labels of the groups to which a list can be narrowed, by the value of its `whose`."""
    own = {"mine": "My patients"} if viewer.staff_id else {}
    return own | {panel.id: panel.name for panel in panels_for(connection, viewer)}


def panel_field(request: WebRequest) -> list[Field]:
    """The choice of a panel for new patients, if the viewer has any."""
    viewer = principal_of(request)
    with service_of(request).database.read() as connection:
        choices = {panel.id: panel.name for panel in panels_for(connection, viewer, "care")}
    if not choices:
        return []
    choices = {"": "None", **choices} if viewer.panels is None else choices
    return [Field("panel", "Panel", "select", "Its staff will see the patient.", choices)]


def reach_of_group(viewer: Principal, whose: str) -> Reach:
    if whose == "mine":
        return viewer.reach.narrowed(nurse=viewer.staff_id or viewer.key_id)
    return viewer.reach.narrowed(panel=whose)


def find_patient(request: WebRequest, connection: Connection, subject: str) -> Patient:
    for patient in read_patients(connection, [subject], service_of(request).clock(), default_zone(request)):
        return patient
    raise NotFoundException(f"There is no patient with the ID “{subject}”.")
