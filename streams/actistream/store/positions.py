"""How far into Kafka's logs the store's contents reach. A backup keeps that, so a restore knows its gap."""

from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import Connection, Select, select

from actistream.store.inserts import upsert
from actistream.store.schema import counters

_PREFIX = "kafka/"


def read_positions(connection: Connection, names: Collection[str]) -> dict[str, int]:
    """Of those that are stored."""
    return _by_name(connection, _named(names))


def lock_positions(connection: Connection, names: Collection[str]) -> dict[str, int]:
    return _by_name(connection, _named(names).order_by(counters.c.name).with_for_update())


def save_positions(connection: Connection, positions: Mapping[str, int]) -> None:
    rows = [{"name": _PREFIX + name, "value": value} for name, value in sorted(positions.items())]
    upsert(connection, counters, rows)


def _named(names: Collection[str]) -> Select[Any]:
    return select(counters).where(counters.c.name.in_([_PREFIX + name for name in names]))


def _by_name(connection: Connection, query: Select[Any]) -> dict[str, int]:
    return {row.name.removeprefix(_PREFIX): row.value for row in connection.execute(query)}
