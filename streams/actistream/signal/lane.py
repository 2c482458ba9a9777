"""A lane: one unbroken stream of a device's samples, with the tracker that follows it."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from math import floor

import msgspec
import numpy as np
from msgspec import Struct

from actimodels.placement import Placement
from actimodels.signal.motion import MotionMinute, MotionTracker
from actistream.signal.runs import (
    JITTER_NS,
    MINUTE_NS,
    SECOND_NS,
    Run,
    Samples,
    Times,
    grid_times,
    tally_intervals,
)

NO_LIMIT = 2**63 - 1
# Starts are usually rounded to the millisecond. A larger difference from the grid is the clock's own.
ROUNDING_NS = 1_000_000
_RATE_TOLERANCE = 0.1
_HALF_SECOND_NS = SECOND_NS // 2
# 4.25 Hz, so that a sensor at the slowest rate may drop a sample now and then, and one at 4 Hz never passes.
_SPARSE_NS = 235_000_000
_ENOUGH_INTERVALS = 40


class Grid(Struct, array_like=True, frozen=True):
    """Sample times at a fixed rate."""

    origin_ns: int
    rate_hz: float

    def index_of(self, time_ns: int) -> int | None:
        position = (time_ns - self.origin_ns) * self.rate_hz / SECOND_NS
        index = round(position)
        return index if abs(position - index) * SECOND_NS <= ROUNDING_NS * self.rate_hz else None

    def time_of(self, index: int) -> int:
        """As `grid_times` gives it."""
        return self.origin_ns + floor(index * (SECOND_NS / self.rate_hz) + 0.5)

    def align(self, run: Run) -> Run | None:
        """The run with the grid's exact times, if it lies on the grid."""
        if run.rate_hz != self.rate_hz or (first := self.index_of(run.first_ns)) is None:
            return None
        steps = np.rint((run.times_ns - run.first_ns) * (self.rate_hz / SECOND_NS)).astype(np.int64)
        times_ns = grid_times(self.origin_ns, self.rate_hz, first, steps.item(-1) + 1)
        return run._replace(times_ns=times_ns[steps])


