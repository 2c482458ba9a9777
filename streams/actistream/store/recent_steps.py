"""The rows of steps that each connection sent lately, packed by UTC day."""

from collections.abc import Collection, Mapping

from sqlalchemy import Connection, select

from actistream.store.compression import compress, decompress
from actistream.store.inserts import upsert
from actistream.store.schema.connections import recent_steps

_own = recent_steps.c


def read_recent_steps(
    connection: Connection, subject: str, source: str, days: Collection[int]
) -> dict[int, bytes]:
    chosen = (_own.subject == subject, _own.source == source, _own.day.in_(days))
    rows = connection.execute(select(_own.day, _own.packed).where(*chosen))
    return {day: decompress(packed) for day, packed in rows}


def save_recent_steps(
    connection: Connection, subject: str, source: str, days: Mapping[int, bytes], now_s: float
) -> None:
    own = {"subject": subject, "source": source, "written_at": now_s}
    rows = [own | {"day": day, "packed": compress(packed, tightly=False)} for day, packed in days.items()]
    upsert(connection, recent_steps, rows)


def delete_recent_steps(connection: Connection, subject: str, source: str) -> None:
    connection.execute(recent_steps.delete().where(_own.subject == subject, _own.source == source))


def expire_recent_steps(connection: Connection, before_s: float) -> None:
    connection.execute(recent_steps.delete().where(_own.written_at < before_s))
