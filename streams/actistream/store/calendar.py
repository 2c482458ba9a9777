"""Finding a subject's results by date, and which dates and minutes have any."""

from datetime import date
from typing import Any, NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, Table, func, select

from actistream.results.day import Day
from actistream.results.trend import Trend
from actistream.results.week import Week
from actistream.store import schema
from actistream.store.results import read_dated
from actistream.store.schema.journal import journal

DATED: dict[str, tuple[Table, type[Struct]]] = {
    "days": (schema.days, Day),
    "weeks": (schema.weeks, Week),
    "trends": (schema.trends, Trend),
}

_days = schema.days.c


class Neighbours(NamedTuple):
    """The nearest days with data on either side of a date."""

    earlier: date | None
    later: date | None


def read_between(
    connection: Connection, name: str, subject: str, first: date, last: date, limit: int | None = None
) -> list[Any]:
    """The results that `DATED` has under that name. Both dates are included."""
    table, kind = DATED[name]
    return read_dated(connection, table, kind, subject, first, last, limit)


def read_week(connection: Connection, subject: str, monday: date) -> Week | None:
    return next(iter(read_dated(connection, schema.weeks, Week, subject, monday, monday)), None)


def read_newest_trend(connection: Connection, subject: str) -> tuple[Trend, date] | None:
    """With the first day of its month."""
    trends = schema.trends
    month = connection.scalar(select(func.max(trends.c.date)).where(trends.c.subject == subject))
    if month is None:
        return None
    (trend,) = read_dated(connection, trends, Trend, subject, month, month)
    return trend, month


def read_span(connection: Connection, subject: str, day: date) -> bytes:
    """The packed minutes behind the aggregation of a day that exists."""
    query = select(_days.span).where(_days.subject == subject, _days.date == day)
    span: bytes = connection.execute(query).scalar_one()
    return span


def first_date_from(connection: Connection, subject: str, earliest: date) -> date | None:
    query = select(func.min(_days.date)).where(_days.subject == subject, _days.date >= earliest)
    first: date | None = connection.scalar(query)
    return first


def has_days(connection: Connection, subject: str, count: int = 1) -> bool:
    """Whether at least that many days have data."""
    query = select(_days.date).where(_days.subject == subject).limit(1).offset(count - 1)
    return connection.scalar(query) is not None


def read_neighbours(connection: Connection, subject: str, date: date) -> Neighbours:
    earlier = select(func.max(_days.date)).where(_days.subject == subject, _days.date < date)
    later = select(func.min(_days.date)).where(_days.subject == subject, _days.date > date)
    return Neighbours(connection.scalar(earlier), connection.scalar(later))


def next_stored_minute(connection: Connection, subject: str, first: int, last: int) -> int | None:
    """The first minute from `first` to `last` that lies in a stored hour, or in one of the journal."""
    hours, entries = schema.hours.c, journal.c
    # First, since an hour is stored before it leaves the journal.
    own = (entries.subject == subject, entries.newest_minute >= first)
    journaled = connection.scalar(select(func.min(entries.newest_minute)).where(*own))
    hour = connection.scalar(
        select(func.min(hours.hour)).where(hours.subject == subject, hours.hour >= first // 60)
    )
    if journaled is not None:
        # An epoch may begin well before the newest minute.
        since = max(first, journaled - 60) // 60
        hour = since if hour is None else min(hour, since)
    if hour is None or max(first, hour * 60) > last:
        return None
    return max(first, int(hour) * 60)
