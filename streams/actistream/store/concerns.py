"""Keeping and reading the problems that are still going on."""

from collections.abc import Collection, Sequence

import msgspec
from sqlalchemy import Connection, select

from actistream.results.concern import Concern
from actistream.store.schema.concerns import concerns


def replace_concerns(connection: Connection, subject: str, current: Sequence[Concern]) -> None:
    connection.execute(concerns.delete().where(concerns.c.subject == subject))
    if current:
        connection.execute(concerns.insert(), [msgspec.structs.asdict(concern) for concern in current])


def read_concerns(connection: Connection, subjects: Collection[str]) -> list[Concern]:
    """Oldest first."""
    query = select(concerns).where(concerns.c.subject.in_(subjects))
    rows = connection.execute(query.order_by(concerns.c.since, concerns.c.type, concerns.c.measure))
    return [Concern(**row._asdict()) for row in rows]
