"""A byte for each minute of the day, from which its bouts and its figures at a glance follow."""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.cut_points import Intensity
from actimodels.minutes import Mark, MinuteState
from actimodels.rest.compilation import subroutine
from actimodels.signal.compilation import Record
from actistream.behaviour.hour_rows import MILLION
from actistream.behaviour.intensity import Doubt
from actistream.behaviour.labels import Labels
from actistream.behaviour.live.tables import EVE, Records

Flags = NDArray[np.uint8]

# The two lowest bits are the MinuteState. The next three are in the order of BOUT_TYPES.
STATE_BITS, SITTING, MVPA, IN_ZONE, CLASSIFIED, UNCHECKABLE, IN_BED = 3, 4, 8, 16, 32, 64, 128

_MODERATE, _UNCHECKABLE = int(Intensity.MODERATE), int(Doubt.UNCHECKABLE)
_ASLEEP, _AWAKE_WORN = int(MinuteState.ASLEEP), int(MinuteState.AWAKE_WORN)
_COARSE, _SLIVER = int(Mark.COARSE), int(Mark.SLIVER)


@subroutine
def write_flags(labels: Labels, first_minute: int, day: Record, flags: Flags) -> None:
    """The day before has a zone of its own, so there any pulse may be in it."""
    origin, floor = day["start"] - EVE, day["zone_floor_bpm"]
    for index in range(max(origin - first_minute, 0), len(labels)):
        label, minute = labels[index], first_minute + index
        in_zone = label["bpm"] >= floor if minute >= day["start"] else label["bpm"] > 0
        bits = label["state"] + SITTING * label["sitting"] + IN_ZONE * in_zone + IN_BED * label["in_bed"]
        if label["class_plus_one"]:
            bits += CLASSIFIED + MVPA * (label["class_plus_one"] > _MODERATE)
            bits += UNCHECKABLE * (label["doubt"] & _UNCHECKABLE > 0)
        flags[minute - origin] = bits


@kernel
def load_day(states: Records, slot: int, before: Labels, labels: Labels) -> int:
    """From the labels just before the day, and its own. Returns its slivers, or -1 if it rests on totals."""
    day = states[slot]["day"]
    write_flags(before, day["start"] - len(before), day, day["flags"])
    write_flags(labels, day["start"], day, day["flags"])
    millionths, slivers = MILLION // 2, 0
    for index in range(len(labels)):
        label = labels[index]
        if label["marks"] & _COARSE:
            return -1
        slivers += label["marks"] & _SLIVER > 0
        day["measured"] += label["bpm_measured"] and label["state"] > 0
        if label["steps_plus_one"]:
            day["has_steps"] = True
            millionths += (np.int64(label["steps_plus_one"]) - 1) * MILLION + label["step_millionths"]
    day["steps"] = millionths // MILLION
    return slivers


@subroutine
def count_flags(flags: Flags, mask: int, value: int) -> int:
    count = 0
    for index in range(len(flags)):
        count += flags[index] & mask == value
    return count


@subroutine
def count_awake(flags: Flags) -> int:
    return count_flags(flags, STATE_BITS, _AWAKE_WORN)


@subroutine
def steps_of(day: Record, flags: Flags) -> int:
    """As the day gives them; -1 for none."""
    is_worn = count_awake(flags) > 0
    if not is_worn and day["steps"] > 0:
        is_worn = count_flags(flags, STATE_BITS, _ASLEEP) > 0
    return int(day["steps"]) if day["has_steps"] and is_worn else -1


@subroutine
def mvpa_of(flags: Flags) -> int:
    """By movement; -1 where that cannot show it."""
    classified = uncheckable = mvpa = 0
    for index in range(len(flags)):
        classified += flags[index] & CLASSIFIED > 0
        uncheckable += flags[index] & UNCHECKABLE > 0
        mvpa += flags[index] & MVPA > 0
    return mvpa if classified and 2 * uncheckable <= classified else -1
