"""Figures about the service, a row for each measure and slot of five minutes, shared by all gateways."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

from sqlalchemy import ColumnElement, Connection, case, func, select
from sqlalchemy.dialects import postgresql, sqlite

from actistream.store.schema import subjects
from actistream.store.schema.operations import service_history

SLOT_MINUTES = 5
# `taken` is Kafka's running total. `refused` were told to their senders, and `refused_later` were not.
Measure = Literal["accepted", "taken", "lag", "latency_s", "refused", "refused_later"]

_history = service_history.c


def slot_of(time_s: float) -> int:
    """The minute at which the slot starts."""
    return int(time_s // (60 * SLOT_MINUTES)) * SLOT_MINUTES


def add_counts(connection: Connection, slot: int, counts: Mapping[Measure, float]) -> None:
    """For what each process counts by itself."""
    for measure, count in counts.items():
        _merge(connection, slot, measure, count, _history.value + count)


def keep_peaks(connection: Connection, slot: int, peaks: Mapping[Measure, float]) -> None:
    """For what every process sees alike."""
    # In one order, so that two gateways cannot each hold a row that the other waits for.
    for measure, peak in sorted(peaks.items()):
        _merge(connection, slot, measure, peak, case((_history.value > peak, _history.value), else_=peak))


def forget_before(connection: Connection, slot: int) -> None:
    connection.execute(service_history.delete().where(_history.start_minute < slot))


def read_history(connection: Connection, first_slot: int) -> dict[Measure, dict[int, float]]:
    """By measure and slot."""
    history: dict[Measure, dict[int, float]] = defaultdict(dict)
    for row in connection.execute(select(service_history).where(_history.start_minute >= first_slot)):
        history[row.measure][row.start_minute] = row.value
    return history


def last_heard_at(connection: Connection) -> float | None:
    """When anyone's data last came through both stages."""
    heard_at: float | None = connection.scalar(select(func.max(subjects.c.heard_at)))
    return heard_at


def _merge(
    connection: Connection, slot: int, measure: Measure, first: float, merged: ColumnElement[float]
) -> None:
    insert = postgresql.insert if connection.dialect.name == "postgresql" else sqlite.insert
    statement = insert(service_history).values(start_minute=slot, measure=measure, value=first)
    keys = list(service_history.primary_key)
    connection.execute(statement.on_conflict_do_update(index_elements=keys, set_={"value": merged}))
