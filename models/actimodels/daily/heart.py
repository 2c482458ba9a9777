"""Minute heart rate and its target zone (PATX: Faust and colleagues, 2019). NaN is a missing minute."""

from collections.abc import Sequence
from math import inf
from statistics import median

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel

RESTING_DAYS = 7
_ASSUMED_RESTING_BPM, _ASSUMED_AGE = 60, 40
_HIGHEST_NORMAL_RESTING_BPM = 100


@kernel
def fill_gaps(bpm: NDArray[np.float32], max_gap_minutes: int) -> NDArray[np.float32]:
    """Interpolate interior gaps up to that length; never extrapolate."""
    filled = bpm.copy()
    previous = -1
    for index in range(len(bpm)):
        if np.isnan(bpm[index]):
            continue
        if previous >= 0 and index - previous - 1 <= max_gap_minutes:
            slope = (np.float64(bpm[index]) - bpm[previous]) / (index - previous)
            for missing in range(previous + 1, index):
                filled[missing] = bpm[previous] + slope * (missing - previous)
        previous = index
    return filled


@kernel
def lowest_mean(bpm: NDArray[np.float32], window_minutes: int) -> float:
    """The lowest mean over that many consecutive minutes; NaN if there is no such stretch. 0 is missing."""
    lowest, total, length = np.inf, 0.0, 0
    for index in range(len(bpm)):
        if not bpm[index] > 0:
            total, length = 0.0, 0
            continue
        total += bpm[index]
        length += 1
        if length > window_minutes:
            total -= bpm[index - window_minutes]
        if length >= window_minutes:
            lowest = min(lowest, total / window_minutes)
    return lowest if lowest < np.inf else np.nan


def resting_rate(daily_lows: Sequence[float]) -> float | None:
    """The median of the lowest means of the last seven compliant days, given oldest first.

    >>> resting_rate([90, 58, 61, 57, 60, 59, 62, 58])
    59
    """
    return median(daily_lows[-RESTING_DAYS:]) if daily_lows else None


def zone_floor(
    resting_bpm: float, age: float | None, max_bpm: float | None = None, reserve: float = 0.5
) -> float | None:
    """Karvonen's lower limit of moderate effort. None without an age or a known maximum.

    >>> zone_floor(60, age=20)
    130.0
    """
    if max_bpm is None and age is not None:
        max_bpm = 220 - age
    if max_bpm is None or max_bpm <= resting_bpm:
        return None
    return resting_bpm + reserve * (max_bpm - resting_bpm)


def exertion_floor(
    resting_bpm: float | None, age: float | None, max_bpm: float | None = None, reserve: float = 0.5
) -> float:
    """The pulse from which a minute is exercise, however still the sensor: the zone's floor, or a guess.

    A guess never falls among normal resting rates, or an old person's sitting would pass for exercise.

    >>> exertion_floor(None, None), exertion_floor(50, age=80), exertion_floor(None, age=90)
    (120.0, 95.0, 100)
    """
    floor = zone_floor(resting_bpm or _ASSUMED_RESTING_BPM, age or _ASSUMED_AGE, max_bpm, reserve)
    if floor is None:
        return inf
    return floor if resting_bpm else max(floor, _HIGHEST_NORMAL_RESTING_BPM)
