"""Peak cadence, and walking bouts as Mobilise-D defines and sums them up."""

from bisect import bisect_right
from collections.abc import Sequence
from math import ceil, floor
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
    # Plain lists: a day has few bouts, and numpy's quantiles would cost more than the rest of a live minute.
    rows = bouts.tolist()
    lengths = sorted([stop - start for start, stop, _ in rows])
    cadences = sorted([60 * steps / (stop - start) for start, stop, steps in rows if stop - start > 30])
    return BoutFigures(
        bouts=len(lengths),
        over_10_s=len(lengths) - bisect_right(lengths, 10),
        over_30_s=len(cadences),
        over_60_s=len(lengths) - bisect_right(lengths, 60),
        seconds=sum(lengths),
        median_s=_quantile(lengths, 0.5),
        p90_s=_quantile(lengths, 0.9),
        cadence=sum(cadences) / len(cadences) if cadences else None,
        p90_cadence=_quantile(cadences, 0.9),
    )


def _quantile(in_order: Sequence[float], share: float) -> float | None:
    if not in_order:
        return None
    place = share * (len(in_order) - 1)
    below, above = in_order[floor(place)], in_order[ceil(place)]
    return below + (above - below) * (place % 1)
