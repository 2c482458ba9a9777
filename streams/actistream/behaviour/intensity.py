"""The checks of a minute's intensity that are made unless its cut-points were chosen by name."""

from enum import IntFlag
from functools import cache

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.cut_points import CUT_POINTS, CutPoints, Intensity
from actimodels.daily.eva import NO_CLASS
from actimodels.daily.intensity import confirmed, effort_starts
from actimodels.minutes import Mark, Minutes
from actistream.behaviour.fusion import Fused, cut_point_names
from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile


class Doubt(IntFlag):
    ARM = 1  # the class rests on the movement of an arm, so it was checked
    UNCHECKABLE = 2  # there were neither steps nor a pulse to check it against
    UNCONFIRMED = 4  # it was moderate or vigorous, and is now light


_ARM, _UNCHECKABLE, _UNCONFIRMED = int(Doubt.ARM), int(Doubt.UNCHECKABLE), int(Doubt.UNCONFIRMED)
_SEDENTARY, _LIGHT = int(Intensity.SEDENTARY), int(Intensity.LIGHT)
_POSTURE, _RAW = int(Mark.POSTURE), int(Mark.RAW)
# A monitor names the posture that fills most of a minute, and the rest has no room for so many steps.
_STEPS_AGAINST_POSTURE = 60


def check_intensity(
    fused: Fused,
    bpm: NDArray[np.float32],
    resting_bpm: float | None,
    profile: Profile,
    settings: BehaviourSettings,
    part: slice,
) -> NDArray[np.uint8]:
    """Mend that part of `fused` in place, and return the Doubt of each of its minutes."""
    bpm = bpm[part]
    doubts = np.zeros(len(bpm), np.uint8)
    check_minutes(
        fused.minutes[part],
        fused.intensity[part],
        fused.cut_points[part],
        bits_of_sets(settings.chosen_cut_points(profile.cut_points)),
        bpm,
        effort_starts(resting_bpm, profile.age, profile.max_hr),
        settings.break_steps,
        doubts,
    )
    return doubts


@cache
def bits_of_sets(chosen: CutPoints | None) -> tuple[int, int]:
    """That of the chosen set, and those of the sets for the wrist."""
    bit_of = {name: 1 << bit for bit in reversed(range(8)) for name in cut_point_names(1 << bit, chosen)}
    wrist = sum(bit_of[name] for name, points in CUT_POINTS.items() if points.placement == "wrist")
    return bit_of[chosen.name] if chosen else 0, wrist


@kernel
def check_minutes(
    minutes: Minutes,
    intensity: NDArray[np.int8],
    cut_points: NDArray[np.uint8],
    bits: tuple[int, int],
    bpm: NDArray[np.float32],
    starts_bpm: tuple[float, float],
    walk_steps: int,
    doubts: NDArray[np.uint8],
) -> None:
    chosen, of_wrist = bits
    for index in range(len(minutes)):
        minute, published = minutes[index], int(intensity[index])
        if published == NO_CLASS or cut_points[index] & chosen:
            continue
        cadence = np.rint(minute["steps"]) * 60 / minute["seconds"]
        is_told_posture = minute["marks"] & (_POSTURE | _RAW) == _POSTURE
        if published == _SEDENTARY and cadence >= (_STEPS_AGAINST_POSTURE if is_told_posture else walk_steps):
            intensity[index], minute["sedentary"] = _LIGHT, False
        if not cut_points[index] & of_wrist:
            continue
        doubts[index] = _ARM | (_UNCHECKABLE if np.isnan(cadence) and np.isnan(bpm[index]) else 0)
        if published > _LIGHT:
            intensity[index] = confirmed(published, cadence, bpm[index], starts_bpm[0], starts_bpm[1])
            doubts[index] |= _UNCONFIRMED if intensity[index] == _LIGHT else 0