class Lane(Struct, array_like=True, dict=True):
    """Owns the time from `start_ns` to `stop_ns`, and may grow as far as `limit_ns`.

    A tracker reports each second whose midpoint it covers, so the lane owns those seconds whole: pieces of
    two lanes that shared a second would replace one another.
    `unpublished_at` is when it last took samples, or None once its unfinished minutes have been previewed.
    `intervals` has, for each recent minute, how many intervals between samples ended in it, and their sum.
    """

    rate_hz: float | None
    grid: Grid | None
    start_ns: int
    last_ns: int
    limit_ns: int
    unpublished_at: float | None = None
    saved_tracker: bytes = b""
    intervals: dict[int, tuple[int, int]] = {}

    # A lane left behind is carried as bytes, and costs nothing until its backlog comes.
    _tracker = None

    @classmethod
    def open(cls, placement: Placement, run: Run, limit_ns: int, before: "Lane | None") -> "Lane":
        first_second = (run.first_ns + _HALF_SECOND_NS - 1) // SECOND_NS
        lane = cls(run.rate_hz, None, min(run.first_ns, first_second * SECOND_NS), run.first_ns, limit_ns)
        lane._tracker = MotionTracker(placement, run.rate_hz, before.tracker.learned() if before else None)
        return lane

    @property
    def tracker(self) -> MotionTracker:
        if self._tracker is None:
            self._tracker = MotionTracker.restore(msgspec.msgpack.decode(self.saved_tracker))
        return self._tracker

    @property
    def stop_ns(self) -> int:
        period_ns = round(SECOND_NS / self.rate_hz) if self.rate_hz else JITTER_NS
        stop_second = (self.last_ns + period_ns + _HALF_SECOND_NS) // SECOND_NS
        return max(self.last_ns + ROUNDING_NS, stop_second * SECOND_NS)

    @property
    def has_one_sample(self) -> bool:
        return bool(self.intervals) and not any(count for count, _ in self.intervals.values())

    def is_sparse(self, minute: int) -> bool:
        """Whether the samples of a minute that was just given are too far apart to show steps."""
        count, total_ns = self.intervals.get(minute, (0, 0))
        if count < _ENOUGH_INTERVALS:
            earlier_count, earlier_ns = self.intervals.get(minute - 1, (0, 0))
            count, total_ns = count + earlier_count, total_ns + earlier_ns
        return total_ns > count * _SPARSE_NS

    def save(self) -> None:
        if not self.saved_tracker:
            self.saved_tracker = msgspec.msgpack.encode(self.tracker.state())

    def keep_one_form(self, running: bool) -> None:
        """After `save`, which has left it in both."""
        if not running:
            self._tracker = None
        elif self._tracker is not None:
            self.saved_tracker = b""

    def suits(self, run: Run) -> bool:
        return not (run.rate_hz and self.rate_hz) or abs(run.rate_hz / self.rate_hz - 1) <= _RATE_TOLERANCE

    def take_next(
        self, start_ns: int, rate_hz: float, xyz: Samples, now_s: float
    ) -> list[MotionMinute] | None:
        """Take fixed-rate samples if they are exactly the next on the grid, as nearly all are."""
        grid = self.grid
        if grid is None or grid.rate_hz != rate_hz or (first := grid.index_of(start_ns)) is None:
            return None
        if not 0 < start_ns - self.last_ns < 1.5 * SECOND_NS / rate_hz or self.limit_ns != NO_LIMIT:
            return None
        times_ns = grid_times(grid.origin_ns, grid.rate_hz, first, len(xyz))
        if times_ns.item(0) <= self.last_ns:
            return None
        minutes, last_ns = self.tracker.update(times_ns, xyz, check_units=False), times_ns.item(-1)
        if not self._tally_within_minute(len(xyz), last_ns):
            self._tally(times_ns)
        self.last_ns, self.unpublished_at, self.saved_tracker = last_ns, now_s, b""
        return minutes

    def take(self, run: Run, now_s: float, unbroken: bool = False) -> list[MotionMinute]:
        minutes = self.tracker.update(run.times_ns, run.xyz, check_units=False)
        if not (unbroken and self._tally_within_minute(len(run.xyz), run.last_ns)):
            self._tally(run.times_ns)
        self.last_ns, self.unpublished_at, self.saved_tracker = run.last_ns, now_s, b""
        return minutes

    def note_next(self, first: int, count: int, last_ns: int, now_s: float) -> None:
        """As `take_next`, for samples of the grid that the tracker has been given already."""
        if not (
            self._tally_within_minute(count, last_ns) or self._tally_into_next_minute(first, count, last_ns)
        ):
            assert self.grid
            self._tally(grid_times(self.grid.origin_ns, self.grid.rate_hz, first, count))
        self.last_ns, self.unpublished_at, self.saved_tracker = last_ns, now_s, b""

    def _tally_within_minute(self, more: int, last_ns: int) -> bool:
        """For unbroken samples. False, with nothing done, unless they end in a minute that has begun."""
        minute = self.last_ns // MINUTE_NS
        count, total_ns = self.intervals.get(minute, (0, 0))
        if not count or last_ns // MINUTE_NS != minute:
            return False
        self.intervals[minute] = count + more, total_ns + last_ns - self.last_ns
        return True

    def _tally_into_next_minute(self, first: int, count: int, last_ns: int) -> bool:
        """For unbroken samples of the grid. False, with nothing done, unless they end in the next minute."""
        assert self.grid
        minute = self.last_ns // MINUTE_NS
        if last_ns // MINUTE_NS != minute + 1:
            return False
        before = bisect_left(range(first, first + count), (minute + 1) * MINUTE_NS, key=self.grid.time_of)
        edge_ns = self.grid.time_of(first + before - 1) if before else self.last_ns
        tallies = [(minute, before, edge_ns - self.last_ns), (minute + 1, count - before, last_ns - edge_ns)]
        self._add_tallies(tallies if before else tallies[1:])
        return True

    def _tally(self, times_ns: Times) -> None:
        """A dropout counts for half a second at most, since it says nothing of the rate."""
        self._add_tallies(tally_intervals(times_ns, self.last_ns, _HALF_SECOND_NS).tolist())

    def _add_tallies(self, tallies: Iterable[Sequence[int]]) -> None:
        minute = self.last_ns // MINUTE_NS
        self.intervals = {number: tally for number, tally in self.intervals.items() if number >= minute - 2}
        for number, more, more_ns in tallies:
            count, total_ns = self.intervals.get(number, (0, 0))
            self.intervals[number] = count + more, total_ns + more_ns
