"""From the rows of any table to records."""

import re
from collections.abc import Iterator

import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.acceleration import Axes, Chunk, accel_records
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import heart_rate_records
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.tables.cells import numbers
from actistream.readers.machinery.tables.columns import RAW, check_given, listed
from actistream.readers.machinery.tables.epoch_rows import series_records
from actistream.readers.machinery.tables.meanings import review_columns
from actistream.readers.machinery.tables.table import Batch, Table
from actistream.readers.machinery.tables.timed_rows import timed_batches
from actistream.readers.machinery.zones import NO_TIME, SECOND, Times
from actistream.readers.options import g_per_unit
from actistream.records import HeartRate, Record

_FITABASE_HEADER = re.compile(r"id,(?:activity(?:minute|hour|date|day),|time,value$)")


def table_records(recording: Recording, table: Table) -> Iterator[Record]:
    columns = table.columns
    check_given(table.header, recording.options.columns)
    review_columns(recording, table)
    if not columns.has_data:
        raise NothingToRead(
            f"it has no columns x, y and z, steps, counts or bpm, only {listed(table.header)}; if they have "
            "other names, give them with --columns"
        )
    _recognise(recording, table)
    return _raw_records(recording, table) if columns.is_raw else series_records(recording, table)


def _recognise(recording: Recording, table: Table) -> None:
    columns = table.columns
    names = [name.strip().lower() for name in table.header]
    recording.notes.columns = {role: table.header[number].strip() for role, number in columns.index.items()}
    measures = {columns.minutes_measure} if columns.minutes else set(columns.index)
    if names[0] == "phone timestamp":
        recording.recognise("Polar Sensor Logger text", "polar")
    elif _FITABASE_HEADER.match(",".join(names)):
        recording.recognise("Fitabase CSV", "fitbit")
    elif "axis1" in measures and not measures & {"axis3", "magnitude", "counts"}:
        # Only devices for the hip record fewer than three axes.
        recording.usual_placement = "waist"


def raw_chunks(recording: Recording, table: Table) -> Iterator[tuple[Times, Axes, Batch]]:
    index = table.columns.index
    rate_hz = recording.options.rate_hz
    interval_ns = None if rate_hz is None else SECOND / rate_hz
    if interval_ns is None and "time" not in index:
        interval_ns = table.clock.interval_ns if table.clock else None
        if interval_ns is None:
            raise UserError(
                "it has no time column; name one with --columns time=NAME, or give --rate and --start"
            )
    for times, batch in timed_batches(recording, table, interval_ns):
        yield times, np.array([numbers(recording, batch[index[axis]], table.decimal) for axis in RAW]), batch


def _raw_records(recording: Recording, table: Table) -> Iterator[Record]:
    pulses: list[HeartRate] = []

    def chunks() -> Iterator[Chunk]:
        for times, axes, batch in raw_chunks(recording, table):
            yield times, axes
            if "bpm" in table.columns.index:
                bpm = numbers(recording, batch[table.columns.index["bpm"]], table.decimal)
                rows = np.flatnonzero(~np.isnan(bpm) & (times != NO_TIME))
                rows = rows[np.unique(times[rows] // SECOND, return_index=True)[1]]
                placed, kept = recording.place(times[rows])
                pulses.extend(heart_rate_records(recording, placed, bpm[rows][kept]))

    unit = table.columns.units.get("x", "")
    for record in accel_records(recording, chunks(), unit if g_per_unit(unit) else None):
        yield record
        yield from pulses
        pulses.clear()
    yield from pulses
