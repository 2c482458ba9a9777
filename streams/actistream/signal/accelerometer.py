"""One sensor's acceleration, put in order: repeats are trimmed, and a backlog runs beside the live stream."""

import msgspec
from msgspec import Struct

from actimodels.placement import Placement
from actimodels.signal.motion import MotionMinute
from actistream.clock import nanoseconds_of
from actistream.records import Accel
from actistream.signal import counting, troubles
from actistream.signal.held import HeldRun
from actistream.signal.lane import NO_LIMIT, Grid, Lane
from actistream.signal.packets import Tracked
from actistream.signal.restamping import Restamper
from actistream.signal.runs import JITTER_NS, MAX_GAP_NS, MINUTE_NS, SECOND_NS, Run, has_empty_rows, runs_of
from actistream.signal.troubles import Trouble

REORDER_WINDOW_NS = 30 * SECOND_NS
_MAX_LANES = 3
_MAX_HELD_RUNS, _MAX_HELD_BYTES = 128, 250_000
# Samples in a span that has been forgotten are processed again; their pieces replace, and never add.
_MAX_SPANS = 64
# So many lanes in a row that end with a single sample are a sensor too slow to make a stream.
_LONE_SAMPLES = 10
# A piece this long is worth a word when it is dropped.
_NOTABLE_S = 5

Output = list[MotionMinute]


