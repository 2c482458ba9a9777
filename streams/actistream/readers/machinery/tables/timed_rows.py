"""The chosen rows of a table with their times, from a column or from their number."""

from collections.abc import Iterator

import numpy as np

from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.tables.selection import chosen_rows
from actistream.readers.machinery.tables.table import Batch, Table
from actistream.readers.machinery.tables.times import RowTimes
from actistream.readers.machinery.zones import NO_TIME, Times


def timed_batches(
    recording: Recording, table: Table, interval_ns: float | None
) -> Iterator[tuple[Times, Batch]]:
    """With `interval_ns`, rows are that far apart from the start, whatever their own times."""
    row_times = RowTimes(recording, table) if "time" in table.columns.index else None
    start_ns, row = None, 0
    for batch in chosen_rows(recording, table):
        if interval_ns is None:
            assert row_times is not None
            yield row_times.read(batch), batch
            continue
        if start_ns is None:
            start_ns = _find_start(recording, table, row_times, batch)
        count = len(next(iter(batch.values())))
        yield start_ns + np.round(np.arange(row, row + count) * interval_ns).astype(np.int64), batch
        row += count


def _find_start(recording: Recording, table: Table, row_times: RowTimes | None, first: Batch) -> int:
    if recording.options.start is None:
        if row_times is not None:
            stamps = row_times.read(first)
            return int(stamps[stamps != NO_TIME][0])
        if table.clock is not None and table.clock.local_start_ns is not None:
            return int(recording.from_device_clock(np.array([table.clock.local_start_ns]))[0])
    recording.keep_clock()
    return recording.start_ns("it has no time column (or name one with --columns time=NAME)")
