"""What the seconds of a trunk or leg show that counts and steps miss: exercise, rides and standing."""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.cut_points import Intensity
from actimodels.minutes import UNKNOWN, Mark, Minutes
from actimodels.placement import Placement
from actimodels.signal.seconds import ACTIVE_BIT, CYCLING_SECOND, RIDING_MARK

_RAW, _SLIVER, _CYCLING, _RIDING = int(Mark.RAW), int(Mark.SLIVER), int(Mark.CYCLING), int(Mark.RIDING)
_POSTURE, _STANDING = int(Mark.POSTURE), int(Mark.STANDING)
_SEDENTARY, _LIGHT, _MODERATE = int(Intensity.SEDENTARY), int(Intensity.LIGHT), int(Intensity.MODERATE)


@kernel
def mark_thigh_posture(minutes: Minutes, rows: NDArray[np.void], first_minute: int) -> None:
    """A minute stands if half of its seconds do. `rows` are the motion rows that filled `minutes`."""
    upright_s = np.zeros(len(minutes), np.int64)
    for position in range(len(rows)):
        if 0 <= rows[position]["minute"] - first_minute < len(minutes):
            upright_s[rows[position]["minute"] - first_minute] += rows[position]["upright_seconds"]
    for index in range(len(minutes)):
        minute = minutes[index]
        if minute["marks"] & _RAW:
            stands = 2 * upright_s[index] >= minute["seconds"]
            minute["marks"] = minute["marks"] & ~_STANDING | _POSTURE | (_STANDING if stands else 0)
            # A level thigh may be sitting or lying.
            minute["lying"] = 0 if stands else UNKNOWN


def is_on_leg(placement: Placement | None) -> bool:
    return placement not in ("waist", "chest")


def reclassify(
    minutes: Minutes,
    seconds: NDArray[np.uint8],
    placement: Placement | None,
    intensity: NDArray[np.int8] | None,
    break_steps: int,
) -> None:
    """Mark cycling and rides, and correct `sedentary`. `intensity` is None for chosen cut-points."""
    corrected = np.zeros(0, np.int8) if intensity is None else intensity
    reclassify_minutes(minutes, seconds, is_on_leg(placement), corrected, break_steps)


@kernel
def reclassify_minutes(
    minutes: Minutes, seconds: NDArray[np.uint8], on_leg: bool, intensity: NDArray[np.int8], break_steps: int
) -> None:
    """`reclassify`, for compiled callers. An empty `intensity` stands for None."""
    for index in range(len(minutes)):
        minute = minutes[index]
        if not minute["marks"] & _RAW:
            continue
        cycling_s = riding_s = active_s = 0
        for position in range(60):
            second = seconds[index, position]
            cycling_s += second == CYCLING_SECOND
            riding_s += second & (RIDING_MARK | ACTIVE_BIT) == RIDING_MARK
            active_s += second >= ACTIVE_BIT
        cycling = 2 * cycling_s >= minute["seconds"]
        minute["marks"] |= (_CYCLING if cycling else 0) | (
            _RIDING if 2 * riding_s >= minute["seconds"] else 0
        )
        up = minute["marks"] & _STANDING > 0 or 2 * active_s >= minute["seconds"]
        if up:
            minute["sedentary"] = False
        if not len(intensity):
            continue
        if up:
            intensity[index] = max(intensity[index], _LIGHT)
        elif minute["marks"] & (_RIDING | _POSTURE) and minute["steps"] < break_steps:
            minute["sedentary"], intensity[index] = minute["marks"] & _SLIVER == 0, _SEDENTARY
        # A trunk can take a shuffle for pedalling, so only a leg earns moderate minutes by it.
        if cycling and on_leg:
            intensity[index] = max(intensity[index], _MODERATE)
