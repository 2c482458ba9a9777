"""True times for samples that differ from those already seen at their time, where they can be worked out.

Packets stamped on arrival crowd onto one another, and are laid end to end. A clock that is set back under a
live stream is moved forward again. Any other conflict loses its samples, and is reported.
"""

import zlib
from collections.abc import Callable

import msgspec
import numpy as np
from msgspec import Struct

from actistream.signal import troubles
from actistream.signal.held import HeldRun
from actistream.signal.probes import SPACING_NS, Probes, holds
from actistream.signal.runs import MAX_GAP_NS, MINUTE_NS, SECOND_NS, Run, Samples
from actistream.signal.troubles import Trouble

# A smaller overlap is the drift of a clock or of a nominal rate, and is trimmed.
_LEAST_OVERLAP_SHARE, _LEAST_OVERLAP_NS = 0.1, SECOND_NS // 20
_LONGEST_PACKET_NS, _LONGEST_QUEUE_NS = 30 * SECOND_NS, 2 * MINUTE_NS
_QUEUE_KEPT_NS = 10 * MINUTE_NS
_MOST_PRINTS = 512
_SAME_SAMPLE_G = 0.0006

# A stream is live if it arrives within the first of these, at a delay steady to the second, for the third.
_LIVE_NS, _STEADY_NS, _PROOF_NS = 10 * MINUTE_NS, 15 * SECOND_NS, 45 * SECOND_NS
_LEAST_SET_BACK_NS = 90 * SECOND_NS
_ZONE_STEP_NS = 15 * MINUTE_NS
_MOST_DOUBTED_BYTES = 250_000
_MOST_SHIFTS = 4


class _Queue(Struct, array_like=True):
    """Packets are being laid end to end, unbroken from `since_ns` to `end_ns`.

    `prints` has the stamp and checksum of the latest, and `crowded_ns` is when one last had to move.
    """

    since_ns: int
    end_ns: int
    stamp_ns: int
    crowded_ns: int
    prints: list[tuple[int, int]] = []


class _Shift(Struct, array_like=True):
    """Stamps from `first_ns` to `last_ns` are `offset_ns` early. It grows while it is `open`."""

    first_ns: int
    last_ns: int
    offset_ns: int
    open: bool = True


class _Doubt(Struct, array_like=True):
    """Runs for a time already seen, which arrive as they are recorded, each `delay_ns` after its stamps."""

    delay_ns: int
    since_ns: int
    until_ns: int = 0
    differs: bool = False
    runs: list[HeldRun] = []

    @property
    def size(self) -> int:
        return sum(held.size for held in self.runs)


