"""A raw recording with its truth, and what the motion tracker makes of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actimodels.placement import Placement
from actimodels.signal import seconds as layout
from actimodels.signal.motion import MAX_GAP_S, MotionMinute, MotionTracker
from actimodels.state import State

GRAVITY_MS2 = 9.80665
Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Span:
    """A labelled stretch of a recording, in its seconds."""

    label: str
    start_s: float
    stop_s: float
    cadence_spm: float | None = None


@dataclass(frozen=True)
class Recording:
    """`times_s` count from about zero and `xyz` is in g. Truth that a data set lacks is left empty."""

    name: str
    person: str
    placement: Placement
    rate_hz: float | None
    times_s: Floats
    xyz: Floats
    steps: int | None = None
    step_times_s: Floats = field(default_factory=lambda: np.empty(0))
    spans: tuple[Span, ...] = ()

    @property
    def minutes(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) / 60


@dataclass(frozen=True)
class Tracked:
    """The arrays have an entry for each second of the recording's clock, zero where there is no data."""

    minutes: list[MotionMinute]
    seconds: NDArray[np.uint8]
    postures: NDArray[np.uint8]
    learned: State | None

    @property
    def steps(self) -> NDArray[np.int64]:
        return (self.seconds >> layout.STEPS_SHIFT & layout.STEPS_MASK).astype(np.int64)

    @property
    def heel_strikes(self) -> NDArray[np.int64]:
        return np.array([layout.heel_strikes(second) for second in self.seconds.tolist()], np.int64)

    @property
    def activity(self) -> NDArray[np.uint8]:
        return self.seconds & np.uint8(layout.ACTIVITY_MASK)

    @property
    def cycling(self) -> NDArray[np.bool_]:
        return np.equal(self.seconds, layout.CYCLING_SECOND)

    @property
    def active(self) -> NDArray[np.bool_]:
        return self.seconds >= layout.ACTIVE_BIT


def track(
    recording: Recording, learned: State | None = None, kind: type[MotionTracker] = MotionTracker
) -> Tracked:
    """Run the recording as the service does: without rows of zeros, and a tracker for each unbroken part."""
    present = recording.xyz.any(axis=1)
    times_ns = np.round(recording.times_s[present] * 1e9).astype(np.int64)
    xyz = recording.xyz[present].astype(np.float32)
    gaps = np.flatnonzero(np.diff(np.maximum.accumulate(times_ns)) > MAX_GAP_S * 1e9) + 1
    minutes = []
    for part in zip(np.split(times_ns, gaps), np.split(xyz, gaps), strict=True):
        tracker = kind(recording.placement, recording.rate_hz, learned)
        minutes += tracker.update(*part) + tracker.preview()
        learned = tracker.learned()

    seconds, postures = np.zeros((2, int(recording.times_s.max()) + 2), np.uint8)
    for minute in minutes:
        start = 60 * minute.minute + minute.first_second
        seconds[start : start + len(minute.seconds)] = list(minute.seconds)
        postures[start : start + len(minute.postures)] = list(minute.postures)
    return Tracked(minutes, seconds, postures, learned)
