"""Alerts with what became of them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, Row, select, tuple_

from actistream.results.alert import Alert
from actistream.results.alert_view import AlertView
from actistream.store.notes import MAX_NOTE_LENGTH, Author, add_note, check_note, read_alert_notes
from actistream.store.reach import EVERYONE, Reach
from actistream.store.receipts import read_deliveries
from actistream.store.schema import alerts

_columns = alerts.c


class AlertFilter(msgspec.Struct, frozen=True, kw_only=True):
    subject: str | None = None
    type: str | None = None
    acknowledged: bool | None = None
    withheld: bool = False
    first_minute: int | None = None
    last_minute: int | None = None
    except_types: Sequence[str] = ()
    reach: Reach = EVERYONE

    def conditions(self) -> list[ColumnElement[bool]]:
        conditions: list[ColumnElement[bool]] = [_is_set(_columns.withheld, self.withheld)]
        if self.subject is not None:
            conditions.append(_columns.subject == self.subject)
        if self.type is not None:
            conditions.append(_columns.type == self.type)
        if self.acknowledged is not None:
            conditions.append(_is_set(_columns.acknowledged_at, self.acknowledged))
        if self.first_minute is not None:
            conditions.append(_columns.minute >= self.first_minute)
        if self.last_minute is not None:
            conditions.append(_columns.minute <= self.last_minute)
        if self.except_types:
            conditions.append(_columns.type.not_in(self.except_types))
        return conditions + self.reach.conditions(_columns.subject)


def list_alerts(
    connection: Connection,
    chosen: AlertFilter,
    after: tuple[int, str] | None = None,
    limit: int | None = 100,
    newest_first: bool = False,
) -> list[AlertView]:
    """In order of time. `after` is the minute and id of the last alert of the page before."""
    order = (_columns.minute, _columns.id)
    query = select(alerts).where(*chosen.conditions()).limit(limit)
    query = query.order_by(*(column.desc() if newest_first else column for column in order))
    if after is not None:
        query = query.where(tuple_(*order) < after if newest_first else tuple_(*order) > after)
    return _as_views(connection, connection.execute(query).all())


def read_alert(connection: Connection, alert_id: str, only: str | None = None) -> AlertView | None:
    """None also if the alert is of another subject than `only`."""
    row = connection.execute(select(alerts).where(_columns.id == alert_id)).first()
    return _as_views(connection, [row])[0] if row is not None and only in (None, row.subject) else None


def read_last_sent(connection: Connection, limit: int) -> list[tuple[Alert, float]]:
    """Newest first, each with the time at which it was raised."""
    query = select(_columns.body, _columns.raised_at).where(_columns.sequence.is_not(None))
    rows = connection.execute(query.order_by(_columns.sequence.desc()).limit(limit))
    return [(msgspec.json.decode(row.body, type=Alert), row.raised_at) for row in rows]


def acknowledge(connection: Connection, alert_id: str, by: str, now_s: float) -> None:
    """The first acknowledgement stands."""
    unacknowledged = alerts.update().where(_columns.id == alert_id, _columns.acknowledged_at.is_(None))
    connection.execute(unacknowledged.values(acknowledged_at=now_s, acknowledged_by=by))


def set_note(connection: Connection, alert_id: str, note: str | None, author: Author | None = None) -> None:
    """Replace the alert's `note`. The history gains the text, unless it is the same again, and loses none."""
    check_note(note or "")
    if (row := _lock(connection, alert_id)) is not None:
        if note and note.strip() and note != row.note:
            add_note(connection, row.subject, note, author, alert_id)
        connection.execute(alerts.update().where(_columns.id == alert_id).values(note=note or None))


def append_note(connection: Connection, alert_id: str, text: str, author: Author) -> None:
    """Add to the history, and to the end of the alert's `note`, which starts afresh when it is full."""
    if (row := _lock(connection, alert_id)) is not None:
        add_note(connection, row.subject, text, author, alert_id)
        joined = f"{row.note}\n{text}" if row.note else text
        note = joined if len(joined) <= MAX_NOTE_LENGTH else text
        connection.execute(alerts.update().where(_columns.id == alert_id).values(note=note))


def _lock(connection: Connection, alert_id: str) -> Row[Any, Any] | None:
    query = select(_columns.subject, _columns.note).where(_columns.id == alert_id)
    return connection.execute(query.with_for_update()).first()


def _as_views(connection: Connection, rows: Sequence[Row[Any]]) -> list[AlertView]:
    views = [_as_view(row) for row in rows]
    notes = read_alert_notes(connection, [view.id for view in views])
    deliveries = read_deliveries(connection, [view.id for view in views if not view.withheld])
    for view in views:
        view.delivery = deliveries.get(view.id)
        view.notes = notes.get(view.id, [])
    return views


def _is_set(column: ColumnElement[Any], wanted: bool) -> ColumnElement[bool]:
    return column.is_not(None) if wanted else column.is_(None)


def _as_view(row: Row[Any]) -> AlertView:
    acknowledged_at = row.acknowledged_at
    return AlertView(
        **msgspec.structs.asdict(msgspec.json.decode(row.body, type=Alert)),
        withheld=row.withheld,
        moved=row.moved,
        acknowledged_at=None
        if acknowledged_at is None
        else datetime.fromtimestamp(int(acknowledged_at), UTC),
        acknowledged_by=row.acknowledged_by,
        note=row.note,
    )
