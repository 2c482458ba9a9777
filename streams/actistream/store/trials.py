"""Writing and reading the log of a trial."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec.structs import asdict
from sqlalchemy import Connection, bindparam, case, func, select

from actistream.clock import minute_of, time_of
from actistream.results.trial import Aftermath, DecisionPoint, LoggedPoint
from actistream.store.changes import Changes
from actistream.store.reach import Reach
from actistream.store.schema.portal import receipts
from actistream.store.schema.trials import decision_outcomes, decision_points

_points, _outcomes = decision_points.c, decision_outcomes.c
_WITH_OUTCOMES = decision_points.outerjoin(
    decision_outcomes, (_outcomes.subject == _points.subject) & (_outcomes.number == _points.number)
)
_DELIVERY = (
    select(receipts.c.step)
    .where(receipts.c.alert == _points.alert_id)
    .order_by(case({"answered": 0, "opened": 1, "delivered": 2, "sent": 3}, value=receipts.c.step, else_=4))
    .limit(1)
    .scalar_subquery()
)
_LOGGED = {**_points, "outcome": _outcomes.moved, "steps": _outcomes.steps, "delivery": _DELIVERY}
_DRAWN = (
    select(_points.number, _points.minute, _points.hour, _points.sent, _outcomes.trace)
    .select_from(_WITH_OUTCOMES)
    .where(
        _points.subject == bindparam("subject"),
        _points.minute.between(bindparam("first"), bindparam("last")),
        _points.available,
    )
)


class Drawn(NamedTuple):
    """An available point, with the trace of its aftermath if any has been seen."""

    number: int
    minute: int
    hour: float
    sent: bool
    trace: bytes | None


def put_entry(changes: Changes, entry: DecisionPoint | Aftermath, now_s: float) -> None:
    row, table = asdict(entry), decision_outcomes
    if isinstance(entry, DecisionPoint):
        row["minute"], row["logged_at"], table = minute_of(row.pop("time")), now_s, decision_points
    changes.upserts.setdefault(table, []).append(row)


def read_drawn(connection: Connection, subject: str, minutes: range) -> list[Drawn]:
    bounds = {"subject": subject, "first": minutes.start, "last": minutes.stop - 1}
    return [Drawn(*row) for row in connection.execute(_DRAWN, bounds).all()]


def logged_subjects(connection: Connection, reach: Reach) -> list[str]:
    query = select(_points.subject).where(*reach.conditions(_points.subject)).distinct()
    return sorted(connection.scalars(query))


def read_log(connection: Connection, subject: str) -> list[LoggedPoint]:
    """In the order in which the points were decided."""
    names = [name for name in LoggedPoint.__struct_fields__ if name != "time"]
    query = select(_points.minute, *(_LOGGED[name] for name in names)).select_from(_WITH_OUTCOMES)
    rows = connection.execute(query.where(_points.subject == subject).order_by(_points.number)).all()
    return [LoggedPoint(time=time_of(minute), **dict(zip(names, row, strict=True))) for minute, *row in rows]


def read_available(connection: Connection, reach: Reach, fields: Sequence[str]) -> list[tuple[Any, ...]]:
    """Those fields of `LoggedPoint`, for every available point."""
    query = select(*(_LOGGED[name] for name in fields)).select_from(_WITH_OUTCOMES)
    query = query.where(_points.available, *reach.conditions(_points.subject))
    return [tuple(row) for row in connection.execute(query.order_by(_points.subject, _points.number))]


def count_unavailable(connection: Connection, reach: Reach) -> Counter[str]:
    """By the reason."""
    query = select(_points.reason, func.count()).where(~_points.available, *reach.conditions(_points.subject))
    return Counter(dict(connection.execute(query.group_by(_points.reason)).all()))