class Accelerometer(Struct, array_like=True):
    """What is final depends only on the records and their order, never on the clock or on previews.

    The one exception is a clock that is set back, which is mended by when the records were sent.
    `lanes` are in order of use, `held` in order of time, and `spans` are the seconds of lanes that ended.
    `troubles` are for the caller to take.
    """

    placement: Placement
    lanes: list[Lane] = []
    held: list[HeldRun] = []
    spans: list[tuple[int, int]] = []
    received_ns: int = 0
    held_unpublished_at: float | None = None
    restamper: Restamper = msgspec.field(default_factory=Restamper)
    lone_samples: int = 0
    troubles: list[Trouble] = []

    @property
    def unpublished_at(self) -> float | None:
        earliest = self.held_unpublished_at
        for lane in self.lanes:
            if lane.unpublished_at is not None and (earliest is None or lane.unpublished_at < earliest):
                earliest = lane.unpublished_at
        return earliest

    @property
    def open_lane(self) -> Lane | None:
        """The lane that takes the next packet on its grid at once, since nothing waits or is in doubt."""
        if self.lanes and not self.held and self.restamper.trusts_stamps:
            return self.lanes[-1] if self.lanes[-1].limit_ns == NO_LIMIT else None
        return None

    def note_tracked(self, tracked: Tracked, now_s: float, sent_s: float) -> Output:
        """As `update`, for a packet that the open lane's tracker has been given already."""
        lane = self.lanes[-1]
        lane.note_next(tracked.first, tracked.samples, tracked.last_ns, now_s)
        self.restamper.note_last(tracked.start_ns, tracked.last_ns, tracked.last, int(sent_s * SECOND_NS))
        return self._dense(lane, [*tracked.minutes]) if tracked.minutes else []

    def update(self, record: Accel, now_s: float, sent_s: float | None = None) -> Output:
        xyz = record.samples_g()
        counting.SAMPLES.inc(len(xyz))
        restamper, sent_ns = self.restamper, int((sent_s or now_s) * SECOND_NS)
        rate_hz = record.rate_hz if record.offsets_ms is None else None
        if rate_hz and (lane := self.open_lane) and not has_empty_rows(xyz):
            start_ns = nanoseconds_of(record.start)
            minutes = lane.take_next(start_ns, rate_hz, xyz, now_s)
            if minutes is not None:
                restamper.note(start_ns, lane.last_ns, xyz, sent_ns)
                return minutes and self._dense(lane, minutes)
        runs = [
            mended
            for run in runs_of(record, xyz)
            for mended in restamper.mend(run, sent_ns, self._has_seen, self.troubles)
        ]
        return self._sort_in(runs, now_s)

    def preview(self) -> Output:
        """What would come out if the device sent no more, left out where it has been given already."""
        output: Output = []
        ended = self
        if self.held_unpublished_at is not None:
            self.save()
            ended = msgspec.msgpack.decode(msgspec.msgpack.encode(self), type=Accelerometer)
            ended._release(len(ended.held), 0, output)
        for lane in ended.lanes:
            if lane.unpublished_at is not None:
                output += ended._dense(lane, lane.tracker.preview())
        self.troubles = ended.troubles
        for lane in self.lanes:
            lane.unpublished_at = None
        self.held_unpublished_at = None
        return output

    def save(self) -> None:
        for lane in self.lanes:
            lane.save()

    def keep_one_form(self) -> None:
        """Each tracker is held either running or as bytes, and only the latest lane's running."""
        for lane in self.lanes:
            lane.keep_one_form(running=lane is self.lanes[-1])

    def _dense(self, lane: Lane, minutes: Output) -> Output:
        """Without the minutes in which the lane's samples were too few."""
        sparse = [minute for minute in minutes if lane.is_sparse(minute.minute)]
        self.troubles += [troubles.too_slow(one.minute) for one in sparse if len(one.seconds) >= _NOTABLE_S]
        return [minute for minute in minutes if minute not in sparse] if sparse else minutes

    def _sort_in(self, runs: list[Run], now_s: float) -> Output:
        output: Output = []
        newest_ns = max(
            [lane.last_ns for lane in self.lanes] + [held.last_ns for held in self.held], default=0
        )
        new = [run for run in runs if not self._has_seen(run)]
        if runs and not new:
            counting.REPEATED.inc()
        elif new and new[-1].last_ns < newest_ns:
            counting.LATE.inc()
        for run in new:
            release_after_ns = self.received_ns + REORDER_WINDOW_NS
            self.received_ns += run.duration_ns
            if self._follows_closely(run):
                self._place(run, now_s, output)
            else:
                self.held.append(HeldRun.of(run, release_after_ns))
                self.held.sort(key=lambda held: held.first_ns)
            self._release_what_is_ready(now_s, output)
        if new:
            self.held_unpublished_at = now_s if self.held else None
        return output

    def _has_seen(self, run: Run) -> bool:
        slack_ns = run.period_ns // 2
        first_ns, last_ns = run.first_ns, run.last_ns
        seen = [(lane.start_ns, lane.last_ns + 1 + slack_ns) for lane in self.lanes]
        seen += [(held.first_ns - slack_ns, held.last_ns + 1 + slack_ns) for held in self.held]
        for start_ns, stop_ns in sorted(seen + self.spans):
            if start_ns <= first_ns < stop_ns:
                if last_ns < stop_ns:
                    return True
                first_ns = run.times_ns.item(run.times_ns.searchsorted(stop_ns))
        return False

    def _follows_closely(self, run: Run) -> bool:
        """Whether the run continues a lane with no room for a missing packet between them."""
        reach_ns = max(min(run.duration_ns, SECOND_NS) // 2, run.period_ns * 3 // 2 or JITTER_NS)
        return any(lane.start_ns <= run.first_ns <= lane.last_ns + reach_ns for lane in self.lanes)

    def _release_what_is_ready(self, now_s: float, output: Output) -> None:
        overdue = [index for index, held in enumerate(self.held) if held.release_after_ns < self.received_ns]
        self._release(overdue[-1] + 1 if overdue else 0, now_s, output)
        while len(self.held) > _MAX_HELD_RUNS or sum(held.size for held in self.held) > _MAX_HELD_BYTES:
            self._release(1, now_s, output)
        for held in list(self.held):
            if self._lane_reaching(held.first_ns) and self._follows_closely(held.run):
                self.held.remove(held)
                self._place(held.run, now_s, output)

    def _release(self, count: int, now_s: float, output: Output) -> None:
        released, self.held = self.held[:count], self.held[count:]
        for held in released:
            self._place(held.run, now_s, output)

    def _place(self, whole: Run, now_s: float, output: Output) -> None:
        """Give each part of the run that is new to the lane that it continues, or to a new one."""
        whole, grid = self._aligned(whole)
        run: Run | None = whole
        while run:
            lane = self._lane_reaching(run.first_ns)
            if lane:
                run = run.between(lane.last_ns + 1 + run.period_ns // 2, NO_LIMIT)
                if run and lane.suits(run) and run.first_ns - lane.last_ns <= MAX_GAP_NS:
                    run = self._extend(lane, run, grid, now_s, output)
                    continue
                if not run:
                    return
            taken = self.spans + [(lane.start_ns, lane.stop_ns) for lane in self.lanes]
            stops = [stop_ns for start_ns, stop_ns in taken if start_ns <= run.first_ns < stop_ns]
            if stops:
                run = run.between(max(stops), NO_LIMIT)
            else:
                limit_ns = min(
                    (start_ns for start_ns, _ in taken if start_ns > run.first_ns), default=NO_LIMIT
                )
                run = self._extend(self._open(run, limit_ns, output), run, grid, now_s, output)

    def _aligned(self, run: Run) -> tuple[Run, Grid | None]:
        if not run.rate_hz:
            return run, None
        earlier = [lane for lane in self.lanes if lane.start_ns <= run.last_ns]
        grid = max(earlier, key=lambda lane: lane.start_ns).grid if earlier else None
        if grid and (aligned := grid.align(run)):
            return aligned, grid
        return run, Grid(run.first_ns, run.rate_hz)

    def _lane_reaching(self, time_ns: int) -> Lane | None:
        for lane in self.lanes:
            if lane.start_ns <= time_ns <= min(lane.last_ns + MAX_GAP_NS, lane.limit_ns - 1):
                return lane
        return None

    def _extend(self, lane: Lane, run: Run, grid: Grid | None, now_s: float, output: Output) -> Run | None:
        """Feed the lane as far as its limit, and return the rest of the run."""
        if part := run.between(run.first_ns, lane.limit_ns):
            output += self._dense(lane, lane.take(part, now_s))
            lane.grid = grid
        self.lanes.sort(key=lambda other: other is lane)
        if run.last_ns + run.period_ns < lane.limit_ns:
            return None
        self._end(lane, output)
        return run.between(lane.limit_ns, NO_LIMIT)

    def _open(self, run: Run, limit_ns: int, output: Output) -> Lane:
        lane = Lane.open(self.placement, run, limit_ns, before=self.lanes[-1] if self.lanes else None)
        for other in self.lanes:
            if other.start_ns < lane.start_ns:
                other.limit_ns = min(other.limit_ns, lane.start_ns)
        if len(self.lanes) == _MAX_LANES:
            # However broken a backlog is, it must not push out the live stream.
            live = max([*self.lanes, lane], key=lambda other: other.start_ns)
            self._end(next(other for other in self.lanes if other is not live), output)
        self.lanes.append(lane)
        return lane

    def _end(self, lane: Lane, output: Output) -> None:
        output += self._dense(lane, lane.tracker.preview())
        self.lone_samples = self.lone_samples + 1 if lane.has_one_sample else 0
        if self.lone_samples >= _LONE_SAMPLES:
            self.troubles.append(troubles.too_slow(lane.last_ns // MINUTE_NS))
        self.lanes = [other for other in self.lanes if other is not lane]
        start_ns, stop_ns = lane.start_ns, lane.stop_ns
        for span in [span for span in self.spans if span[1] == start_ns or span[0] == stop_ns]:
            self.spans.remove(span)
            start_ns, stop_ns = min(start_ns, span[0]), max(stop_ns, span[1])
        self.spans.append((start_ns, stop_ns))
        del self.spans[:-_MAX_SPANS]
