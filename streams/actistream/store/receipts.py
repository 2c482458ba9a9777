"""What is known of each alert's way to its patient: sent, delivered, opened and answered."""

from collections.abc import Collection
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, Connection, select

from actistream.errors import UserError
from actistream.results.delivery import Answer, Delivery, Step, Way
from actistream.store.inserts import insert_new, upsert
from actistream.store.schema import alerts
from actistream.store.schema.portal import patient_messages, receipts

_alerts, _receipts, _messages = alerts.c, receipts.c, patient_messages.c
# Well within what either database takes as parameters.
_IDS_AT_ONCE = 5000


def note_receipt(
    connection: Connection, alert_id: str, step: Step, way: Way, now_s: float, answer: Answer | None = None
) -> None:
    """The first time stands, but an answer can be changed."""
    if (step == "answered") != (answer is not None):
        raise UserError("`answer` goes with the step `answered`, and with no other")
    rows = _rows(connection, _alerts.id == alert_id, step, way, now_s)
    if answer is None:
        insert_new(connection, receipts, rows)
    else:
        upsert(connection, receipts, [row | {"answer": answer} for row in rows])


def note_passed_on(
    connection: Connection, sequences: Collection[int], types: Collection[str], way: Way, now_s: float
) -> None:
    """An app has been sent those alerts. Only the ones of these types are meant for the patient."""
    chosen = _alerts.sequence.in_(sequences) & _alerts.type.in_(types)
    insert_new(connection, receipts, _rows(connection, chosen, "sent", way, now_s))


def read_deliveries(connection: Connection, alert_ids: list[str]) -> dict[str, Delivery]:
    """For those of the alerts of which anything is known."""
    found: dict[str, Delivery] = {}
    for start in range(0, len(alert_ids), _IDS_AT_ONCE):
        some = alert_ids[start : start + _IDS_AT_ONCE]
        for message in connection.execute(select(patient_messages).where(_messages.alert.in_(some))):
            found[message.alert] = Delivery(text=message.text, problem=message.problem)
        noted = select(receipts).where(_receipts.alert.in_(some)).order_by(_receipts.noted_at, _receipts.way)
        for row in connection.execute(noted):
            delivery = found.setdefault(row.alert, Delivery())
            if row.way not in delivery.ways and (row.step == "sent" or not delivery.ways):
                delivery.ways.append(row.way)
            if getattr(delivery, f"{row.step}_at") is None:
                setattr(delivery, f"{row.step}_at", datetime.fromtimestamp(int(row.noted_at), UTC))
            delivery.answer = row.answer or delivery.answer
    return found


def _rows(
    connection: Connection, chosen: ColumnElement[bool], step: Step, way: Way, now_s: float
) -> list[dict[str, object]]:
    # The lock keeps a receipt from outliving an alert that is being erased.
    query = select(_alerts.id, _alerts.subject).where(chosen, _alerts.withheld.is_(None))
    return [
        {"alert": alert_id, "step": step, "way": way, "subject": subject, "noted_at": now_s}
        for alert_id, subject in connection.execute(query.with_for_update(read=True, key_share=True)).all()
    ]
