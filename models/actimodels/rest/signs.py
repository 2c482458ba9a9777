"""What each minute shows by itself, whichever measures the device gives."""

from typing import NamedTuple

import numpy as np

from actimodels.minutes import Mark, Minutes
from actimodels.rest.compilation import subroutine
from actimodels.rest.van_hees import STILL_AXES, STILL_SD_MG
from actimodels.rest.windows import Flags, Integers
from actimodels.signal.compilation import inlined_part, part

WALKING_STEPS = 20
RESTLESS_WRIST_COUNTS = 100
RESTLESS_OTHER_COUNTS = 40  # on scales other than ActiGraph's, which run lower
RESTLESS_WRIST_SECONDS = 5
RESTLESS_WRIST_STEPS = 5  # turning in bed can pass for a few
RESTLESS_BPM = 100  # until the wearer's own is known
TILT_MG = 20  # about a degree
SLEEPING_BPM = 60  # the same. A mean under it, with no movement, is taken for sleep at any hour
FAINT_COUNTS = 12  # a watch on a shelf can give this many
MOTIONLESS_MINUTES = 15  # an awake wrist is seldom still for this long

NO_PULSE = 1000  # above every real pulse, so that it is never a minimum
_OTHER_SCALE = int(Mark.OTHER_SCALE)


class Signs(NamedTuple):
    """A missing minute shows none of these."""

    present: Flags
    usual_sleep: Flags
    wrist_movement: Flags  # the device measures the small movements of a wrist
    lying: Flags
    upright: Flags
    on_body: Flags  # a pulse, or the device's own word
    off_body: Flags  # the device's own word
    stirred: Flags  # any movement of the kind a body makes
    walking: Flags
    calm: Flags  # no more movement or pulse than a sleeper's
    has_pulse: Flags
    bpm: Integers  # 0 with no pulse


@subroutine
def read_signs(minutes: Minutes) -> Signs:
    count = len(minutes)
    signs = Signs(
        present=np.zeros(count, np.bool_),
        usual_sleep=np.zeros(count, np.bool_),
        wrist_movement=np.zeros(count, np.bool_),
        lying=np.zeros(count, np.bool_),
        upright=np.zeros(count, np.bool_),
        on_body=np.zeros(count, np.bool_),
        off_body=np.zeros(count, np.bool_),
        stirred=np.zeros(count, np.bool_),
        walking=np.zeros(count, np.bool_),
        calm=np.zeros(count, np.bool_),
        has_pulse=np.zeros(count, np.bool_),
        bpm=np.zeros(count, np.int64),
    )
    _fill(signs, minutes)
    return signs


# A `part` counts no references to the arrays of `signs`, which in a loop would cost many times the work.
@part
def _fill(signs: Signs, minutes: Minutes) -> None:
    for index in range(len(minutes)):
        minute = minutes[index]
        if minute["seconds"] == 0:
            continue
        signs.present[index] = True
        signs.usual_sleep[index] = minute["usual_sleep"]
        signs.walking[index] = minute["steps"] >= WALKING_STEPS
        if minute["contact"] == 0:
            # An optical sensor off the skin can invent a pulse, but a watch in a pocket counts real steps.
            signs.stirred[index] = minute["steps"] > 0
            signs.off_body[index] = not signs.stirred[index]
            continue

        if 0 < minute["bpm"] < NO_PULSE:
            signs.has_pulse[index] = True
            signs.bpm[index] = round(minute["bpm"])
        signs.on_body[index] = (
            signs.has_pulse[index] or minute["contact"] == 1 or minute["reported_asleep"] == 1
        )
        if minute["wrist"]:
            signs.wrist_movement[index] = is_raw(minute) or minute["counts"] >= 0
        else:
            signs.lying[index] = minute["lying"] == 1
            signs.upright[index] = minute["lying"] == 0
        signs.stirred[index] = _stirred(minute) or (index > 0 and _tilted(minutes[index - 1], minute))
        signs.calm[index] = not is_restless(signs, index, minute) and signs.bpm[index] < fast_bpm(minute)


