"""What the seconds of a trunk or leg show that counts and steps miss: exercise, rides and standing."""

import numpy as np
from numpy.typing import NDArray

from actimodels.daily.cut_points import Intensity
from actimodels.minutes import UNKNOWN, Mark, Minutes
from actimodels.placement import Placement
from actimodels.signal.seconds import ACTIVE_BIT, CYCLING_SECOND, RIDING_MARK

_RAW, _SLIVER, _CYCLING, _RIDING = int(Mark.RAW), int(Mark.SLIVER), int(Mark.CYCLING), int(Mark.RIDING)
_POSTURE, _STANDING = int(Mark.POSTURE), int(Mark.STANDING)


def mark_thigh_posture(minutes: Minutes, rows: NDArray[np.void], first_minute: int) -> None:
    """A minute stands if half of its seconds do. `rows` are the motion rows that filled `minutes`."""
    index = rows["minute"] - first_minute
    inside = (index >= 0) & (index < len(minutes))
    upright_s = np.bincount(index[inside], rows["upright_seconds"][inside], len(minutes))
    marks = minutes["marks"]
    raw = marks & _RAW > 0
    stands = (2 * upright_s >= minutes["seconds"])[raw]
    marks[raw] = marks[raw] & ~np.uint16(_STANDING) | _POSTURE | _STANDING * stands
    # A level thigh may be sitting or lying.
    minutes["lying"][raw] = np.where(stands, 0, UNKNOWN)


def reclassify(
    minutes: Minutes,
    seconds: NDArray[np.uint8],
    placement: Placement | None,
    intensity: NDArray[np.int8] | None,
    break_steps: int,
) -> None:
    """Mark cycling and rides, and correct `sedentary`. `intensity` is None for chosen cut-points."""
    marks = minutes["marks"]
    raw = marks & _RAW > 0
    cycling = raw & _mostly(minutes, seconds == CYCLING_SECOND)
    marks[cycling] |= _CYCLING
    marks[raw & _mostly(minutes, seconds & (RIDING_MARK | ACTIVE_BIT) == RIDING_MARK)] |= _RIDING
    up = raw & ((marks & _STANDING > 0) | _mostly(minutes, seconds >= ACTIVE_BIT))
    minutes["sedentary"][up] = False
    if intensity is None:
        return
    seated = raw & ~up & (marks & (_RIDING | _POSTURE) > 0) & (minutes["steps"] < break_steps)
    minutes["sedentary"][seated] = marks[seated] & _SLIVER == 0
    intensity[seated] = Intensity.SEDENTARY
    intensity[up] = np.maximum(intensity[up], Intensity.LIGHT)
    # A trunk can take a shuffle for pedalling, so only a leg earns moderate minutes by it.
    if placement not in ("waist", "chest"):
        intensity[cycling] = np.maximum(intensity[cycling], Intensity.MODERATE)


def _mostly(minutes: Minutes, flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(2 * np.count_nonzero(flags, axis=1) >= minutes["seconds"])
