"""From rows of steps, counts and heart rate to records."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.tables.cells import distinct, flag_of, numbers
from actistream.readers.machinery.tables.columns import FLAGS, MEASURES
from actistream.readers.machinery.tables.device_rows import DeviceRows, Rows
from actistream.readers.machinery.tables.table import Batch, Table
from actistream.readers.machinery.tables.timed_rows import timed_batches
from actistream.readers.machinery.tables.times import RowTimes, time_unit_ns
from actistream.readers.machinery.zones import DAY, MINUTE, NO_TIME, SECOND, Times
from actistream.records import Record

_MOST_SOURCES = 16
# What the rows are is told from this many, since a night of seconds may hold nothing but zeros.
_ROWS_HELD = 200_000


def series_records(recording: Recording, table: Table) -> Iterator[Record]:
    columns = table.columns
    stated_ns = round(table.clock.interval_ns or 0) if table.clock else 0
    epoch_ns = (recording.options.epoch_s or 0) * SECOND or stated_ns
    interval_ns = None
    if "time" not in columns.index:
        if not epoch_ns and not columns.minutes:
            recording.assume("each row is one minute (--epoch)")
        epoch_ns = epoch_ns or MINUTE
        interval_ns = epoch_ns * (len(columns.minutes) or 1)

    end_times = RowTimes(recording, table, "end") if "end" in columns.index else None
    devices: dict[str, DeviceRows] = {}
    for stamps, batch in timed_batches(recording, table, interval_ns):
        stamps, measures = _measures(recording, table, stamps, batch)
        times, kept = recording.place(stamps)
        lengths = _lengths(recording, table, stamps, batch, end_times)
        rows = Rows(stamps, measures, lengths).chosen(kept)._replace(times=times)
        sources, source_rows = [""], np.zeros(len(times), np.int32)
        if "source" in columns.index and not columns.minutes:
            sources, source_rows = distinct(batch[columns.index["source"]])
            source_rows = source_rows[kept]
        for number in np.unique(source_rows).tolist():
            source = sources[number]
            if source not in devices:
                if len(devices) == _MOST_SOURCES:
                    raise UserError(
                        f"it names over {_MOST_SOURCES} devices; for one, give --columns source=-"
                    )
                devices[source] = DeviceRows(recording, table, source, epoch_ns)
            devices[source].hold(rows.chosen(source_rows == number))
        if sum(device.held for device in devices.values()) >= _ROWS_HELD:
            for device in devices.values():
                yield from device.release()
    for device in devices.values():
        yield from device.finish()


def _lengths(
    recording: Recording, table: Table, starts: Times, batch: Batch, end_times: RowTimes | None
) -> Times | None:
    """An end that is unknown counts as the start; one before it is a time of day past midnight."""
    columns = table.columns
    if end_times is not None:
        ends = end_times.read(batch)
        lengths = np.where((ends == NO_TIME) | (starts == NO_TIME), starts, ends) - starts
        return np.where(lengths < 0, lengths % DAY, lengths)
    if "duration" not in columns.index:
        return None
    unit_ns = time_unit_ns(columns.units.get("duration", "")) or SECOND
    durations = np.nan_to_num(numbers(recording, batch[columns.index["duration"]], table.decimal))
    return np.round(np.clip(durations, 0, 366 * DAY / unit_ns) * unit_ns).astype(np.int64)


def _measures(
    recording: Recording, table: Table, times: Times, batch: Batch
) -> tuple[Times, dict[str, Values]]:
    columns = table.columns
    if not columns.minutes:
        present = [name for name in MEASURES if name in columns.index]
        measures = {name: numbers(recording, batch[columns.index[name]], table.decimal) for name in present}
        flags = {name: _flags(batch[columns.index[name]]) for name in FLAGS if name in columns.index}
        if "off_wrist" in flags:
            flags["worn"] = 1 - flags.pop("off_wrist")
        if "worn" in flags:
            flags["contact"] = flags.pop("worn")
        return times, measures | flags
    values = np.column_stack([numbers(recording, batch[number], table.decimal) for number in columns.minutes])
    minutes = times[:, None] + np.arange(len(columns.minutes)) * MINUTE
    minutes[times == NO_TIME] = NO_TIME
    return minutes.ravel(), {columns.minutes_measure: values.ravel()}


def _flags(column: pa.Array) -> Values:
    cells, rows = distinct(column)
    return np.array([flag_of(cell) for cell in cells], np.float64)[rows]
