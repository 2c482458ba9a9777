"""Peak cadence, and walking bouts as Mobilise-D defines and sums them up."""

from math import ceil, floor, isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.signal.seconds import ACTIVITY_MASK, STEPS_MASK, STEPS_SHIFT, Activity

LONGEST_PAUSE_S = 3
# Four strides, two of each foot, lie between six contacts.
FEWEST_STEPS = 6

# Steps within one minute, with no pause that ends a bout. No stretch depends on another minute.
STRETCH = np.dtype([("minute", "u2"), ("start_s", "u1"), ("stop_s", "u1"), ("steps", "u2")])

_WALKING = int(Activity.WALKING)
_MOST_STRETCHES = 60 // (LONGEST_PAUSE_S + 2) + 1


class BoutFigures(NamedTuple):
    """The lengths are None without a bout, and the cadences without one of over 30 seconds."""

    bouts: int
    over_10_s: int
    over_30_s: int
    over_60_s: int
    seconds: int
    median_s: float | None
    p90_s: float | None
    cadence: float | None
    p90_cadence: float | None


def peak_cadences(steps: NDArray[np.int32], lengths: tuple[int, ...] = (1, 30)) -> list[float | None]:
    """The mean steps of that many highest minutes, wherever they fall. None with fewer minutes.

    >>> peak_cadences(np.array([100, 0, 120, 80]), (1, 3, 30))
    [120.0, 100.0, None]
    """
    highest = np.sort(steps)[: -max(lengths) - 1 : -1].tolist()
    return [sum(highest[:length]) / length if length <= len(highest) else None for length in lengths]


def find_stretches(seconds: NDArray[np.uint8], first_minute: int = 0) -> NDArray[np.void]:
    """STRETCH rows, from a row of 60 second bytes for each minute."""
    stretches = np.empty(_MOST_STRETCHES * len(seconds), STRETCH)
    return stretches[: _find_stretches(seconds, first_minute, stretches)]


@kernel
def _find_stretches(seconds: NDArray[np.uint8], first_minute: int, stretches: NDArray[np.void]) -> int:
    count = 0
    for minute in range(len(seconds)):
        stop = -60
        for index in range(60):
            second = seconds[minute, index]
            steps = second >> STEPS_SHIFT & STEPS_MASK
            if not steps or second & ACTIVITY_MASK < _WALKING:
                continue
            if index - stop > LONGEST_PAUSE_S:
                begun = stretches[count]
                begun["minute"], begun["start_s"], begun["steps"] = first_minute + minute, index, 0
                count += 1
            stop = index + 1
            stretches[count - 1]["stop_s"] = stop
            stretches[count - 1]["steps"] += steps
    return count


@kernel
def join_stretches(stretches: NDArray[np.void]) -> NDArray[np.int64]:
    """A row for each walking bout: its first second, the second after its last, and its steps.

    >>> seconds = np.zeros(120, np.uint8)
    >>> seconds[50:59] = seconds[62:70] = seconds[74:76] = Activity.WALKING | 2 << STEPS_SHIFT
    >>> join_stretches(find_stretches(seconds.reshape(2, 60))).tolist()
    [[50, 70, 34]]
    """
    bouts = np.empty((len(stretches), 3), np.int64)
    count = 0
    for stretch in stretches:
        minute_s = 60 * np.int64(stretch["minute"])
        start = minute_s + stretch["start_s"]
        if not count or start - bouts[count - 1, 1] > LONGEST_PAUSE_S:
            if not count or bouts[count - 1, 2] >= FEWEST_STEPS:
                count += 1
            bouts[count - 1, 0], bouts[count - 1, 2] = start, 0
        bouts[count - 1, 1] = minute_s + stretch["stop_s"]
        bouts[count - 1, 2] += stretch["steps"]
    if count and bouts[count - 1, 2] < FEWEST_STEPS:
        count -= 1
    return bouts[:count]


def describe_bouts(bouts: NDArray[np.int64]) -> BoutFigures:
    """From the rows of `join_stretches`.

    >>> figures = describe_bouts(np.array([[0, 10, 15], [60, 100, 70]]))
    >>> figures.over_10_s, figures.median_s, figures.cadence
    (1, 25.0, 105.0)
    """
    count, over_10, over_30, over_60, seconds, measures = _describe(bouts)
    median, p90, cadence, p90_cadence = (None if isnan(value) else value for value in measures)
    return BoutFigures(count, over_10, over_30, over_60, seconds, median, p90, cadence, p90_cadence)


@kernel
def _describe(bouts: NDArray[np.int64]) -> tuple[int, int, int, int, int, tuple[float, float, float, float]]:
    lengths, cadences = np.empty(len(bouts)), np.empty(len(bouts))
    over_10 = over_30 = over_60 = seconds = 0
    for index in range(len(bouts)):
        length = bouts[index, 1] - bouts[index, 0]
        lengths[index], cadences[over_30] = length, 60 * bouts[index, 2] / length
        over_10 += length > 10
        over_30 += length > 30
        over_60 += length > 60
        seconds += length
    cadences = cadences[:over_30]
    lengths.sort()
    cadences.sort()
    mean = cadences.mean() if over_30 else np.nan
    measures = (_quantile(lengths, 0.5), _quantile(lengths, 0.9), mean, _quantile(cadences, 0.9))
    return len(bouts), over_10, over_30, over_60, seconds, measures


@kernel
def _quantile(in_order: NDArray[np.float64], share: float) -> float:
    """As numpy's, which is slow both to call and to compile."""
    if not len(in_order):
        return np.nan
    place = share * (len(in_order) - 1)
    below, above = in_order[floor(place)], in_order[ceil(place)]
    return float(below + (above - below) * (place % 1))
