"""An accelerometer record as runs: samples with rising times and no gap."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.signal.motion import MAX_GAP_S
from actistream.clock import nanoseconds_of
from actistream.records import Accel

SECOND_NS = 1_000_000_000
MINUTE_NS = 60 * SECOND_NS
MAX_GAP_NS = round(MAX_GAP_S * SECOND_NS)
# Stamped samples may be this far apart with none missing.
JITTER_NS = SECOND_NS // 4

Times = NDArray[np.int64]
Samples = NDArray[np.float32]


class Run(NamedTuple):
    """`rate_hz` is None where the device stamps each sample."""

    rate_hz: float | None
    times_ns: Times
    xyz: Samples

    @property
    def first_ns(self) -> int:
        return self.times_ns.item(0)

    @property
    def last_ns(self) -> int:
        return self.times_ns.item(-1)

    @property
    def period_ns(self) -> int:
        return round(SECOND_NS / self.rate_hz) if self.rate_hz else 0

    @property
    def duration_ns(self) -> int:
        return self.last_ns - self.first_ns + self.period_ns

    @property
    def spacing_ns(self) -> int:
        """The period, or the mean interval of stamped samples. 0 for a single one."""
        return self.period_ns or (self.last_ns - self.first_ns) // max(len(self.times_ns) - 1, 1)

    def later_by(self, offset_ns: int) -> "Run":
        return Run(self.rate_hz, self.times_ns + offset_ns, self.xyz)

    def between(self, start_ns: int, stop_ns: int) -> "Run | None":
        start, stop = self.times_ns.searchsorted((start_ns, stop_ns))
        if start >= stop:
            return None
        return Run(self.rate_hz, self.times_ns[start:stop], self.xyz[start:stop])


@kernel
def grid_times(origin_ns: int, rate_hz: float, first: int, count: int) -> Times:
    """The times of samples `first` onwards of a fixed-rate stream, the same however it is cut."""
    period_ns = SECOND_NS / rate_hz
    times_ns = np.empty(count, np.int64)
    for index in range(count):
        times_ns[index] = origin_ns + np.int64(np.floor((first + index) * period_ns + 0.5))
    return times_ns


@kernel
def has_empty_rows(xyz: Samples) -> bool:
    empty = False
    for row in range(len(xyz)):
        empty |= (xyz[row, 0] == 0) & (xyz[row, 1] == 0) & (xyz[row, 2] == 0)
    return empty


@kernel
def tally_intervals(times_ns: Times, before_ns: int, longest_ns: int) -> Times:
    """A row for each minute: its number, and how many intervals end in it and their sum, each capped."""
    first = times_ns[0] // MINUTE_NS
    tallies = np.zeros((times_ns[-1] // MINUTE_NS - first + 1, 3), np.int64)
    for time_ns in times_ns:
        tally = tallies[time_ns // MINUTE_NS - first]
        tally[0] = time_ns // MINUTE_NS
        tally[1] += time_ns > before_ns
        tally[2] += min(time_ns - before_ns, longest_ns)
        before_ns = time_ns
    return tallies


def runs_of(record: Accel, xyz: Samples) -> list[Run]:
    """Rows of (0, 0, 0) are what devices write for no sample, and are left out."""
    start_ns = nanoseconds_of(record.start)
    if record.offsets_ms is None and record.rate_hz:
        rate_hz: float | None = float(record.rate_hz)
        times_ns = grid_times(start_ns, float(record.rate_hz), 0, len(xyz))
    else:
        rate_hz = None
        times_ns = start_ns + np.rint(np.array(record.offsets_ms) * 1e6).astype(np.int64)
        if (times_ns[1:] == times_ns[:-1]).any():
            times_ns, xyz = _untie(times_ns, xyz)
    if has_empty_rows(xyz):
        present = xyz.any(axis=1)
        times_ns, xyz = times_ns[present], xyz[present]
    if not len(times_ns):
        return []
    cuts = [0, *(np.flatnonzero(times_ns[1:] - times_ns[:-1] > MAX_GAP_NS) + 1).tolist(), len(times_ns)]
    return [Run(rate_hz, times_ns[start:stop], xyz[start:stop]) for start, stop in pairwise(cuts)]


def _untie(times_ns: Times, xyz: Samples) -> tuple[Times, Samples]:
    """An odd repeated stamp is a repeated row. Where most repeat, the clock is coarser than the sampling."""
    stamps_ns, firsts, counts = np.unique(times_ns, return_index=True, return_counts=True)
    if len(stamps_ns) == 1 or len(stamps_ns) * 2 >= len(times_ns):
        return stamps_ns, xyz[firsts]
    tick_ns = min(np.diff(stamps_ns).min(), SECOND_NS)
    positions = np.arange(len(times_ns)) - np.repeat(firsts, counts)
    # The record may begin and end part of the way through a tick.
    shares = counts.copy()
    shares[[0, -1]] = counts.max()
    positions[: counts[0]] += shares[0] - counts[0]
    spread_ns, kept = np.unique(
        times_ns + positions * tick_ns // np.repeat(shares, counts), return_index=True
    )
    return spread_ns, xyz[kept]
