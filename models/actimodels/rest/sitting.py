"""How long someone has been sitting, and whether it is safe to say so, from the past alone.

The wear and sleep rules decide an hour or more later than a nudge is due. So this asks for positive evidence
of an awake wearer, and stays silent in doubt.
"""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.minutes import Minutes
from actimodels.rest import CONTEXT_MINUTES
from actimodels.rest.compilation import subroutine
from actimodels.rest.drowsiness import drowsy_wrist
from actimodels.rest.signs import (
    FAINT_COUNTS,
    MOTIONLESS_MINUTES,
    NO_PULSE,
    Signs,
    fast_bpm,
    is_raw,
    mean_pulse,
    read_signs,
    slow_bpm,
)
from actimodels.rest.sleep import RAISED_BPM, REST_CALM_SHARE
from actimodels.rest.windows import Flags, Integers, any_of, run_lengths, sliding_minimum, trailing_sum

RECENT_MINUTES = 30
LEAST_SIGNS_OF_WEAR = 3  # among the recent minutes
SET_DOWN_MINUTES = 20  # with no sign of wear: sitting is counted afresh when one returns
ABANDONED_MINUTES = 60  # with no sign of wear: sitting is no longer counted
NOISE_MINUTES = 5  # of faint counts in a row, with no other sign of wear

AWAKE_SHARE = 0.8  # of the recent minutes with movement, in or soon after the usual hours of sleep
LEAST_FIDGETS = 2
LIE_IN_MINUTES = 150
UP_FOR_THE_DAY_WALKS = 3

_MEMORY_MINUTES = 60  # the furthest that `_restarts` looks back


def sitting(minutes: Minutes) -> tuple[NDArray[np.int16], Flags]:
    """For each minute: the minutes sat so far, at most CONTEXT_MINUTES, and whether a nudge is safe.

    >>> from actimodels.minutes import missing_minutes
    >>> minutes = missing_minutes(30)
    >>> minutes["seconds"], minutes["steps"], minutes["sedentary"] = 60, 0, True
    >>> sat, safe = sitting(minutes)
    >>> int(sat[-1]), bool(safe[-1])
    (30, False)
    >>> minutes["bpm"] = 70
    >>> bool(sitting(minutes)[1][-1])
    True
    """
    return count_sitting(minutes)


@kernel
def count_sitting(minutes: Minutes) -> tuple[NDArray[np.int16], Flags]:
    """`sitting`, for compiled callers."""
    signs = read_signs(minutes)
    count = len(minutes)
    seated, sign_of_wear = np.empty(count, np.bool_), np.empty(count, np.bool_)
    faint = np.empty(count, np.bool_)
    for minute in range(count):
        elsewhere = signs.off_body[minute] or minutes[minute]["reported_asleep"] == 1
        seated[minute] = signs.present[minute] and minutes[minute]["sedentary"] and not elsewhere
        sign_of_wear[minute] = signs.on_body[minute] or signs.stirred[minute]
        only_counts = signs.present[minute] and not (signs.on_body[minute] or is_raw(minutes[minute]))
        faint[minute] = only_counts and 0 < minutes[minute]["counts"] <= FAINT_COUNTS

    seated_for, faint_for = run_lengths(seated), run_lengths(faint)
    pulse = mean_pulse(signs, RECENT_MINUTES)
    dozing, doubtful = _signs_of_sleep(minutes, signs, seated, pulse)
    drowsy = drowsy_wrist(minutes, signs, RECENT_MINUTES, LEAST_FIDGETS)
    lie_in = _lie_in(signs, pulse)
    set_down = _set_down(signs, sign_of_wear)
    signs_of_wear = trailing_sum(sign_of_wear, RECENT_MINUTES)

    sat, safe = np.zeros(count, np.int16), np.zeros(count, np.bool_)
    restart = -CONTEXT_MINUTES
    for minute in range(count):
        said_awake = signs.present[minute] and minutes[minute]["reported_asleep"] == 0
        if set_down[minute] or (dozing[minute] and not said_awake):
            restart = minute
        length = min(seated_for[minute], CONTEXT_MINUTES)
        # The grounds for an older restart lie outside the context, so it has to be forgotten.
        if minute - restart <= CONTEXT_MINUTES - _MEMORY_MINUTES:
            length = min(length, minute - restart)
        sat[minute] = length

        # A sitter does not move in every minute, but a pulse that stops is a device taken off.
        just_moved = minute > 0 and signs.stirred[minute - 1] and not signs.on_body[minute - 1]
        worn_now = (sign_of_wear[minute] or just_moved) and faint_for[minute] < NOISE_MINUTES
        awake = said_awake or not (doubtful[minute] or lie_in[minute] or drowsy[minute])
        # Gentle cycling, or someone unwell: neither should be told to get up.
        fast = fast_bpm(minutes[minute])
        at_rest = signs.bpm[minute] < fast and not fast <= pulse[minute] < NO_PULSE
        worn = worn_now and signs_of_wear[minute] >= LEAST_SIGNS_OF_WEAR
        safe[minute] = length > 0 and worn and awake and at_rest
    return sat, safe