class Restamper(Struct, array_like=True):
    """`newest` is the last sample of the newest run, which began at `began_ns` and came `delay_ns` late.

    A stretch that is proven a repeat has come as far as `repeated_to_ns`, and one that is merely for a time
    already seen as far as `overlapped_to_ns`.
    """

    began_ns: int = 0
    newest_ns: int = 0
    newest: bytes = b""
    delay_ns: int | None = None
    probes: Probes = msgspec.field(default_factory=Probes)
    queue: _Queue | None = None
    doubts: list[_Doubt] = []
    shifts: list[_Shift] = []
    repeated_to_ns: int = 0
    overlapped_to_ns: int = 0

    @property
    def trusts_stamps(self) -> bool:
        return self.queue is None and not self.doubts and not (self.shifts and self.shifts[-1].open)

    def note(self, first_ns: int, last_ns: int, xyz: Samples, sent_ns: int) -> None:
        """Remember new samples, at their true times."""
        self.note_last(first_ns, last_ns, xyz[-1].tobytes(), sent_ns)

    def note_last(self, first_ns: int, last_ns: int, sample: bytes, sent_ns: int) -> None:
        """The same, given only the last of them."""
        if last_ns > self.newest_ns:
            if last_ns // SPACING_NS != self.newest_ns // SPACING_NS and self.queue is None:
                self.probes.add(last_ns, np.frombuffer(sample, np.float32))
            self.began_ns, self.newest_ns, self.newest = first_ns, last_ns, sample
            self.delay_ns = sent_ns - last_ns

    def mend(
        self, run: Run, sent_ns: int, has_seen: Callable[[Run], bool], found: list[Trouble]
    ) -> list[Run]:
        """What to take in place of the run. Its samples for a time already seen are yet to be dropped."""
        shift = self._shift_of(run, sent_ns)
        if self.shifts and self._is_from_before_a_shift(run, shift, sent_ns):
            return []
        moved = run.later_by(shift.offset_ns) if shift else run
        placed = self._queued(moved, found)
        if placed is None:
            return []
        agrees = None if placed is not moved else self._agrees(moved)
        # Bursts are soon forgotten one by one, so any that is old may be for a time already seen.
        old_burst = moved.duration_ns <= _LONGEST_PACKET_NS and moved.last_ns < self.began_ns
        if placed is moved and not agrees and (agrees is False or old_burst or has_seen(moved)):
            self.overlapped_to_ns = moved.last_ns
            if agrees is False and shift is None:
                found.append(troubles.conflict(max(self.newest_ns, moved.last_ns) // MINUTE_NS))
            if mended := self._doubted(run, agrees is False, sent_ns, found):
                return mended
        elif agrees:
            self.doubts = [
                doubt for doubt in self.doubts if doubt is not self._doubt_at(sent_ns - run.last_ns)
            ]
        if placed.last_ns > self.newest_ns:
            self._follow(run, shift)
            self.note(placed.first_ns, placed.last_ns, placed.xyz, sent_ns)
        return [placed]

    def offset_for(self, first_ns: int, last_ns: int, sent_ns: int) -> int | None:
        """How far to move another sensor's record from this clock. None if its true time cannot be told."""
        for shift in reversed(self.shifts):
            if shift.open and abs(sent_ns - last_ns - shift.offset_ns) < min(shift.offset_ns // 2, _LIVE_NS):
                return shift.offset_ns
            if shift.first_ns <= first_ns <= shift.last_ns:
                return None
        return 0

    def _agrees(self, run: Run) -> bool | None:
        """Whether the run repeats what is remembered of its time. A drifting clock's overlap says nothing."""
        if run.last_ns >= self.newest_ns and not self._overlaps_newest(run):
            return None
        agrees = self.probes.agree_with(run)
        if agrees is None and self.queue is None and self._overlaps_newest(run):
            return self._holds_newest(run, self.newest_ns)
        return agrees

    def _overlaps_newest(self, run: Run) -> bool:
        least_ns = max(_LEAST_OVERLAP_SHARE * run.duration_ns, _LEAST_OVERLAP_NS)
        return run.first_ns + least_ns < self.newest_ns

    def _holds_newest(self, run: Run, time_ns: int) -> bool | None:
        return holds(run, time_ns, np.frombuffer(self.newest, np.float32), _SAME_SAMPLE_G)

    def _queued(self, run: Run, found: list[Trouble]) -> Run | None:
        """The run itself, or moved to the end of those that it crowds. None if it is a repeat or is lost."""
        if self.queue and run.first_ns > self.queue.crowded_ns + _QUEUE_KEPT_NS:
            self.queue = None
        if run.duration_ns > _LONGEST_PACKET_NS or not run.spacing_ns:
            return run
        if self.queue is None:
            if not self._crowds_newest(run):
                return run
            self.probes.forget_from(self.began_ns)
            self.queue = _Queue(self.began_ns, self.newest_ns, self.began_ns, run.first_ns)
            self.queue.prints.append(_print_of(self.began_ns, self.newest))
        queue, own = self.queue, _print_of(run.first_ns, run.xyz[-1].tobytes())
        if own in queue.prints:
            return None
        if run.first_ns < max(queue.stamp_ns - MAX_GAP_NS, queue.since_ns - MAX_GAP_NS // 20):
            return run
        if run.first_ns <= queue.end_ns and self._holds_newest(run, queue.end_ns):
            queue.end_ns = max(queue.end_ns, run.last_ns)
            return run

        recent = [other for other in queue.prints if other[0] >= run.first_ns - 2 * MAX_GAP_NS]
        queue.prints = [*recent[-_MOST_PRINTS:], own]
        crowds = run.first_ns - queue.stamp_ns < (1 - _LEAST_OVERLAP_SHARE) * run.duration_ns
        queue.stamp_ns = max(queue.stamp_ns, run.first_ns)
        behind_ns = queue.end_ns + run.spacing_ns - run.first_ns
        if behind_ns > _LONGEST_QUEUE_NS:
            queue.crowded_ns = run.first_ns
            found.append(troubles.conflict(queue.end_ns // MINUTE_NS))
            return None
        if behind_ns > run.spacing_ns // 2:
            run = run.later_by(behind_ns)
            queue.crowded_ns = run.first_ns
            if crowds:
                found.append(troubles.crowded(run.first_ns // MINUTE_NS))
        elif -behind_ns > run.duration_ns // 2:
            queue.since_ns = run.first_ns
        queue.end_ns = run.last_ns
        return run

    def _crowds_newest(self, run: Run) -> bool:
        if self.newest_ns - self.began_ns > _LONGEST_PACKET_NS or run.first_ns < self.began_ns:
            return False
        # The end of a stretch that was sent twice is no crowd.
        if 0 < run.first_ns - self.overlapped_to_ns <= 2 * run.spacing_ns:
            return False
        return self._overlaps_newest(run) and self._holds_newest(run, self.newest_ns) is False

    def _is_live(self, last_ns: int, sent_ns: int) -> bool:
        return self.delay_ns is not None and abs(sent_ns - last_ns - self.delay_ns) <= _STEADY_NS

    def _shift_of(self, run: Run, sent_ns: int) -> _Shift | None:
        for shift in reversed(self.shifts):
            if shift.first_ns <= run.first_ns <= shift.last_ns:
                return shift
            last_ns = run.last_ns + shift.offset_ns
            if shift.open and run.first_ns > shift.last_ns and last_ns <= sent_ns + self._lead_ns():
                # Past the time that the clock had reached, a run cannot be one from before.
                unseen = run.first_ns > shift.first_ns + shift.offset_ns
                if unseen or run.first_ns - shift.last_ns <= MAX_GAP_NS or self._is_live(last_ns, sent_ns):
                    return shift
        return None

    def _lead_ns(self) -> int:
        """How far ahead of its arrival a true time can be."""
        return _STEADY_NS - min(self.delay_ns or 0, 0)

    def _is_from_before_a_shift(self, run: Run, shift: _Shift | None, sent_ns: int) -> bool:
        """Stamps that the clock has passed twice may be a repeat from the first time."""
        if not 0 < run.first_ns - self.repeated_to_ns <= MAX_GAP_NS:
            live = shift is not None and self._is_live(run.last_ns + shift.offset_ns, sent_ns)
            if live or not self.probes.agree_with(run):
                return False
        self.repeated_to_ns = run.last_ns
        return shift is not None

    def _follow(self, run: Run, shift: _Shift | None) -> None:
        """The newest samples show which clock the device is on."""
        self.repeated_to_ns, self.doubts = 0, []
        if shift:
            shift.last_ns = max(shift.last_ns, run.last_ns)
        elif self.shifts:
            self.shifts[-1].open = False

    def _doubt_at(self, delay_ns: int) -> _Doubt | None:
        return next((doubt for doubt in self.doubts if abs(delay_ns - doubt.delay_ns) <= _STEADY_NS), None)

    def _doubted(self, run: Run, differs: bool, sent_ns: int, found: list[Trouble]) -> list[Run]:
        """Keep the run, and give all those kept once they prove that the clock was set back."""
        delay_ns, usual_ns = sent_ns - run.last_ns, self.delay_ns
        if usual_ns is None or abs(usual_ns) > _LIVE_NS:
            return []
        # A clock that was fast and has been put right must not be made fast again.
        if delay_ns - usual_ns < _LEAST_SET_BACK_NS or abs(delay_ns) <= abs(usual_ns):
            return []
        doubt = self._doubt_at(delay_ns)
        if doubt is None:
            # The longest stays, so that a stray repeat cannot put an end to it.
            doubt = _Doubt(delay_ns, run.last_ns)
            self.doubts = [
                *sorted(self.doubts, key=lambda other: other.until_ns - other.since_ns)[-2:],
                doubt,
            ]
        elif run.last_ns <= doubt.until_ns:
            return []
        doubt.until_ns, doubt.differs = run.last_ns, doubt.differs or differs
        doubt.runs.append(HeldRun.of(run, 0))
        if not doubt.differs or run.last_ns - doubt.since_ns < _PROOF_NS:
            while sum(other.size for other in self.doubts) > _MOST_DOUBTED_BYTES:
                del max(self.doubts, key=lambda other: other.size).runs[0]
            return []

        first_ns = doubt.runs[0].first_ns
        offset_ns = _offset_ns(doubt.delay_ns - usual_ns, self.newest_ns + run.spacing_ns - first_ns)
        for shift in self.shifts:
            shift.open = False
        self.shifts = [*self.shifts, _Shift(first_ns, run.last_ns, offset_ns)][-_MOST_SHIFTS:]
        self.doubts, self.queue = [], None
        mended = [held.run.later_by(offset_ns) for held in doubt.runs]
        for moved in mended:
            self.note(moved.first_ns, moved.last_ns, moved.xyz, sent_ns)
        found.append(troubles.set_back(self.newest_ns // MINUTE_NS + 1, offset_ns / SECOND_NS))
        return mended


def _print_of(first_ns: int, last_sample: bytes) -> tuple[int, int]:
    return first_ns, zlib.crc32(last_sample)


def _offset_ns(by_arrival_ns: int, joining_ns: int) -> int:
    """Arrival is a rough guide. One that joins the stream up, or a difference of zones, is exact."""
    by_zone_ns = round(by_arrival_ns / _ZONE_STEP_NS) * _ZONE_STEP_NS
    near = (exact for exact in (by_zone_ns, joining_ns) if abs(exact - by_arrival_ns) <= _STEADY_NS)
    return max(next(near, by_arrival_ns), joining_ns)
