"""Epochs that carry no times, only follow one another from a start on a logger's clock."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, Values, epoch_records
from actistream.records import Record


def run_records(
    recording: Recording, local_start_ns: int | None, epoch_ns: int, chunks: Iterable[Mapping[str, Values]]
) -> Iterator[Record]:
    """Each chunk has the next values of each measure."""
    if local_start_ns is None:
        recording.keep_clock()
        next_ns = recording.start_ns("its start cannot be read")
    else:
        next_ns = int(recording.from_device_clock(np.array([local_start_ns]))[0])
    totals = MinuteTotals(recording)
    for measures in chunks:
        count = len(next(iter(measures.values())))
        # Nanoseconds run out in 2262, and what lies beyond is skipped anyway.
        times, kept = recording.place(min(next_ns, 2**62) + np.arange(count) * epoch_ns)
        next_ns += count * epoch_ns
        yield from epoch_records(totals, times, {name: of[kept] for name, of in measures.items()}, epoch_ns)
    yield from totals.finish()


def whole_values(recording: Recording, cells: list[bytes]) -> Values:
    """A cell that is no whole number is missing, and keeps its place in time."""
    values = np.array([float(cell) if cell.isdigit() else np.nan for cell in cells], np.float64)
    recording.skip("epochs that are not numbers", np.count_nonzero(np.isnan(values)))
    return values
