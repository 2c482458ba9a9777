"""A pulse judged against the person's own: when it is a sleeper's, when it is not at rest, when exercise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.heart import exertion_floor
from actimodels.rest.habits import Habits
from actimodels.rest.signs import RESTLESS_BPM, SLEEPING_BPM
from actimodels.rest.windows import Flags

UNDER_WAKING_BPM = 3
OVER_WAKING_BPM = 20
CONFIRMING_MINUTES = 30

_MOST_BPM = 255


class PulseLimits(NamedTuple):
    """Under `slow` a still person is taken to sleep, and under `slow_near_sleep` when bedtime is close."""

    slow: int
    slow_near_sleep: int
    fast: int
    exertion: float


def pulse_limits(
    habits: Habits,
    resting_bpm: float | None = None,
    age: float | None = None,
    max_bpm: float | None = None,
    reserve: float = 0.5,
) -> PulseLimits:
    """From what has been learned, and what a profile says.

    >>> pulse_limits(Habits())
    PulseLimits(slow=60, slow_near_sleep=60, fast=100, exertion=120.0)
    >>> pulse_limits(Habits(sleeping_bpm=46, waking_bpm=56, low_waking_bpm=52))
    PulseLimits(slow=49, slow_near_sleep=51, fast=100, exertion=113.0)
    >>> pulse_limits(Habits(), resting_bpm=100)
    PulseLimits(slow=60, slow_near_sleep=60, fast=120, exertion=140.0)
    """
    sleeping, waking = habits.sleeping_bpm, habits.waking_bpm
    between = (sleeping + waking + 1) // 2 if sleeping and waking else None
    slow = between or SLEEPING_BPM
    if lowest_awake := habits.low_waking_bpm or resting_bpm:
        slow = max(min(slow, round(lowest_awake) - UNDER_WAKING_BPM), 1)

    exertion = exertion_floor(resting_bpm, age, max_bpm, reserve)
    if resting_bpm is None and habits.resting_bpm:
        exertion = max(exertion_floor(habits.resting_bpm, age, max_bpm, reserve), RESTLESS_BPM)
    if waking:
        exertion = max(exertion, waking + OVER_WAKING_BPM)
    fast = max(RESTLESS_BPM, max(waking or 0, resting_bpm or 0) + OVER_WAKING_BPM)
    return PulseLimits(slow, between or slow, int(min(fast, exertion, _MOST_BPM)), float(exertion))


@kernel
def exercising(bpm: NDArray[np.float32], exertion_bpm: NDArray[np.float32]) -> tuple[Flags, Flags]:
    """The high readings that the reading before bears out, and those that neither neighbour does.

    An optical sensor now and then doubles one reading, so it takes two in a row to end a sit.

    >>> bpm = np.array([70, 150, 70, 150, np.nan, 150], np.float32)
    >>> [flags.nonzero()[0].tolist() for flags in exercising(bpm, np.full(6, 120, np.float32))]
    [[5], [1]]
    """
    confirmed, alone = np.zeros(len(bpm), np.bool_), np.zeros(len(bpm), np.bool_)
    last_high = -1
    for minute in range(len(bpm)):
        if bpm[minute] >= exertion_bpm[minute]:
            if last_high >= 0 and minute - last_high <= CONFIRMING_MINUTES:
                confirmed[minute], alone[last_high] = True, False
            else:
                alone[minute] = True
            last_high = minute
        elif not np.isnan(bpm[minute]):
            last_high = -1
    return confirmed, alone
