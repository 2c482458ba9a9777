"""From the outbox table to the result topics."""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection, delete, func, select

from actistream.store.schema import outbox

BATCH_ROWS = 1000
_RELAY_LOCK = 0x6F757462

# A topic without its prefix, a subject and a JSON body.
Result = tuple[str, str, str]


def relay(connection: Connection, deliver: Callable[[Sequence[Result]], None]) -> int:
    """Deliver the oldest rows and delete them, in the caller's transaction. Returns how many.

    One relay runs at a time, and a subject's rows are written under its row lock, so they leave in order.
    """
    is_postgresql = connection.dialect.name == "postgresql"
    if is_postgresql and not connection.scalar(select(func.pg_try_advisory_xact_lock(_RELAY_LOCK))):
        return 0
    rows = connection.execute(select(outbox).order_by(outbox.c.id).limit(BATCH_ROWS)).all()
    if rows:
        deliver([(row.topic, row.subject, row.body) for row in rows])
        # Not "up to the last id": a lower one may belong to a transaction that has not committed yet.
        connection.execute(delete(outbox).where(outbox.c.id.in_([row.id for row in rows])))
    return len(rows)


def outbox_age_s(connection: Connection, now_s: float) -> float:
    """How long the oldest result has waited, or 0 with none waiting."""
    created_at = connection.scalar(select(outbox.c.created_at).order_by(outbox.c.id).limit(1))
    return 0.0 if created_at is None else max(0.0, now_s - created_at)


def count_waiting(connection: Connection) -> tuple[int, float | None]:
    """How many results wait, and since when the oldest has."""
    count, oldest_at = connection.execute(select(func.count(), func.min(outbox.c.created_at))).one()
    return count, oldest_at
