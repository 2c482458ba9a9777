"""The outbox of nudges and reminders for patients."""

from collections.abc import Collection
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, exists, func, select

from actistream.results.alert import Alert
from actistream.store.inserts import insert_new
from actistream.store.schema import alerts
from actistream.store.schema.portal import patient_contacts, patient_messages, patient_phones

_alerts, _messages = alerts.c, patient_messages.c
_phones, _contacts = patient_phones.c, patient_contacts.c

UNCONFIRMED = "its sending began, and no result is known"


class Raised(NamedTuple):
    alert: Alert
    raised_at: float
    moved: bool | None


def last_sequence_before(connection: Connection, raised_before_s: float) -> int:
    older = select(_alerts.sequence).where(_alerts.sequence.is_not(None), _alerts.raised_at < raised_before_s)
    return connection.scalar(older.order_by(_alerts.sequence.desc()).limit(1)) or 0


def unqueued(
    connection: Connection, after: int, through: int, types: Collection[str], limit: int
) -> list[str]:
    """The alerts in that span that are not in the outbox, of patients who have somewhere to get them."""
    has_push = exists().where(_phones.subject == _alerts.subject, _phones.endpoint.is_not(None))
    has_address = exists().where(
        _contacts.subject == _alerts.subject, _contacts.email.is_not(None) | _contacts.mobile.is_not(None)
    )
    query = select(_alerts.id).where(
        _alerts.sequence > after,
        _alerts.sequence <= through,
        _alerts.type.in_(types),
        has_push | has_address,
        ~exists().where(_messages.alert == _alerts.id),
    )
    return list(connection.scalars(query.limit(limit)))


def queue(connection: Connection, alert_ids: Collection[str], now_s: float) -> None:
    """Any number of processes may queue the same alert."""
    query = select(_alerts.id, _alerts.subject).where(_alerts.id.in_(alert_ids)).order_by(_alerts.id)
    rows = connection.execute(query.with_for_update(read=True, key_share=True)).all()
    insert_new(
        connection,
        patient_messages,
        [
            {"alert": alert_id, "subject": subject, "due_at": now_s, "attempts": 0}
            for alert_id, subject in rows
        ],
    )


def due(connection: Connection, now_s: float, limit: int) -> list[str]:
    query = select(_messages.alert).where(_messages.due_at <= now_s).order_by(_messages.due_at)
    return list(connection.scalars(query.limit(limit)))


def take(connection: Connection, alert_id: str, now_s: float) -> int | None:
    """Its failures so far, or None if another process was first. Only `put_back` makes it due again."""
    claim = patient_messages.update().where(_messages.alert == alert_id, _messages.due_at <= now_s)
    claim = claim.values(due_at=None, problem=UNCONFIRMED)
    failures: int | None = connection.scalar(claim.returning(_messages.attempts))
    return failures


def put_back(connection: Connection, alert_id: str, due_at: float, attempts: int, problem: str) -> None:
    _change(connection, alert_id, due_at=due_at, attempts=attempts, problem=problem, text=None)


def give_up(connection: Connection, alert_id: str, problem: str) -> None:
    _change(connection, alert_id, problem=problem, text=None)


def set_text(connection: Connection, alert_id: str, text: str) -> None:
    _change(connection, alert_id, text=text)


def finish(connection: Connection, alert_id: str) -> None:
    _change(connection, alert_id, problem=None)


def count_worded(connection: Connection, subject: str, types: Collection[str], since_s: float = 0) -> int:
    """The patient's messages that were sent or are on their way, for alerts raised since then."""
    query = select(func.count()).join_from(patient_messages, alerts, _alerts.id == _messages.alert)
    query = query.where(_messages.subject == subject, _messages.text.is_not(None))
    return connection.execute(query.where(_alerts.type.in_(types), _alerts.raised_at >= since_s)).scalar_one()


def read_raised_alert(connection: Connection, alert_id: str) -> Raised | None:
    return _first(connection, _sent(_alerts.id == alert_id))


def read_newest(
    connection: Connection, subject: str, types: Collection[str], from_minute: int
) -> Raised | None:
    query = _sent(_alerts.subject == subject, _alerts.minute >= from_minute, _alerts.type.in_(types))
    return _first(connection, query.order_by(_alerts.minute.desc()).limit(1))


def _sent(*chosen: ColumnElement[bool]) -> Select[str, float, bool | None]:
    return select(_alerts.body, _alerts.raised_at, _alerts.moved).where(_alerts.withheld.is_(None), *chosen)


def _first(connection: Connection, query: Select[str, float, bool | None]) -> Raised | None:
    row = connection.execute(query).first()
    return (
        None if row is None else Raised(msgspec.json.decode(row.body, type=Alert), row.raised_at, row.moved)
    )


def _change(connection: Connection, alert_id: str, **values: object) -> None:
    connection.execute(patient_messages.update().where(_messages.alert == alert_id).values(**values))
