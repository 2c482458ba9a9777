"""What the behaviour stage reads back as it works: a subject's hours, and the days and bouts made of them."""

from collections.abc import Collection, Sequence
from datetime import date

import msgspec
from sqlalchemy import Connection, bindparam, select

from actistream.results.bout import BoutType
from actistream.results.day import Day
from actistream.store.changes import Dated, dated_table
from actistream.store.inserts import is_among
from actistream.store.schema import bouts, days, hours

# By type and first minute: the minute after the last, and whether the bout is open.
StoredBouts = dict[tuple[BoutType, int], tuple[int, bool]]

_SUBJECT, _FIRST, _LAST = (bindparam(name) for name in ("subject", "first", "last"))  # type: ignore[var-annotated]
_HOURS = select(hours.c.hour, hours.c.data).where(
    hours.c.subject == _SUBJECT, hours.c.hour.between(_FIRST, _LAST)
)
_DAY = select(days.c.body).where(days.c.subject == _SUBJECT, days.c.date == _FIRST)
_BOUTS = select(bouts.c.type, bouts.c.start_minute, bouts.c.end_minute, bouts.c.open).where(
    bouts.c.subject == _SUBJECT, bouts.c.start_minute.between(_FIRST, _LAST)
)


def read_hours(connection: Connection, subject: str, wanted: range) -> Sequence[tuple[int, bytes]]:
    bounds = {"subject": subject, "first": wanted.start, "last": wanted.stop - 1}
    return connection.execute(_HOURS, bounds).all()


def read_hours_since(
    connection: Connection, subjects: Collection[str], first: int
) -> Sequence[tuple[str, int, bytes]]:
    query = select(hours.c.subject, hours.c.hour, hours.c.data).where(hours.c.hour >= first)
    return connection.execute(query.where(is_among(connection, hours.c.subject, subjects))).all()


def read_hour_numbers(
    connection: Connection, subject: str, first: int = 0, limit: int | None = None
) -> Sequence[int]:
    query = select(hours.c.hour).where(hours.c.subject == subject, hours.c.hour >= first)
    return connection.scalars(query.order_by(hours.c.hour).limit(limit)).all()


def read_stored_day(connection: Connection, subject: str, day: date) -> Day | None:
    body = connection.scalar(_DAY, {"subject": subject, "first": day})
    return None if body is None else msgspec.json.decode(body, type=Day)


def read_day_bodies(
    connection: Connection, subjects: Collection[str], first: date, last: date
) -> Sequence[tuple[str, date, str]]:
    query = select(days.c.subject, days.c.date, days.c.body).where(days.c.date.between(first, last))
    return connection.execute(query.where(is_among(connection, days.c.subject, subjects))).all()


def read_dates(
    connection: Connection, subject: str, first: date = date.min, last: date = date.max
) -> Sequence[date]:
    """Of the subject's stored days."""
    return connection.scalars(
        select(days.c.date).where(days.c.subject == subject, days.c.date.between(first, last))
    ).all()


def read_days_with_spans(
    connection: Connection, subject: str, first: date, last: date
) -> list[tuple[Day, bytes]]:
    query = select(days.c.body, days.c.span).where(
        days.c.subject == subject, days.c.date.between(first, last)
    )
    rows = connection.execute(query.order_by(days.c.date))
    return [(msgspec.json.decode(body, type=Day), span) for body, span in rows]


def read_bodies(
    connection: Connection, name: Dated, subject: str, first: date, last: date
) -> dict[date, str]:
    """The JSON of days, weeks or trends, oldest first."""
    table = dated_table(name)
    query = select(table.c.date, table.c.body).where(
        table.c.subject == subject, table.c.date.between(first, last)
    )
    return {row.date: row.body for row in connection.execute(query.order_by(table.c.date))}


def read_bouts_since(
    connection: Connection, subjects: Collection[str], first: int
) -> Sequence[tuple[str, BoutType, int, int, bool]]:
    query = select(bouts.c.subject, *_BOUTS.selected_columns).where(bouts.c.start_minute >= first)
    return connection.execute(query.where(is_among(connection, bouts.c.subject, subjects))).all()


def read_bouts_begun(connection: Connection, subject: str, span: range) -> StoredBouts:
    rows = connection.execute(_BOUTS, {"subject": subject, "first": span.start, "last": span.stop - 1})
    return {(kind, start): (stop, is_open) for kind, start, stop, is_open in rows.all()}
