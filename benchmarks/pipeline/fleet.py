"""Who wears what: the real recording for everyone, except while a simulated sitter sits."""

from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from actistream.epochs import MotionPiece
from actistream.records import Accel
from actistream.signal.stage import SubjectSignals
from actistream.simulation.habits import Activity
from actistream.simulation.raw import raw_signal
from benchmarks.recordings import RATE_HZ, wrist_mg

PACKET_S = 10
LIMIT_MINUTES = 30
# A walk comes first, so that the sitting begins at a known minute. It ends short of the second limit.
_WALK_MINUTES, LONGEST_SITTING_MINUTES = 2, 58


class _Loop:
    """Whole minutes of signal, repeated, as packets and as the signal stage's pieces."""

    def __init__(self, samples_mg: NDArray[np.int16]) -> None:
        self._seconds = len(samples_mg) // RATE_HZ
        self._twice = np.concatenate([samples_mg, samples_mg]).tobytes()
        signals, start_s, minutes = SubjectSignals(), 1_800_000_000, self._seconds // 60
        pieces = [
            epoch
            for second in range(0, 2 * self._seconds + PACKET_S, PACKET_S)
            for epoch in signals.update(_record("loop", start_s + second, self.packed(second)), 0.0)
            if isinstance(epoch, MotionPiece)
        ]
        # Those of the second time round, when the filters have settled.
        self._pieces = pieces[minutes : 2 * minutes]

    def packed(self, second: int) -> bytes:
        first = 6 * RATE_HZ * (second % self._seconds)
        return self._twice[first : first + 6 * RATE_HZ * PACKET_S]

    def piece(self, minute: int) -> MotionPiece:
        return self._pieces[minute % len(self._pieces)]


@cache
def _recording() -> _Loop:
    return _Loop(wrist_mg())


@cache
def _sitting() -> _Loop:
    walk = raw_signal(Activity.WALKING, 60 * _WALK_MINUTES, rate_hz=RATE_HZ)
    rest = raw_signal(Activity.SITTING, 60 * LONGEST_SITTING_MINUTES, rate_hz=RATE_HZ)
    return _Loop((1000 * np.concatenate([walk, rest])).round().astype("<i2"))


def load_signals() -> None:
    """Ahead of anything that is timed or planned."""
    _recording()
    _sitting()


def _record(subject: str, start_s: int, packed: bytes) -> Accel:
    start = datetime.fromtimestamp(start_s, UTC)
    return Accel(subject=subject, start=start, rate_hz=RATE_HZ, unit="mg", packed=packed)


def subject_of(number: int) -> str:
    return f"p{number}"


class Cohort(NamedTuple):
    """Wearables that join together. Minutes and seconds count from 1970."""

    numbers: range
    sits: range = range(0)

    @property
    def nudge_at_s(self) -> int:
        """The end of the thirtieth minute. The packet that begins then makes that minute final."""
        return 60 * (self.sits.start + LIMIT_MINUTES)

    def packet(self, number: int, start_s: int) -> Accel:
        loop, ahead_s = self._signal(number, start_s // 60)
        return _record(subject_of(number), start_s, loop.packed(start_s + ahead_s))

    def piece(self, number: int, minute: int) -> MotionPiece:
        loop, ahead_s = self._signal(number, minute)
        piece = loop.piece(minute + ahead_s // 60)
        return msgspec.structs.replace(piece, subject=subject_of(number), minute=minute)

    def _signal(self, number: int, minute: int) -> tuple[_Loop, int]:
        walks_from = self.sits.start - _WALK_MINUTES
        if walks_from <= minute < self.sits.stop:
            return _sitting(), -60 * walks_from
        return _recording(), number
