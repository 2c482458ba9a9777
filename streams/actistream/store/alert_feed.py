"""Sent alerts in commit order. A reader that remembers its last `sequence` misses none."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, select

from actistream.store.reach import Reach
from actistream.store.schema import alerts, counters

_alerts = alerts.c


class FeedItem(NamedTuple):
    sequence: int
    body: str


class Expiry(NamedTuple):
    """Alerts of these types are too late to pass on if they were raised before that time."""

    types: Collection[str]
    raised_before_s: float

    def condition(self) -> ColumnElement[bool]:
        return _alerts.type.in_(self.types) & (_alerts.raised_at < self.raised_before_s)


def newest_sequence(connection: Connection) -> int:
    """From the counter, which does not run back when alerts are deleted."""
    return connection.scalar(select(counters.c.value).where(counters.c.name == "alerts")) or 0


def read_fresh(
    connection: Connection,
    after: int,
    through: int,
    expiry: Expiry,
    *,
    reach: Reach,
    kind: str | None,
    limit: int,
) -> list[FeedItem]:
    conditions = [~expiry.condition(), *reach.conditions(_alerts.subject, few_rows=True)]
    if kind is not None:
        conditions.append(_alerts.type == kind)
    return read_feed(connection, after, through, *conditions, limit=limit)


def read_feed(
    connection: Connection, after: int, through: int, *conditions: ColumnElement[bool], limit: int
) -> list[FeedItem]:
    query = select(_alerts.sequence, _alerts.body).where(
        _alerts.sequence > after, _alerts.sequence <= through, *conditions
    )
    return [FeedItem(*row) for row in connection.execute(query.order_by(_alerts.sequence).limit(limit))]
