"""A patient's way into their own page: a one-time link, which a phone trades for a lasting session."""

import secrets

from sqlalchemy import Connection

from actistream.access.keys import digest_of, new_secret
from actistream.store import phones
from actistream.store.phones import Phone

ENTRANCE = "/sign-in/me"
# Long enough for a link on paper to be taken home.
LINK_LIFETIME_S = 7 * 86_400
# Counted from the phone's last visit.
SESSION_LIFETIME_S = 365 * 86_400
_MOST_PHONES = 5


def create_patient_link(connection: Connection, subject: str, now_s: float) -> str:
    """The path of a page with a button, which a mail scanner or a camera's preview does not press."""
    token = new_secret("actipatient")
    phones.save_link(connection, subject, digest_of(token), now_s + LINK_LIFETIME_S)
    return f"{ENTRANCE}?link={token}"


def use_patient_link(connection: Connection, token: str, now_s: float) -> tuple[Phone, str] | None:
    """The new phone, and the token for its cookie. The phones that were seen longest ago make room."""
    if (subject := phones.spend_link(connection, digest_of(token), now_s)) is None:
        return None
    earlier = sorted(phones.read_phones(connection, subject), key=lambda phone: -phone.seen_at)
    for unused in earlier[_MOST_PHONES - 1 :]:
        phones.delete_phones(connection, subject, unused.id)
    phone, session = Phone(f"phone_{secrets.token_hex(6)}", subject, now_s, now_s), new_secret("actiphone")
    phones.save_phone(connection, phone.id, subject, digest_of(session), now_s)
    return phone, session


def find_phone(connection: Connection, session: str, now_s: float) -> Phone | None:
    phone = phones.read_phone(connection, digest_of(session))
    return phone if phone and is_signed_in(phone, now_s) else None


def is_signed_in(phone: Phone, now_s: float) -> bool:
    return now_s < phone.seen_at + SESSION_LIFETIME_S
