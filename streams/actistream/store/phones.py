"""Patients' one-time links, the phones that have used them, and those phones' push subscriptions."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, select

from actistream.store.inserts import insert_new, upsert
from actistream.store.schema.portal import patient_links, patient_phones, push_keys

_links, _phones = patient_links.c, patient_phones.c


class PushAddress(NamedTuple):
    endpoint: str
    p256dh: str
    auth: str


class Phone(NamedTuple):
    id: str
    subject: str
    created_at: float
    seen_at: float
    timezone: str | None = None
    push: PushAddress | None = None


def save_link(connection: Connection, subject: str, digest: str, expires_at: float) -> None:
    """It takes the place of the patient's earlier link."""
    upsert(connection, patient_links, [{"subject": subject, "digest": digest, "expires_at": expires_at}])


def link_subject(connection: Connection, digest: str, now_s: float) -> str | None:
    return connection.scalar(select(_links.subject).where(_links.digest == digest, _links.expires_at > now_s))


def spend_link(connection: Connection, digest: str, now_s: float) -> str | None:
    """The link's subject. Of two requests that race, only one deletes the row."""
    spent = patient_links.delete().where(_links.digest == digest, _links.expires_at > now_s)
    return connection.scalar(spent.returning(_links.subject))


def link_expiry(connection: Connection, subject: str, now_s: float) -> float | None:
    unused = select(_links.expires_at).where(_links.subject == subject, _links.expires_at > now_s)
    return connection.scalar(unused)


def delete_link(connection: Connection, subject: str) -> None:
    connection.execute(patient_links.delete().where(_links.subject == subject))


def save_phone(connection: Connection, phone_id: str, subject: str, digest: str, now_s: float) -> None:
    row = {"id": phone_id, "subject": subject, "digest": digest, "created_at": now_s, "seen_at": now_s}
    connection.execute(patient_phones.insert(), row)


def read_phone(connection: Connection, digest: str) -> Phone | None:
    return next(iter(_read(connection, _phones.digest == digest)), None)


def read_phones(connection: Connection, subject: str) -> list[Phone]:
    """Oldest first."""
    return _read(connection, _phones.subject == subject)


def delete_phones(connection: Connection, subject: str, phone_id: str | None = None) -> int:
    """That one of the patient's phones, or all."""
    chosen = [] if phone_id is None else [_phones.id == phone_id]
    return connection.execute(patient_phones.delete().where(_phones.subject == subject, *chosen)).rowcount


def note_visit(connection: Connection, phone_id: str, now_s: float, timezone: str | None) -> None:
    _change(connection, _phones.id == phone_id, seen_at=now_s, timezone=timezone)


def save_push(connection: Connection, phone_id: str, address: PushAddress) -> None:
    """A browser has one subscription, so an earlier session of the same browser loses it."""
    forget_push(connection, address.endpoint)
    _change(connection, _phones.id == phone_id, **address._asdict())


def forget_push(connection: Connection, endpoint: str) -> None:
    _change(connection, _phones.endpoint == endpoint, **dict.fromkeys(PushAddress._fields))


def read_push_key(connection: Connection) -> str | None:
    return connection.scalar(select(push_keys.c.private_key))


def offer_push_key(connection: Connection, private_key: str) -> str:
    """The key that is kept: this one, unless another process came first."""
    insert_new(connection, push_keys, [{"name": "vapid", "private_key": private_key}])
    kept: str = connection.execute(select(push_keys.c.private_key)).scalar_one()
    return kept


def _change(connection: Connection, chosen: ColumnElement[bool], **values: object) -> None:
    connection.execute(patient_phones.update().where(chosen).values(**values))


def _read(connection: Connection, chosen: ColumnElement[bool]) -> list[Phone]:
    rows = connection.execute(select(patient_phones).where(chosen).order_by(_phones.created_at, _phones.id))
    return [
        Phone(
            row.id,
            row.subject,
            row.created_at,
            row.seen_at,
            row.timezone,
            PushAddress(row.endpoint, row.p256dh, row.auth) if row.endpoint else None,
        )
        for row in rows
    ]
