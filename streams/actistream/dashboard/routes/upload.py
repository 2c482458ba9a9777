"""Adding a patient's files."""

from typing import Any

from litestar import get, post
from litestar.datastructures import UploadFile
from litestar.di import NamedDependency
from litestar.exceptions import HTTPException
from litestar.params import FromPath
from litestar.types import ASGIApp, Receive, Scope, Send

from actistream.dashboard import uploads
from actistream.dashboard.forms import typed_text
from actistream.dashboard.patient_list import Patient
from actistream.dashboard.routes.pages import Form, Html, find_patient, signed_in_page
from actistream.dashboard.upload_form import option_fields, read_options
from actistream.errors import UserError
from actistream.settings import load
from actistream.web.context import WebRequest, audit, service_of

_FORM_BYTES = 65_536


def _limit_size(app: ASGIApp) -> ASGIApp:
    """Counts the body as it streams to temporary files, whoever reads it: the guard may, for its token."""

    async def limited(scope: Scope, receive: Receive, send: Send) -> None:
        limit_mb = load(uploads.UploadSettings).max_upload_mb
        left = limit_mb * 10**6 + _FORM_BYTES

        async def counted() -> Any:
            nonlocal left
            message: Any = await receive()
            left -= len(message.get("body", b""))
            if left < 0:
                raise HTTPException(_too_large(limit_mb), status_code=413)
            return message

        await app(scope, counted, send)

    return limited


def _too_large(limit_mb: int) -> str:
    return f"The files are over the limit of {limit_mb:,} MB. Send fewer at a time, or zip them."


@get("/patients/{subject:str}/upload", access="care", sync_to_thread=True)
def upload_page(request: WebRequest, subject: FromPath[str]) -> Html:
    with service_of(request).database.read() as connection:
        patient = find_patient(request, connection, subject)
    audit(request, "read patient", subject)
    zone = patient.profile.timezone or service_of(request).behaviour_settings.timezone
    return _page(request, patient, {"timezone": zone or ""}, None)


@post(
    "/patients/{subject:str}/upload",
    access="care",
    sync_to_thread=True,
    status_code=200,
    request_max_body_size=None,
    middleware=[_limit_size],
)
def upload_files(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Html:
    service = service_of(request)
    parts = form.getall("files", [])
    files = [(part.filename, part.file) for part in parts if isinstance(part, UploadFile) and part.filename]
    typed = {field.name: typed_text(form, field.name) for field in option_fields()}
    with service.database.read() as connection:
        patient = find_patient(request, connection, subject)
    add = typed_text(form, "action") == "add"
    audit(request, "upload files" if add else "check files", subject)
    try:
        if not files:
            raise UserError("choose at least one file")
        outcome = uploads.take_files(service, files, read_options(subject, typed), patient.profile, add=add)
    except UserError as error:
        outcome = uploads.Outcome(problem=str(error))
    return _page(request, patient, typed, outcome)


def _page(
    request: WebRequest, patient: Patient, values: dict[str, str], outcome: uploads.Outcome | None
) -> Html:
    limit_mb = load(uploads.UploadSettings).max_upload_mb
    return signed_in_page(
        request,
        "upload.html",
        patient=patient,
        fields=option_fields(),
        values=values,
        outcome=outcome,
        limit_mb=limit_mb,
        too_large=_too_large(limit_mb),
    )
