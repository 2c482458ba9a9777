"""The true times of samples, from timestamps that are rounded, cut to seconds, jittery or interrupted."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actistream.readers.machinery.zones import MILLISECOND, SECOND, Times

_FEWEST_TO_FIT = 10
# With more dropouts than one in this many samples, one record with offsets is cheaper than a record each.
_SAMPLES_PER_DROPOUT = 500


class Stretch(NamedTuple):
    """Rows `first` up to `end`, either at `rate_hz` from `start_ns` or at `offsets_ns` from it."""

    first: int
    end: int
    start_ns: int
    rate_hz: float | None = None
    offsets_ns: NDArray[np.float64] | None = None


class _Grid(NamedTuple):
    """Sample n is due at `origin_ns` + n / `rate_hz`; `used` of them have come."""

    origin_ns: int
    rate_hz: float
    tolerance_ns: float
    used: int = 0

    def errors(self, rows: NDArray[np.int64], times: Times) -> NDArray[np.float64]:
        return (times - self.next_ns) - rows * (SECOND / self.rate_hz)

    def fits(self, rows: NDArray[np.int64], times: Times) -> bool:
        errors = self.errors(rows, times)
        return bool(max(errors.max(), -errors.min()) <= self.tolerance_ns)

    @property
    def next_ns(self) -> int:
        return self.origin_ns + round(self.used * SECOND / self.rate_hz)


def typical_interval_ns(times: Times) -> float | None:
    """The usual time from one row to the next, counting rows that share a stamp; None if all share one."""
    steps = np.diff(np.sort(times))
    changes = np.flatnonzero(steps)
    if not len(changes):
        return None
    rows_per_stamp = np.diff(changes, prepend=-1)
    # Stamps rounded to the millisecond alternate about the interval, so the usual ones are averaged.
    usual = steps[changes][steps[changes] <= 2.5 * np.median(steps[changes])]
    return float(usual.mean() / np.median(rows_per_stamp))


class SampleClock:
    """Cuts blocks of timestamps into stretches. A rate that keeps fitting is carried from block to block.

    >>> stamps = np.round(np.arange(800) * 12.5).astype(np.int64) * MILLISECOND
    >>> [stretch.rate_hz for stretch in SampleClock().stretches(stamps)]
    [80.0]
    """

    def __init__(self) -> None:
        self._grid: _Grid | None = None

    def continuation(self, times: Times) -> Stretch | None:
        """The whole block as one stretch, if it simply goes on as before."""
        if self._grid is not None and self._grid.fits(np.arange(len(times)), times):
            return self._on_grid(self._grid, 0, len(times))
        return None

    def stretches(self, times: Times) -> Iterator[Stretch]:
        steps = np.diff(times)
        forward = steps[steps > 0]
        usual_step = float(np.median(forward)) if len(forward) else SECOND
        shared = len(forward) < 0.75 * len(steps)
        breaks = steps > (max(1.5 * usual_step, SECOND) if shared else 1.75 * usual_step)
        if not shared and np.count_nonzero(breaks) > 1 + len(steps) // _SAMPLES_PER_DROPOUT:
            breaks = steps > SECOND
        edges = [0, *(np.flatnonzero(breaks | (steps < 0)) + 1).tolist(), len(times)]
        for first, end in pairwise(edges):
            if shared:
                yield self._from_shared_stamps(times[first:end], first, usual_step)
            else:
                yield self._from_own_stamps(times[first:end], first)

    def _on_grid(self, grid: _Grid, first: int, count: int) -> Stretch:
        self._grid = grid._replace(used=grid.used + count)
        return Stretch(first, first + count, grid.next_ns, grid.rate_hz)

    def _from_own_stamps(self, times: Times, first: int) -> Stretch:
        rows = np.arange(len(times))
        if self._grid is not None and self._grid.fits(rows, times):
            return self._on_grid(self._grid, first, len(times))
        start_ns = int(times[0])
        offsets = times - start_ns
        if len(times) >= _FEWEST_TO_FIT and offsets[-1] > 0:
            resolution = 10 * MILLISECOND if not (offsets % (10 * MILLISECOND)).any() else MILLISECOND
            for rate_hz in _round_rates(rows[-1] * SECOND / offsets[-1]):
                grid = _Grid(start_ns, rate_hz, min(1.001 * resolution, 0.9 * SECOND / rate_hz))
                if grid.fits(rows, times):
                    return self._on_grid(grid, first, len(times))
        return Stretch(first, first + len(times), start_ns, offsets_ns=offsets.astype(np.float64))

    def _from_shared_stamps(self, times: Times, first: int, step_ns: float) -> Stretch:
        """Only a row where the stamp changes has a known time, to within one sample."""
        count = len(times)
        marks = np.flatnonzero(np.diff(times)) + 1
        marked = times[marks]
        if self._grid is not None:
            still_due = 0 <= self._grid.next_ns - times[0] < step_ns
            if still_due and (not len(marks) or self._grid.fits(marks, marked)):
                return self._on_grid(self._grid, first, count)
        if len(marks) < 2:
            period = step_ns / np.diff(marks, prepend=0, append=count).max()
            start_ns = int(marked[0] - marks[0] * period) if len(marks) else int(times[0])
            return Stretch(first, first + count, start_ns, offsets_ns=np.arange(count) * period)

        period = (marked[-1] - marked[0]) / (marks[-1] - marks[0])
        for rate_hz in _round_rates(SECOND / period):
            grid = _Grid(int(times[0]), rate_hz, 0.999 * SECOND / rate_hz)
            # No sample comes before its stamp, since stamps are cut and not rounded.
            grid = grid._replace(origin_ns=grid.origin_ns + round(grid.errors(marks, marked).max()))
            if grid.fits(marks, marked):
                return self._on_grid(grid, first, count)

        known = (marked - times[0]).astype(np.float64)
        begin = max(0.0, known[0] - marks[0] * period)
        finish = known[-1] + min(step_ns, (count - marks[-1]) * period)
        offsets = np.interp(np.arange(count), [0, *marks, count], [begin, *known, finish])
        return Stretch(first, first + count, int(times[0]) + round(begin), offsets_ns=offsets - begin)


def _round_rates(measured_hz: float) -> list[float]:
    """The rates to try, the roundest first."""
    rates = [round(float(measured_hz), digits) for digits in (0, 1, 2, 6)]
    return [rate for rate in dict.fromkeys(rates) if rate > 0]
