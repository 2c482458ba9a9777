"""Reaching patients: their link and phones, where else they are written to, the wording, and receipts."""

from typing import Annotated, Any

from litestar import Router, delete, get, post, put
from litestar.params import FromPath, PathParameter, QueryParameter, RawBody
from msgspec import Struct

from actistream.api.bodies import decode_json
from actistream.api.routes.parameters import SubjectPath
from actistream.delivery.messages import message_types
from actistream.delivery.phrases import PHRASES
from actistream.delivery.wording import change_wording, languages
from actistream.errors import UserError
from actistream.results.delivery import Answer, Delivery, Step
from actistream.store.contacts import Contact, read_phrases
from actistream.store.receipts import note_receipt, read_deliveries
from actistream.web import patient_access
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.patient_access import PatientAccess, PatientLink
from actistream.web.staff_writing import find_alert, require_staff

WORDING_BYTES = 1_000_000


class AppReceipt(Struct, forbid_unknown_fields=True):
    step: Step
    answer: Answer | None = None


class Wordings(Struct):
    """`built_in` has every phrase. `languages` has those that the team has changed or translated."""

    built_in: dict[str, str]
    languages: dict[str, dict[str, str]]


@get("/subjects/{subject:str}/access", access="read", sync_to_thread=True)
def read_patient_access(request: WebRequest, subject: SubjectPath) -> PatientAccess:
    """The phones that have the patient's own page, and where messages go when push cannot."""
    return patient_access.read_access(request, subject)


@post("/subjects/{subject:str}/access", access="care", sync_to_thread=True)
def create_patient_link(request: WebRequest, subject: SubjectPath) -> PatientLink:
    """A link to the patient's own page. It works once, within a week, and replaces any unused one."""
    return patient_access.make_link(request, subject)


@delete("/subjects/{subject:str}/access", access="care", sync_to_thread=True)
def revoke_patient_access(
    request: WebRequest,
    subject: SubjectPath,
    phone: Annotated[str | None, QueryParameter(description="Only the phone with this id.")] = None,
) -> None:
    """Close the patient's page on every phone, end their push, and withdraw the unused link."""
    patient_access.revoke(request, subject, phone)


@put("/subjects/{subject:str}/contact", access="care", sync_to_thread=True, takes=Contact)
def change_patient_contact(request: WebRequest, subject: SubjectPath, body: RawBody) -> Contact:
    """Set the patient's language, e-mail address or mobile number. Fields left out stay; null clears one."""
    return patient_access.change_contact(request, subject, decode_json(body, dict[str, Any]))


@post(
    "/alerts/{alert_id:str}/receipts", access="care", sync_to_thread=True, status_code=200, takes=AppReceipt
)
def add_receipt(request: WebRequest, alert_id: FromPath[str], body: RawBody) -> Delivery:
    """For an app of your own: record that a nudge or reminder was sent, delivered, opened or answered."""
    service = service_of(request)
    with service.database.write() as connection:
        alert = find_alert(request, connection, alert_id, "care")
        receipt = decode_json(body, AppReceipt)
        if alert.withheld or alert.type not in message_types():
            raise UserError("this alert was withheld, or is not one for the patient")
        note_receipt(connection, alert_id, receipt.step, "app", service.clock(), receipt.answer)
        delivery = read_deliveries(connection, [alert_id])[alert_id]
    audit(request, "add receipt", alert.subject)
    return delivery


@get("/wording", access="read", sync_to_thread=True)
def read_wording(request: WebRequest) -> Wordings:
    """Everything that is said to patients, in each language."""
    require_staff(request)
    with service_of(request).database.read() as connection:
        return Wordings(
            PHRASES, {language: read_phrases(connection, language) for language in languages(connection)}
        )


@put(
    "/wording/{language:str}",
    access="care",
    needs="admin",
    sync_to_thread=True,
    takes=dict[str, str],
    request_max_body_size=WORDING_BYTES,
)
def replace_wording(
    request: WebRequest,
    language: Annotated[str, PathParameter(description="A code such as lt or pt-BR.")],
    body: RawBody,
) -> dict[str, str]:
    """Replace a language's phrases. One that is left out is said in English; `{}` removes the language."""
    with service_of(request).database.write() as connection:
        change_wording(connection, language, decode_json(body, dict[str, str]))
        phrases = read_phrases(connection, language)
    audit(request, f"change the wording in {language}")
    return phrases


router = Router(
    "/",
    route_handlers=[
        read_patient_access,
        create_patient_link,
        revoke_patient_access,
        change_patient_contact,
        add_receipt,
        read_wording,
        replace_wording,
    ],
    tags=["messages"],
)
