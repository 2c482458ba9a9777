"""What the API and the pages do about a patient's own page: each makes the change and logs it."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import msgspec
from litestar.exceptions import NotFoundException
from msgspec import Struct
from sqlalchemy import Connection

from actistream.access.phones import LINK_LIFETIME_S, create_patient_link, is_signed_in
from actistream.delivery.channels import check_mail_address
from actistream.delivery.wording import languages
from actistream.errors import UserError
from actistream.profile import Profile
from actistream.programme.morning import local_now
from actistream.store import phones
from actistream.store.contacts import Contact, read_contact, save_contact
from actistream.store.subject_list import lock_if_present
from actistream.store.subjects import read_profile
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.staff_writing import require_staff

_EXAMPLES = {"email": "an address such as name@example.org", "mobile": "a number such as +37060000000"}


class PatientLink(Struct):
    url: str
    expires_at: datetime


class PatientPhone(Struct):
    """`push` says whether it takes notifications."""

    id: str
    added_at: datetime
    last_seen: datetime
    push: bool


class PatientAccess(Struct):
    """`link_expires_at` is null unless a link is waiting to be used."""

    link_expires_at: datetime | None
    phones: list[PatientPhone]
    contact: Contact


def read_access(request: WebRequest, subject: str) -> PatientAccess:
    require_staff(request)
    service = service_of(request)
    with service.database.read() as connection:
        _profile(connection, subject)
        now_s = service.clock()
        expires_at = phones.link_expiry(connection, subject, now_s)
        own = [
            PatientPhone(phone.id, _time(phone.created_at), _time(phone.seen_at), phone.push is not None)
            for phone in phones.read_phones(connection, subject)
            if is_signed_in(phone, now_s)
        ]
        contact = read_contact(connection, subject)
    audit(request, "read the patient's access", subject)
    return PatientAccess(None if expires_at is None else _time(expires_at), own, contact)


def make_link(request: WebRequest, subject: str) -> PatientLink:
    require_staff(request)
    service = service_of(request)
    with service.database.write() as connection:
        lock_if_present(connection, subject)
        now_s, profile = service.clock(), _profile(connection, subject)
        today = local_now(profile, now_s, service.behaviour_settings.timezone or "UTC").date()
        if profile.programme.is_discharged(today):
            raise UserError("a patient who is discharged cannot be given a link")
        path = create_patient_link(connection, subject, now_s)
    audit(request, "create the patient's link", subject)
    base = service.settings.public_url or f"{request.url.scheme}://{request.url.netloc}"
    return PatientLink(base.rstrip("/") + path, _time(now_s + LINK_LIFETIME_S))


def revoke(request: WebRequest, subject: str, phone_id: str | None = None) -> None:
    """One phone, or else every phone and the unused link."""
    require_staff(request)
    with service_of(request).database.write() as connection:
        _profile(connection, subject)
        if phone_id is None:
            # First, so that a phone that is using the link just now is found below.
            phones.delete_link(connection, subject)
        if not phones.delete_phones(connection, subject, phone_id) and phone_id is not None:
            raise NotFoundException("the patient has no such phone")
    audit(request, f"revoke {phone_id or 'the link and all phones'}", subject)


def change_contact(request: WebRequest, subject: str, changes: Mapping[str, Any]) -> Contact:
    """Fields left out stay; None clears one."""
    require_staff(request)
    service = service_of(request)
    if isinstance(mobile := changes.get("mobile"), str):
        changes = {**changes, "mobile": re.sub(r"[ ()-]", "", mobile.replace("(0)", ""))}
    with service.database.write() as connection:
        lock_if_present(connection, subject)
        _profile(connection, subject)
        before = read_contact(connection, subject)
        try:
            contact = msgspec.convert(msgspec.structs.asdict(before) | dict(changes), Contact)
        except msgspec.ValidationError as error:
            wrong = (
                f"`{name}` must be {like}" for name, like in _EXAMPLES.items() if f"$.{name}" in str(error)
            )
            raise UserError(next(wrong, str(error)[:300])) from None
        if contact.language not in (None, before.language, *languages(connection)):
            raise UserError(f"`language` must be one with a wording: {', '.join(languages(connection))}")
        if contact.email not in (None, before.email) and not service.delivery_settings.mail_url:
            raise UserError("no mail can be sent until ACTISTREAM_MAIL_URL is set")
        if contact.mobile not in (None, before.mobile) and not service.delivery_settings.sms_url:
            raise UserError("no text can be sent until ACTISTREAM_SMS_URL is set")
        if contact.email is not None:
            check_mail_address(contact.email)
        save_contact(connection, subject, contact)
    audit(request, "change the patient's contact", subject)
    return contact


def _profile(connection: Connection, subject: str) -> Profile:
    if (profile := read_profile(connection, subject)) is None:
        raise NotFoundException("there is no such subject")
    return profile


def _time(time_s: float) -> datetime:
    return datetime.fromtimestamp(int(time_s), UTC)
