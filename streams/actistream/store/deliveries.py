"""The messages that wait for each webhook, and the lease that lets one process at a time send them."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, exists, literal, select

from actistream.store.alert_feed import Expiry, newest_sequence
from actistream.store.reach import EVERYONE
from actistream.store.schema import alerts, deliveries, webhooks

_webhooks, _deliveries, _alerts = webhooks.c, deliveries.c, alerts.c


class Endpoint(NamedTuple):
    """A webhook, as it was when `lease_owner` leased it."""

    id: str
    url: str
    secret: str
    types: str
    subject: str | None
    cursor: int
    failures: int
    lease_owner: str
    panel: str | None = None

    def covers(self) -> list[ColumnElement[bool]]:
        """Conditions on an alert's subject."""
        return EVERYONE.narrowed(self.subject, self.panel).conditions(_alerts.subject, few_rows=True)


class Delivery(NamedTuple):
    sequence: int
    attempts: int
    body: str


class Failure(NamedTuple):
    """The message is due again at `retry_at`. With `pauses`, all of the endpoint's wait until then."""

    error: str | None
    retry_at: float
    pauses: bool = False
    disabled: str | None = None


def endpoints_with_work(connection: Connection, owner: str, now_s: float) -> set[str]:
    new = exists().where(_alerts.sequence > _webhooks.cursor)
    due = exists().where(_deliveries.webhook == _webhooks.id, _deliveries.due_at <= now_s)
    return set(connection.scalars(select(_webhooks.id).where(*_available(owner, now_s), new | due)))


def lease(
    connection: Connection, webhook_id: str, owner: str, now_s: float, until_s: float
) -> Endpoint | None:
    """None if the endpoint is disabled, paused or leased to another."""
    claim = webhooks.update().where(_webhooks.id == webhook_id, *_available(owner, now_s))
    claim = claim.values(lease_owner=owner, lease_until=until_s)
    row = connection.execute(claim.returning(*(_webhooks[name] for name in Endpoint._fields))).first()
    return None if row is None else Endpoint(*row)


def release(connection: Connection, endpoint: Endpoint) -> None:
    _release(connection, endpoint)


def queue_new(connection: Connection, endpoint: Endpoint) -> None:
    """Queue the alerts past the endpoint's cursor that it asked for."""
    newest = newest_sequence(connection)
    if newest <= endpoint.cursor:
        return
    wanted = select(
        literal(endpoint.id), _alerts.sequence, literal(0), _alerts.raised_at, literal(0.0)
    ).where(_alerts.sequence > endpoint.cursor, _alerts.sequence <= newest, *endpoint.covers())
    if endpoint.types:
        wanted = wanted.where(_alerts.type.in_(endpoint.types.split()))
    columns = ["webhook", "sequence", "attempts", "queued_at", "due_at"]
    connection.execute(deliveries.insert().from_select(columns, wanted))
    connection.execute(webhooks.update().where(_webhooks.id == endpoint.id).values(cursor=newest))


def next_due(
    connection: Connection, endpoint: Endpoint, expiry: Expiry, now_s: float
) -> tuple[Delivery | None, int]:
    """The next message, and how many were dropped on the way: expired, erased or gone from the panel."""
    own = _deliveries.webhook == endpoint.id
    wanted = and_(~expiry.condition(), *endpoint.covers())
    still_wanted = exists().where(_alerts.sequence == _deliveries.sequence, wanted)
    first = (
        select(_deliveries.sequence, _deliveries.attempts)
        .where(own, _deliveries.due_at <= now_s)
        .order_by(_deliveries.due_at, _deliveries.sequence)
        .limit(1)
        .subquery()
    )
    query = select(first, _alerts.body, wanted.label("wanted"))
    query = query.outerjoin_from(first, alerts, _alerts.sequence == first.c.sequence)
    dropped = 0
    while (row := connection.execute(query).first()) is not None:
        if row.body is not None and row.wanted:
            return Delivery(row.sequence, row.attempts, row.body), dropped
        dropped += connection.execute(deliveries.delete().where(own, ~still_wanted)).rowcount
    return None, dropped


def record_success(connection: Connection, endpoint: Endpoint, delivery: Delivery, now_s: float) -> None:
    """Also ends the lease."""
    _release(connection, endpoint, failures=0, last_error=None, last_success_at=now_s)
    connection.execute(deliveries.delete().where(_is(endpoint, delivery)))


def record_failure(connection: Connection, endpoint: Endpoint, delivery: Delivery, failure: Failure) -> None:
    """Also ends the lease."""
    changes: dict[str, object] = {"failures": endpoint.failures + 1, "last_error": failure.error}
    if failure.disabled is not None:
        changes["disabled"] = failure.disabled
    if failure.pauses:
        changes["paused_until"] = failure.retry_at
    _release(connection, endpoint, **changes)
    retry = deliveries.update().where(_is(endpoint, delivery))
    connection.execute(retry.values(attempts=delivery.attempts + 1, due_at=failure.retry_at))


def _available(owner: str, now_s: float) -> list[ColumnElement[bool]]:
    free = (_webhooks.lease_until <= now_s) | (_webhooks.lease_owner == owner)
    return [_webhooks.disabled.is_(None), _webhooks.paused_until <= now_s, free]


def _release(connection: Connection, endpoint: Endpoint, **changes: object) -> None:
    held = webhooks.update().where(_webhooks.id == endpoint.id, _webhooks.lease_owner == endpoint.lease_owner)
    connection.execute(held.values(lease_owner=None, lease_until=0, **changes))


def _is(endpoint: Endpoint, delivery: Delivery) -> ColumnElement[bool]:
    return (_deliveries.webhook == endpoint.id) & (_deliveries.sequence == delivery.sequence)