@subroutine
def _set_down(signs: Signs, sign_of_wear: Flags) -> Flags:
    """The minutes up to which the device may have been off the body."""
    set_down = np.zeros(len(sign_of_wear), np.bool_)
    blank = 0
    for minute in range(len(sign_of_wear)):
        if signs.present[minute] and not sign_of_wear[minute]:
            blank += 1
            set_down[minute] = blank >= ABANDONED_MINUTES
        else:
            set_down[minute] = blank >= SET_DOWN_MINUTES
            blank = 0
    return set_down


@subroutine
def _signs_of_sleep(minutes: Minutes, signs: Signs, seated: Flags, pulse: Integers) -> tuple[Flags, Flags]:
    """The minutes that are probably sleep, and those that may be."""
    count = len(seated)
    still_wrist, fidget = np.empty(count, np.bool_), np.empty(count, np.bool_)
    for minute in range(count):
        still_wrist[minute] = signs.wrist_movement[minute] and not signs.stirred[minute]
        fidget[minute] = signs.wrist_movement[minute] and signs.stirred[minute] and seated[minute]
    still_for = run_lengths(still_wrist)
    motionless = np.empty(count, np.bool_)
    for minute in range(count):
        motionless[minute] = still_for[minute] >= MOTIONLESS_MINUTES

    present, calm = trailing_sum(signs.present, RECENT_MINUTES), trailing_sum(signs.calm, RECENT_MINUTES)
    stirred, lying = trailing_sum(signs.stirred, RECENT_MINUTES), trailing_sum(signs.lying, RECENT_MINUTES)
    usual = trailing_sum(signs.usual_sleep, RECENT_MINUTES)
    lately_motionless = trailing_sum(motionless, _MEMORY_MINUTES - MOTIONLESS_MINUTES)
    fidgets = trailing_sum(fidget, _MEMORY_MINUTES)
    fidgets_in_context = trailing_sum(fidget, CONTEXT_MINUTES)

    dozing, doubtful = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for minute in range(count):
        mostly_calm = calm[minute] >= REST_CALM_SHARE * present[minute]
        mostly_still = 2 * stirred[minute] < present[minute]
        # A wrist that never shows small movements says nothing by their absence.
        wrist_stopped = lately_motionless[minute] > 0 and mostly_still
        slow_pulse = pulse[minute] < slow_bpm(minutes[minute]) and mostly_still
        in_bed = 2 * lying[minute] > present[minute]
        if mostly_calm and signs.calm[minute]:
            wrist_asleep = wrist_stopped and fidgets[minute] >= LEAST_FIDGETS
            dozing[minute] = signs.usual_sleep[minute] or slow_pulse or wrist_asleep

        if signs.usual_sleep[minute]:
            # Someone reading in bed moves a wrist as much as someone at a desk.
            restless = present[minute] - calm[minute] >= AWAKE_SHARE * present[minute]
            moving_trunk = not signs.wrist_movement[minute] and restless
            doubtful[minute] = not moving_trunk or signs.lying[minute]
        elif mostly_calm:
            just_after_the_night = usual[minute] > 0 and mostly_still
            wrist_asleep = wrist_stopped and fidgets_in_context[minute] >= LEAST_FIDGETS
            doubtful[minute] = just_after_the_night or slow_pulse or in_bed or wrist_asleep
        if motionless[minute] and fidgets_in_context[minute] >= LEAST_FIDGETS:
            doubtful[minute] = True
    return dozing, doubtful


@subroutine
def _lie_in(signs: Signs, pulse: Integers) -> Flags:
    """The minutes after the usual hours in which neither movement nor pulse shows that the night is over."""
    count = len(signs.present)
    lie_in = np.zeros(count, np.bool_)
    if not any_of(signs.usual_sleep):
        return lie_in
    night_pulse = np.empty(count, np.int64)
    for minute in range(count):
        night_pulse[minute] = pulse[minute] if signs.usual_sleep[minute] else NO_PULSE
    lowest = sliding_minimum(night_pulse, LIE_IN_MINUTES, 0)
    present, stirred = (
        trailing_sum(signs.present, RECENT_MINUTES),
        trailing_sum(signs.stirred, RECENT_MINUTES),
    )

    last_usual, walks = -CONTEXT_MINUTES, 0
    for minute in range(count):
        if signs.usual_sleep[minute]:
            last_usual, walks = minute, 0
            continue
        walks += signs.walking[minute]
        if minute - last_usual > LIE_IN_MINUTES or walks >= UP_FOR_THE_DAY_WALKS:
            continue
        risen = pulse[minute] != NO_PULSE and pulse[minute] >= lowest[minute] + RAISED_BPM
        if signs.wrist_movement[minute]:
            lie_in[minute] = stirred[minute] < AWAKE_SHARE * present[minute]
        else:
            lie_in[minute] = 2 * stirred[minute] < present[minute] and not risen
    return lie_in
