"""From the outbox table to the result topics."""

from collections.abc import Callable, Sequence
from itertools import accumulate

from sqlalchemy import Connection, Integer, any_, bindparam, delete, func, select
from sqlalchemy.dialects.postgresql import ARRAY

from actistream.store.inserts import is_among
from actistream.store.schema import outbox

BATCH_ROWS = 1000
_RELAY_LOCK = 0x6F757462
# Subjects fall into this many shares, so this many workers can relay at once.
_SHARES = 16
_SHARE = func.hashtext(outbox.c.subject, type_=Integer).bitwise_and(_SHARES - 1)

_GIVEN_SHARES = bindparam("shares", type_=ARRAY(Integer))
_OLDEST = (
    select(outbox.c.id, outbox.c.topic, outbox.c.subject, outbox.c.body)
    .order_by(outbox.c.id)
    .limit(BATCH_ROWS)
)
_OLDEST_OF_SHARES = _OLDEST.where(any_(_GIVEN_SHARES) == _SHARE)
_FRONT = (
    select(outbox.c.id, _SHARE.label("share")).order_by(outbox.c.id).limit(_SHARES * BATCH_ROWS).subquery().c
)
_WAITING = (
    select(_FRONT.share, func.count().label("rows")).group_by(_FRONT.share).order_by(func.min(_FRONT.id))
)
_GIVEN_SHARE = func.unnest(_GIVEN_SHARES).column_valued()
# A worker of 0.2.0 relays every share under the first of these locks.
_LOCK_FREE = (
    select(_GIVEN_SHARE)
    .where(
        func.pg_try_advisory_xact_lock_shared(_RELAY_LOCK),
        func.pg_try_advisory_xact_lock(_RELAY_LOCK, _GIVEN_SHARE),
    )
    .limit(bindparam("wanted", type_=Integer))
)

# A topic without its prefix, a subject and a JSON body.
Result = tuple[str, str, str]


def relay(connection: Connection, deliver: Callable[[Sequence[Result]], None]) -> int:
    """Deliver the oldest rows and delete them, in the caller's transaction. Returns how many.

    A subject's rows are written under its row lock and taken by one relay at a time, so they leave in order.
    """
    if connection.dialect.name != "postgresql":
        rows = connection.execute(_OLDEST).all()
    elif shares := _claim_shares(connection):
        rows = connection.execute(_OLDEST_OF_SHARES, {"shares": list(shares)}).all()
    else:
        return 0
    if rows:
        deliver([(topic, subject, body) for _, topic, subject, body in rows])
        # Not "up to the last id": a lower one may belong to a transaction that has not committed yet.
        connection.execute(delete(outbox).where(is_among(connection, outbox.c.id, [row[0] for row in rows])))
    return len(rows)


def _claim_shares(connection: Connection) -> Sequence[int]:
    """Lock as many free shares as fill a batch, those that have waited longest first."""
    waiting = connection.execute(_WAITING).all()
    if not waiting:
        return []
    wanted = 1 + sum(total < BATCH_ROWS for total in accumulate(each.rows for each in waiting))
    return connection.scalars(
        _LOCK_FREE, {"shares": [each.share for each in waiting], "wanted": wanted}
    ).all()


def outbox_age_s(connection: Connection, now_s: float) -> float:
    """How long the oldest result has waited, or 0 with none waiting."""
    created_at = connection.scalar(select(outbox.c.created_at).order_by(outbox.c.id).limit(1))
    return 0.0 if created_at is None else max(0.0, now_s - created_at)


def count_waiting(connection: Connection) -> tuple[int, float | None]:
    """How many results wait, and since when the oldest has."""
    count, oldest_at = connection.execute(select(func.count(), func.min(outbox.c.created_at))).one()
    return count, oldest_at
