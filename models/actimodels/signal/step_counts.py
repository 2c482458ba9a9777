"""Steps in each minute of a whole recording."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actimodels.placement import Placement
from actimodels.signal.bunches import BLOCK_NS, is_bunched
from actimodels.signal.motion import MAX_GAP_S, SECOND_NS, MotionTracker, as_samples
from actimodels.signal.units import check_acceleration, check_times


class StepCounts(NamedTuple):
    """An entry for each UTC minute that has samples. `seconds` is how much of the minute they cover."""

    time: NDArray[np.datetime64]
    steps: NDArray[np.int64]
    seconds: NDArray[np.int64]


def steps_per_minute(
    times: ArrayLike, xyz: ArrayLike, placement: Placement, rate_hz: float | None = None
) -> StepCounts:
    """Takes what `MotionTracker` does, and also gaps. Rows of zeros or with a NaN count as missing.

    >>> time_s = np.arange(120 * 50) / 50
    >>> xyz = np.zeros((len(time_s), 3))
    >>> xyz[:, 1] = 1 + 0.3 * np.sin(2 * np.pi * 1.8 * time_s)
    >>> times = np.datetime64("2026-03-02T09:00") + np.arange(len(time_s)) * np.timedelta64(20, "ms")
    >>> counts = steps_per_minute(times, xyz, "waist")
    >>> str(counts.time[1]), int(counts.steps[1])
    ('2026-03-02T09:01', 108)
    """
    times_ns, samples = as_samples(times, xyz)
    if (np.diff(times_ns) < -MAX_GAP_S * SECOND_NS).any():
        raise ValueError("times step back: sort the samples by time")
    present = samples.any(axis=1) & ~np.isnan(samples).any(axis=1)
    times_ns, samples = times_ns[present], samples[present]
    check_times(times_ns, rate_hz)
    check_acceleration(samples)

    if len(times_ns) and is_bunched(np.unique(times_ns[times_ns < times_ns[0] + BLOCK_NS])):
        rate_hz = None
    gaps = np.flatnonzero(np.diff(np.maximum.accumulate(times_ns)) > MAX_GAP_S * SECOND_NS) + 1
    steps: Counter[int] = Counter()
    seconds: Counter[int] = Counter()
    learned = None
    for part in zip(np.split(times_ns, gaps), np.split(samples, gaps), strict=True):
        tracker = MotionTracker(placement, rate_hz, learned)
        for piece in tracker.update(*part, check_units=False) + tracker.preview():
            steps[piece.minute] += piece.steps
            seconds[piece.minute] += len(piece.seconds)
        learned = tracker.learned()
    return StepCounts(
        np.array(list(steps), "datetime64[m]"),
        np.array(list(steps.values()), np.int64),
        np.array(list(seconds.values()), np.int64),
    )