@inlined_part
def is_restless(signs: Signs, index: int, minute: np.void) -> bool:
    """More movement than a sleeper's, or a posture that no sleeper has."""
    moved = signs.stirred[index] and _more_than_a_twitch(minute)
    return bool(moved or signs.walking[index] or signs.upright[index])


@inlined_part
def wrist_moved(signs: Signs, index: int, minute: np.void) -> bool:
    """By enough to give counts. Breathing, or the flicker of a coarse sensor, stirs raw data without any."""
    faint = minute["counts"] <= FAINT_COUNTS and not minute["steps"] > 0
    return bool(signs.wrist_movement[index] and signs.stirred[index] and not faint)


@subroutine
def slow_bpm(minute: np.void) -> int:
    return int(np.int64(minute["slow_bpm"])) if minute["slow_bpm"] else SLEEPING_BPM


@subroutine
def fast_bpm(minute: np.void) -> int:
    return int(np.int64(minute["fast_bpm"])) if minute["fast_bpm"] else RESTLESS_BPM


@subroutine
def is_raw(minute: np.void) -> bool:
    return bool(minute["moving_seconds"] >= 0 or minute["sd_x_mg"] >= 0)


@subroutine
def _stirred(minute: np.void) -> bool:
    if minute["steps"] > 0:
        return True
    if minute["moving_seconds"] >= 0:
        return bool(minute["moving_seconds"] > 0)
    if is_raw(minute):
        still_axes = int(minute["sd_x_mg"] < STILL_SD_MG)
        still_axes += int(minute["sd_y_mg"] < STILL_SD_MG) + int(minute["sd_z_mg"] < STILL_SD_MG)
        return still_axes < STILL_AXES
    # At the hip the faintest count is all that shows a sitter. A wrist that moves at all gives more.
    faint = minute["wrist"] and minute["counts"] <= FAINT_COUNTS
    return bool(minute["counts"] > minute["noise_counts"] and not faint)


@subroutine
def _tilted(before: np.void, minute: np.void) -> bool:
    """A change of posture too slow to show within any one second."""
    if before["seconds"] == 0 or before["moving_seconds"] != 0:
        return False
    x = minute["mean_x_mg"] - before["mean_x_mg"]
    y = minute["mean_y_mg"] - before["mean_y_mg"]
    z = minute["mean_z_mg"] - before["mean_z_mg"]
    return bool(x * x + y * y + z * z >= TILT_MG * TILT_MG)


@subroutine
def _more_than_a_twitch(minute: np.void) -> bool:
    if not minute["wrist"]:
        breathing = minute["lying"] == 1 and minute["counts"] == 0
        return bool(minute["steps"] > 0 or not breathing)
    if minute["counts"] >= 0:
        least = RESTLESS_OTHER_COUNTS if minute["marks"] & _OTHER_SCALE else RESTLESS_WRIST_COUNTS
        return bool(minute["counts"] >= least)
    if is_raw(minute):
        return not 0 <= minute["moving_seconds"] < RESTLESS_WRIST_SECONDS
    return bool(minute["steps"] >= RESTLESS_WRIST_STEPS)


@subroutine
def mean_pulse(signs: Signs, length: int) -> Integers:
    """The mean of the readings in the `length` minutes that end at each minute, rounded down, or NO_PULSE."""
    means = np.empty(len(signs.bpm), np.int64)
    total = readings = 0
    for minute in range(len(means)):
        total, readings = total + signs.bpm[minute], readings + signs.has_pulse[minute]
        if minute >= length:
            total, readings = total - signs.bpm[minute - length], readings - signs.has_pulse[minute - length]
        means[minute] = total // readings if signs.present[minute] and readings > 0 else NO_PULSE
    return means
