"""The address to paste into Sensor Logger, with a key that can only send one patient's data."""

import segno
from litestar import get, post
from litestar.di import NamedDependency
from litestar.exceptions import NotFoundException
from litestar.params import FromPath
from litestar.response import Redirect
from sqlalchemy import Connection

from actistream.access.keys import Key, create_key, list_keys, revoke_key
from actistream.dashboard.forms import Field, typed_text
from actistream.dashboard.rendering import address, patient_address
from actistream.dashboard.routes.pages import Form, Html, find_patient, signed_in_page
from actistream.errors import UserError
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.loopback import is_loopback

_KEY_NAME = "Phone, added by "
_MAX_KEY_NAME = 200
_PLACEMENT = Field(
    "placement",
    "Where the phone is carried",
    "select",
    "A paired watch counts as worn on the wrist.",
    {"pocket": "In a pocket", "waist": "At the waist", "chest": "On the chest"},
)


@get("/patients/{subject:str}/phone", access="care", sync_to_thread=True)
def phone_page(request: WebRequest, subject: FromPath[str]) -> Html:
    page = _page(request, subject, None)
    audit(request, "read phone addresses", subject)
    return page


@post("/patients/{subject:str}/phone", access="care", sync_to_thread=True, status_code=200)
def create_address(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Html:
    service = service_of(request)
    placement = typed_text(form, "placement") or "pocket"
    if placement not in _PLACEMENT.choices:
        raise UserError(f"the placement must be one of {', '.join(_PLACEMENT.choices)}")
    name = f"{_KEY_NAME}{principal_of(request).name}"[:_MAX_KEY_NAME]
    with service.database.write() as connection:
        find_patient(request, connection, subject)
        key = create_key(connection, "ingest", service.clock(), subject, name)
    audit(request, f"create key {key.id}", subject)
    return _page(
        request, subject, address(f"{_base(request)}/v1/sensor-logger", key=key.secret, placement=placement)
    )


@post("/patients/{subject:str}/phone/revoke", access="care", sync_to_thread=True, status_code=303)
def revoke_address(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    service = service_of(request)
    key_id = typed_text(form, "key")
    with service.database.write() as connection:
        if all(key.id != key_id for key in _phone_keys(connection, subject)):
            raise NotFoundException("This patient has no such address.")
        revoke_key(connection, key_id, service.clock())
    audit(request, f"revoke key {key_id}", subject)
    return Redirect(patient_address(subject, "/phone"), status_code=303)


def _page(request: WebRequest, subject: str, push_url: str | None) -> Html:
    with service_of(request).database.read() as connection:
        patient = find_patient(request, connection, subject)
        keys = _phone_keys(connection, subject)
    return signed_in_page(
        request,
        "phone.html",
        refresh_seconds=5,
        patient=patient,
        keys=keys,
        placement=_PLACEMENT,
        push_url=push_url,
        qr_code=push_url and segno.make_qr(push_url).svg_data_uri(scale=4, light="#fff"),
        unreachable=is_loopback(_base(request)),
    )


def _phone_keys(connection: Connection, subject: str) -> list[Key]:
    """Those made here. Other keys are the operator's to manage."""
    keys = (key for key in list_keys(connection) if key.subject == subject and key.scope == "ingest")
    return [key for key in keys if key.name.startswith(_KEY_NAME) and not key.revoked]


def _base(request: WebRequest) -> str:
    public_url = service_of(request).settings.public_url
    return (public_url or f"{request.url.scheme}://{request.url.netloc}").rstrip("/")
