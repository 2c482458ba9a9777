"""Each day's main sleep, found with no clock: the longest rest that is nearly unbroken."""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.rest.sketch import SLOT_MINUTES, SLOTS_A_DAY, Slots
from actimodels.rest.windows import Flags

LEAST_REST_MINUTES = 180
SURE_REST_MINUTES = 300
LONGEST_SLEEP_MINUTES = 16 * 60
APART_MINUTES = 8 * 60  # a lesser rest this close to a main sleep is a nap
STILL_SHARE = 0.7
STEPLESS_SHARE = 0.9
SLEEPING_DIP_BPM = 3

# What a slot adds to a rest. One of rest makes up for half an active one, or four with nothing to tell.
_REST, _ACTIVE, _UNKNOWN = 4, -8, -1
_HALF = SLOT_MINUTES // 2


def main_sleeps(slots: Slots) -> list[range]:
    """The slots of each main sleep, in order.

    >>> from actimodels.rest.sketch import SLOT
    >>> slots = np.zeros(144, SLOT)
    >>> slots["worn"] = slots["telling"] = 10
    >>> slots["still"][48:90] = slots["still"][110:130] = 10
    >>> main_sleeps(slots)
    [range(48, 90)]
    """
    gains, unworn = _gains(slots), slots["worn"] < _HALF
    least = _REST * LEAST_REST_MINUTES // SLOT_MINUTES
    apart = APART_MINUTES // SLOT_MINUTES
    found: list[range] = []
    while True:
        first, stop, gain = _best_stretch(gains)
        if gain < least:
            return sorted(found, key=lambda sleep: sleep.start)
        around = slice(max(first - apart, 0), stop + apart)
        is_sure = gain >= _REST * SURE_REST_MINUTES // SLOT_MINUTES or bool(slots["logged"][first:stop].any())
        # Someone who takes the watch off for the night sleeps then, and not on the sofa beforehand.
        slept_elsewhere = not is_sure and _longest_gap(unworn, stop - SLOTS_A_DAY, around.stop) > stop - first
        if not slept_elsewhere and (stop - first) * SLOT_MINUTES <= LONGEST_SLEEP_MINUTES:
            found.append(range(first, stop))
        gains[around] = _ACTIVE


def _gains(slots: Slots) -> NDArray[np.int64]:
    worn, still, bpm = slots["worn"], slots["still"], slots["bpm"]
    telling, is_worn = slots["telling"] >= _HALF, worn >= _HALF
    quiet = is_worn & (still >= np.where(telling, STILL_SHARE, STEPLESS_SHARE) * worn)
    gains = np.where(is_worn & ~quiet, _ACTIVE, _UNKNOWN)
    gains[quiet & telling & (still - slots["twitched"] >= STILL_SHARE * worn)] = _REST

    # A step counter cannot tell a desk from a bed, but the pulse is lower in bed.
    by_pulse = quiet & ~telling & (bpm > 0)
    if by_pulse.any():
        low, high = np.quantile(bpm[bpm > 0], (0.1, 0.7))
        if high - low >= SLEEPING_DIP_BPM:
            gains[by_pulse & (bpm <= (low + high) / 2)] = _REST
            gains[by_pulse & (bpm >= high)] = _ACTIVE
    gains[slots["logged"] >= _HALF] = _REST
    return gains


@kernel
def _best_stretch(gains: NDArray[np.int64]) -> tuple[int, int, int]:
    """Kadane's search for the greatest sum: its first index, the one after its last, and the sum."""
    best_first = best_stop = best = first = total = 0
    for index in range(len(gains)):
        if total <= 0:
            first, total = index, 0
        total += gains[index]
        if total > best:
            best_first, best_stop, best = first, index + 1, total
    return best_first, best_stop, best


@kernel
def _longest_gap(unworn: Flags, first: int, stop: int) -> int:
    """Of those that reach into that stretch.

    The time before the device was first put on is no gap, and one that has not ended may last a day.
    """
    longest = length = 0
    has_begun = False
    for index in range(len(unworn)):
        has_begun = has_begun or not unworn[index]
        length = length + 1 if has_begun and unworn[index] else 0
        if index >= first and index - length + 1 < stop:
            longest = max(longest, SLOTS_A_DAY if length and index == len(unworn) - 1 else length)
    return longest
