"""What each member of staff has asked to be told, and the lease that lets one process at a time tell them."""

from collections.abc import Collection
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, Row, func, select

from actistream.profile import ClockTime, find_zone
from actistream.store.inserts import insert_new
from actistream.store.reach import Reach
from actistream.store.schema import alerts
from actistream.store.schema.teams import staff, subscriptions

Mode = Literal["off", "alerts", "digest"]

_own, _alerts = subscriptions.c, alerts.c


class Wishes(Struct, frozen=True, forbid_unknown_fields=True):
    """`channel` is an Apprise URL. Without one, messages go by mail."""

    mode: Mode = "off"
    only_assigned: bool = False
    digest_time: ClockTime = "07:00"
    timezone: str = "UTC"
    channel: str | None = None

    def __post_init__(self) -> None:
        find_zone(self.timezone)


class Subscription(NamedTuple):
    staff: str
    wishes: Wishes
    cursor: int = 0
    due_at: float = 0
    lease_until: float = 0
    failures: int = 0
    last_error: str | None = None
    last_sent_at: float | None = None


class Waiting(NamedTuple):
    """Alerts that nobody has acknowledged: in `total`, and those that are `new` since a cursor."""

    total: int
    new: int


def read_subscription(connection: Connection, staff_id: str) -> Subscription | None:
    row = connection.execute(select(subscriptions).where(_own.staff == staff_id)).first()
    return None if row is None else _as_subscription(row)


def save_subscription(
    connection: Connection, staff_id: str, wishes: Wishes, cursor: int, due_at: float
) -> None:
    """A lease stays with its holder."""
    values = {
        **msgspec.structs.asdict(wishes),
        "cursor": cursor,
        "due_at": due_at,
        "failures": 0,
        "last_error": None,
    }
    insert_new(connection, subscriptions, [{"staff": staff_id, "lease_until": 0, **values}])
    connection.execute(subscriptions.update().where(_own.staff == staff_id).values(values))


def staff_due(connection: Connection, newest: int, now_s: float) -> list[str]:
    query = select(_own.staff).where(*_available(now_s), (_own.mode == "digest") | (_own.cursor < newest))
    return list(connection.scalars(query.order_by(_own.due_at)))


def lease(connection: Connection, staff_id: str, now_s: float, until_s: float) -> Subscription | None:
    """None if it is not due, or is leased to another."""
    claim = (
        subscriptions.update().where(_own.staff == staff_id, *_available(now_s)).values(lease_until=until_s)
    )
    row = connection.execute(claim.returning(subscriptions)).first()
    return None if row is None else _as_subscription(row)


def release(connection: Connection, leased: Subscription, outcome: Subscription) -> None:
    """Ends the lease. A time that was chosen during it stands."""
    held = subscriptions.update().where(_own.staff == leased.staff, _own.lease_until == leased.lease_until)
    connection.execute(held.where(_own.due_at == leased.due_at).values(due_at=outcome.due_at))
    connection.execute(held.where(_own.cursor < outcome.cursor).values(cursor=outcome.cursor))
    connection.execute(
        held.values(
            lease_until=0,
            failures=outcome.failures,
            last_error=outcome.last_error,
            last_sent_at=outcome.last_sent_at,
        )
    )


def count_waiting(
    connection: Connection, reach: Reach, types: Collection[str], after: int, through: int
) -> Waiting:
    query = select(func.count(), func.count().filter(_alerts.sequence > after)).where(
        _alerts.type.in_(types),
        _alerts.acknowledged_at.is_(None),
        _alerts.sequence <= through,
        *reach.conditions(_alerts.subject),
    )
    return Waiting(*connection.execute(query).one())


def _available(now_s: float) -> list[ColumnElement[bool]]:
    active = select(staff.c.id).where(staff.c.disabled_at.is_(None))
    return [_own.mode != "off", _own.staff.in_(active), _own.due_at <= now_s, _own.lease_until <= now_s]


def _as_subscription(row: Row[Any]) -> Subscription:
    values = row._asdict()
    wishes = Wishes(**{name: values.pop(name) for name in Wishes.__struct_fields__})
    return Subscription(wishes=wishes, **values)
