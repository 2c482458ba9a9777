"""Reading a subject's results, oldest first. Date and minute bounds are inclusive."""

from collections.abc import Collection, Iterator
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import TypeVar

import msgspec
from sqlalchemy import Connection, Table, select, tuple_

from actistream.clock import time_of
from actistream.results.alert import Alert
from actistream.results.bout import Bout, BoutType
from actistream.results.day import Day
from actistream.store import schema

Result = TypeVar("Result")


def read_dated(
    connection: Connection,
    table: Table,
    kind: type[Result],
    subject: str,
    first: date = date.min,
    last: date = date.max,
    limit: int | None = None,
) -> list[Result]:
    """Days, weeks (dated by their Monday) or trends (dated by the first of their month)."""
    query = select(table.c.body).where(table.c.subject == subject, table.c.date.between(first, last))
    bodies = connection.scalars(query.order_by(table.c.date).limit(limit))
    return [msgspec.json.decode(body, type=kind) for body in bodies]


def read_days(
    connection: Connection, subject: str, first: date = date.min, last: date = date.max
) -> list[Day]:
    return read_dated(connection, schema.days, Day, subject, first, last)


def read_days_of(
    connection: Connection, subjects: Collection[str], first: date, last: date
) -> Iterator[tuple[str, list[Day]]]:
    """For those who have any. One subject at a time, since a page's worth sets off the garbage collector."""
    days = schema.days.c
    query = select(days.subject, days.body).where(days.subject.in_(subjects), days.date.between(first, last))
    rows = connection.execute(query.order_by(days.subject, days.date)).all()
    for subject, own in groupby(rows, key=itemgetter(0)):
        yield subject, [msgspec.json.decode(body, type=Day) for _, body in own]


def as_bout(
    subject: str, kind: BoutType, start_minute: int, end_minute: int, is_open: bool, retracted: bool = False
) -> Bout:
    return Bout(
        subject=subject,
        type=kind,
        start=time_of(start_minute),
        end=time_of(end_minute),
        minutes=end_minute - start_minute,
        open=is_open,
        retracted=retracted,
    )


def read_bouts(
    connection: Connection,
    subject: str,
    first_minute: int = 0,
    last_minute: int = 2**31 - 1,
    kind: BoutType | None = None,
    after: tuple[int, str] | None = None,
    limit: int | None = None,
) -> list[Bout]:
    """The bouts that overlap those minutes. `after` is the start minute and type of the last one seen."""
    bouts = schema.bouts.c
    query = select(bouts.type, bouts.start_minute, bouts.end_minute, bouts.open).where(
        bouts.subject == subject, bouts.start_minute <= last_minute, bouts.end_minute > first_minute
    )
    if kind is not None:
        query = query.where(bouts.type == kind)
    if after is not None:
        query = query.where(tuple_(bouts.start_minute, bouts.type) > after)
    rows = connection.execute(query.order_by(bouts.start_minute, bouts.type).limit(limit))
    return [as_bout(subject, *row) for row in rows]


def read_alerts(connection: Connection, subject: str) -> list[Alert]:
    """The alerts that were sent."""
    alerts = schema.alerts.c
    query = select(alerts.body).where(alerts.subject == subject, alerts.withheld.is_(None))
    bodies = connection.scalars(query.order_by(alerts.minute, alerts.id))
    return [msgspec.json.decode(body, type=Alert) for body in bodies]
