"""Which alerts are open, acknowledged or in the history of nudges, and in what order they are shown."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, case, func, or_, select

from actistream.store.reach import EVERYONE, Reach
from actistream.store.schema import alerts

View = Literal["open", "acknowledged", "nudges"]

# A nudge is for the patient. It stays in sight for a while, and nobody has to acknowledge it.
NUDGE_OPEN_MINUTES = 60
# A nudge is dated when the limit was reached, which a slow sync may reveal this much later.
_LATEST_NUDGE_MINUTES = 120
_NUDGE_HISTORY_MINUTES = 7 * 1440

_alerts = alerts.c


class InboxTypes(NamedTuple):
    """`for_the_team` is gravest first, and includes the `urgent`.

    `while_silent` are the types that hold only while a device is silent.
    """

    for_the_team: Sequence[str]
    urgent: Sequence[str]
    nudges: Sequence[str]
    while_silent: Sequence[str]

    @property
    def by_gravity(self) -> list[str]:
        return [*self.for_the_team, *self.nudges]


class InboxFilter(NamedTuple):
    view: View
    reach: Reach = EVERYONE
    type: str | None = None


def is_open(types: InboxTypes, now_s: float) -> ColumnElement[bool]:
    """Each branch is a range of the index, so the nudges of past years are never read."""
    since_s = now_s - 60 * NUDGE_OPEN_MINUTES
    recent = and_(_alerts.minute >= int(since_s // 60) - _LATEST_NUDGE_MINUTES, _alerts.raised_at >= since_s)
    return and_(
        or_(_unacknowledged(types.for_the_team), and_(_unacknowledged(types.nudges), recent)),
        _alerts.withheld.is_(None),
    )


def count_unacknowledged(connection: Connection, types: Sequence[str], reach: Reach) -> int:
    query = select(func.count()).where(is_unacknowledged(types), *reach.conditions(_alerts.subject))
    return connection.execute(query).scalar_one()


def count_in_view(connection: Connection, types: InboxTypes, chosen: InboxFilter, now_s: float) -> int:
    return connection.execute(select(func.count()).where(*_conditions(types, chosen, now_s))).scalar_one()


def ids_in_view(
    connection: Connection, types: InboxTypes, chosen: InboxFilter, now_s: float, offset: int, limit: int
) -> list[str]:
    """Newest first, except that open urgent alerts precede the team's others, and those precede nudges."""
    precedence = case((_alerts.type.in_(types.urgent), 0), (_alerts.type.in_(types.nudges), 2), else_=1)
    order = {
        "open": (precedence, _alerts.minute.desc()),
        "acknowledged": (_alerts.acknowledged_at.desc(),),
        # The first is always null here, but lets PostgreSQL follow the index.
        "nudges": (_alerts.acknowledged_at.desc(), _alerts.minute.desc()),
    }[chosen.view]
    query = select(_alerts.id).where(*_conditions(types, chosen, now_s)).order_by(*order, _alerts.id)
    return list(connection.scalars(query.limit(limit).offset(offset)))


def read_open_types(
    connection: Connection, types: InboxTypes, subjects: Collection[str]
) -> set[tuple[str, str]]:
    """Pairs of a subject and a type of which they have an alert that waits for the team."""
    query = select(_alerts.subject, _alerts.type).where(is_unacknowledged(types.for_the_team))
    return {(row.subject, row.type) for row in connection.execute(query.where(_alerts.subject.in_(subjects)))}


def read_silences(
    connection: Connection, types: InboxTypes, subjects: Collection[str]
) -> dict[str, tuple[str, str]]:
    """The type and id of each subject's newest alert about a silent device."""
    query = select(_alerts.subject, _alerts.type, _alerts.id).order_by(_alerts.minute)
    rows = (
        connection.execute(query.where(is_silence(types), _alerts.subject.in_(subjects))) if subjects else ()
    )
    return {row.subject: (row.type, row.id) for row in rows}


def is_silence(types: InboxTypes) -> ColumnElement[bool]:
    return and_(_alerts.type.in_(types.while_silent), _alerts.withheld.is_(None))


def is_unacknowledged(types: Sequence[str]) -> ColumnElement[bool]:
    return and_(_unacknowledged(types), _alerts.withheld.is_(None))


def _unacknowledged(types: Sequence[str]) -> ColumnElement[bool]:
    return and_(_alerts.type.in_(types), _alerts.acknowledged_at.is_(None))


def _conditions(types: InboxTypes, chosen: InboxFilter, now_s: float) -> list[ColumnElement[bool]]:
    conditions = [_in_view(types, chosen.view, now_s), *chosen.reach.conditions(_alerts.subject)]
    if chosen.type is not None:
        conditions.append(_alerts.type == chosen.type)
    return conditions


def _in_view(types: InboxTypes, view: View, now_s: float) -> ColumnElement[bool]:
    if view == "open":
        return is_open(types, now_s)
    if view == "acknowledged":
        return and_(_alerts.type.in_(types.by_gravity), _alerts.acknowledged_at > 0)
    return and_(_unacknowledged(types.nudges), _alerts.minute >= int(now_s // 60) - _NUDGE_HISTORY_MINUTES)
