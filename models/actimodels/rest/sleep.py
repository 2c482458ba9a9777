"""Time in bed, told from quiet sitting by how still the body is, how long, at what hour and at what pulse.

Within it, sleep is told from lying awake by how often the wrist moves.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.minutes import Mark, Minutes
from actimodels.rest.compilation import subroutine
from actimodels.rest.signs import (
    MOTIONLESS_MINUTES,
    NO_PULSE,
    Signs,
    is_restless,
    mean_pulse,
    read_signs,
    slow_bpm,
)
from actimodels.rest.windows import (
    Flags,
    any_of,
    cover,
    long_runs,
    run_lengths,
    sliding_minimum,
    trailing_sum,
)

REST_MINUTES = 30
REST_CALM_SHARE = 0.7
# Most waking minutes have no steps either, so with no wrist movement to go by, rest must be nearly unbroken.
STRICT_CALM_SHARE = 0.9
OVERRUN_MINUTES = 120  # how far from the usual hours an unbroken rest is still the same night
LEAST_USUAL_MINUTES = 10  # of such a rest

BARE_REST_MINUTES = 55
BARE_CALM_SHARE = 0.95

ODD_HOURS_MINUTES = 120
ODD_HOURS_LYING_SHARE = 0.8
ODD_HOURS_TURNS = 3
ODD_HOURS_WALKING_MINUTES = 3
STILL_BEFORE_A_TURN_MINUTES = 5

RAISED_BPM = 10
RAISED_AT_NIGHT_BPM = 15
RAISED_MINUTES = 20
_LOWEST_PULSE_REACH_MINUTES = 140

LYING_AWAKE_MINUTES = 30  # before or after a rest in the usual hours
LOGGED_WAKING_MINUTES = 60  # between two sleeps in a log
# Awake, if so many of the minutes around are restless. The minute itself counts twice.
TOSSING_MINUTES, TOSSING_BEFORE_MINUTES, TOSSING_AFTER_MINUTES = 5, 10, 5

_SLEEP_LOG = int(Mark.SLEEP_LOG)


class Bed(IntEnum):
    UP = 0  # or not known to be in bed
    AWAKE = 1
    ASLEEP = 2
    RESTING = 3  # taken for asleep, by a device that cannot show lying awake


_AWAKE, _ASLEEP, _RESTING = int(Bed.AWAKE), int(Bed.ASLEEP), int(Bed.RESTING)


def asleep(minutes: Minutes, worn: Flags) -> Flags:
    """Which of the worn minutes were sleep.

    >>> from actimodels.minutes import missing_minutes
    >>> minutes = missing_minutes(240)
    >>> minutes["seconds"], minutes["steps"], minutes["bpm"] = 60, 0, 70
    >>> worn = np.ones(240, bool)
    >>> int(asleep(minutes, worn).sum())
    0
    >>> minutes["usual_sleep"] = True
    >>> int(asleep(minutes, worn).sum())
    240
    """
    return in_bed(minutes, worn) >= _ASLEEP


def in_bed(minutes: Minutes, worn: Flags) -> NDArray[np.uint8]:
    """A value of Bed for each minute, so not 0 for those in bed.

    >>> from actimodels.minutes import missing_minutes
    >>> minutes = missing_minutes(100)
    >>> minutes["seconds"], minutes["wrist"], minutes["usual_sleep"], minutes["sedentary"] = 60, 1, 1, 1
    >>> minutes["counts"] = [0] * 40 + [600] * 20 + [0] * 40
    >>> [Bed(state).name for state in in_bed(minutes, np.ones(100, bool))[10::40]]
    ['ASLEEP', 'AWAKE', 'ASLEEP']
    """
    if len(worn) != len(minutes):
        raise ValueError(f"There are {len(minutes)} minutes but {len(worn)} wear labels.")
    return label_bed(minutes, worn)


@kernel
def label_bed(minutes: Minutes, worn: Flags) -> NDArray[np.uint8]:
    """`in_bed`, for compiled callers."""
    signs = read_signs(minutes)
    count = len(minutes)
    pulse = mean_pulse(signs, RAISED_MINUTES)
    informed_calm, bare_calm = np.empty(count, np.bool_), np.empty(count, np.bool_)
    for minute in range(count):
        # With no wrist, posture or pulse to go by, stillness is as much a drawer or a sofa as a bed.
        informed = signs.wrist_movement[minute] or signs.lying[minute] or signs.on_body[minute]
        informed_calm[minute] = signs.calm[minute] and (informed or pulse[minute] != NO_PULSE)
        bare_calm[minute] = signs.calm[minute] and signs.usual_sleep[minute] and worn[minute]

    rest = cover(_calm_windows(informed_calm, signs, REST_MINUTES, STRICT_CALM_SHARE), REST_MINUTES)
    never = np.zeros(count, np.bool_)
    night = _reaching_usual_hours(rest, signs.usual_sleep) if any_of(rest) else never
    bare_night = never
    if any_of(bare_calm):
        bare_ends = _calm_windows(bare_calm, signs, BARE_REST_MINUTES, BARE_CALM_SHARE)
        bare_night = cover(bare_ends, BARE_REST_MINUTES)
    odd_hours = _sleep_at_any_hour(minutes, signs, informed_calm)

    # The rest only qualifies what was found above, and for most of a day nothing is.
    rests = any_of(night) or any_of(bare_night) or any_of(odd_hours)
    raised = _pulse_raised(signs) if rests and any_of(signs.has_pulse) else never
    lying_awake = _lying_awake(minutes, signs, rest) if rests else never
    tossing = _tossing(minutes, signs) if rests else never
    between_logs = _between_logged_sleeps(minutes, signs)

    states = np.zeros(count, np.uint8)
    for minute in range(count):
        if not (signs.present[minute] and worn[minute]):
            continue
        if minutes[minute]["reported_asleep"] == 1:
            states[minute] = _ASLEEP
        elif minutes[minute]["reported_asleep"] == 0 or minutes[minute]["marks"] & _SLEEP_LOG:
            states[minute] = _AWAKE if between_logs[minute] else 0
        elif not signs.walking[minute]:
            # Dreams raise the pulse too, so a still wrist in the usual hours outweighs it.
            up = raised[minute] and not (signs.wrist_movement[minute] and signs.usual_sleep[minute])
            if (night[minute] or bare_night[minute] or odd_hours[minute]) and not up:
                scored = _AWAKE if tossing[minute] else _ASLEEP
                states[minute] = scored if signs.wrist_movement[minute] else _RESTING
            elif lying_awake[minute]:
                states[minute] = _AWAKE
    return states


@subroutine
def _tossing(minutes: Minutes, signs: Signs) -> Flags:
    count = len(minutes)
    restless = np.zeros(count + TOSSING_AFTER_MINUTES, np.bool_)
    for minute in range(count):
        restless[minute] = is_restless(signs, minute, minutes[minute]) and not signs.walking[minute]
    around = trailing_sum(restless, TOSSING_BEFORE_MINUTES + 1 + TOSSING_AFTER_MINUTES)
    tossing = np.empty(count, np.bool_)
    for minute in range(count):
        tossing[minute] = around[minute + TOSSING_AFTER_MINUTES] + restless[minute] >= TOSSING_MINUTES
    return tossing


@subroutine
def _lying_awake(minutes: Minutes, signs: Signs, rest: Flags) -> Flags:
    """A wrist's sedentary minutes in the usual hours that lead into a rest, or out of one."""
    count = len(minutes)
    lying_awake = np.zeros(count, np.bool_)
    for first, stop, step in ((0, count, 1), (count - 1, -1, -1)):
        remaining = 0
        for minute in range(first, stop, step):
            if not (signs.usual_sleep[minute] and signs.wrist_movement[minute]):
                remaining = 0
            elif rest[minute]:
                remaining = LYING_AWAKE_MINUTES
            else:
                remaining = remaining if minutes[minute]["sedentary"] else 0
                lying_awake[minute] |= remaining > 0
                remaining -= 1
    return lying_awake


@subroutine
def _between_logged_sleeps(minutes: Minutes, signs: Signs) -> Flags:
    """The short gaps in a device's own log that have no walk in them."""
    between = np.zeros(len(minutes), np.bool_)
    last_asleep = -1
    for minute in range(len(minutes)):
        if signs.present[minute] and minutes[minute]["reported_asleep"] == 1:
            if last_asleep >= 0 and minute - last_asleep - 1 <= LOGGED_WAKING_MINUTES:
                for waking in range(last_asleep + 1, minute):
                    between[waking] = True
            last_asleep = minute
        elif signs.walking[minute]:
            last_asleep = -1
    return between


@subroutine
def _calm_windows(calm: Flags, signs: Signs, length: int, strict_share: float) -> Flags:
    """The last minute of each window that is calm at both ends and in most of its minutes with data."""
    calm_minutes, present_minutes = trailing_sum(calm, length), trailing_sum(signs.present, length)
    ends = np.zeros(len(calm), np.bool_)
    for last in range(length - 1, len(calm)):
        if calm[last] and calm[last - length + 1] and 2 * present_minutes[last] >= length:
            share = REST_CALM_SHARE if signs.wrist_movement[last] or signs.lying[last] else strict_share
            ends[last] = calm_minutes[last] >= share * present_minutes[last]
    return ends


@subroutine
def _reaching_usual_hours(rest: Flags, usual_sleep: Flags) -> Flags:
    """Rest in the usual hours, and the early night or the lie-in that is joined to it."""
    count = len(rest)
    night = np.zeros(count, np.bool_)
    for first, stop, step in ((0, count, 1), (count - 1, -1, -1)):
        usual_minutes = remaining = 0
        for minute in range(first, stop, step):
            if not rest[minute]:
                usual_minutes = remaining = 0
            elif usual_sleep[minute]:
                night[minute] = True
                usual_minutes += 1
                remaining = OVERRUN_MINUTES if usual_minutes >= LEAST_USUAL_MINUTES else remaining - 1
            else:
                night[minute] |= remaining > 0
                usual_minutes = 0
                remaining -= 1
    return night


@subroutine
def _sleep_at_any_hour(minutes: Minutes, signs: Signs, calm: Flags) -> Flags:
    """Two calm hours with a sleeper's posture or pulse, or a wrist that lies motionless between turns."""
    count, length = len(calm), ODD_HOURS_MINUTES
    ends = _calm_windows(calm, signs, length, STRICT_CALM_SHARE)
    if not any_of(ends):
        return ends
    still_wrist = np.empty(count, np.bool_)
    for minute in range(count):
        still_wrist[minute] = signs.wrist_movement[minute] and not signs.stirred[minute]
    still_for = run_lengths(still_wrist)
    turned = np.zeros(count, np.bool_)
    for minute in range(1, count):
        if still_for[minute - 1] >= STILL_BEFORE_A_TURN_MINUTES:
            turned[minute] = signs.stirred[minute] and not signs.walking[minute]

    motionless = trailing_sum(long_runs(still_wrist, MOTIONLESS_MINUTES), length)
    turns, lying = trailing_sum(turned, length), trailing_sum(signs.lying, length)
    stirred, walks = trailing_sum(signs.stirred, length), trailing_sum(signs.walking, length)
    pulse = mean_pulse(signs, length)
    for last in range(count):
        slow_pulse = pulse[last] < slow_bpm(minutes[last]) and 2 * stirred[last] < length
        turning = turns[last] >= ODD_HOURS_TURNS and 2 * motionless[last] >= length
        in_bed = lying[last] >= ODD_HOURS_LYING_SHARE * length
        ends[last] &= (slow_pulse or turning or in_bed) and walks[last] <= ODD_HOURS_WALKING_MINUTES
    return cover(ends, length)


@subroutine
def _pulse_raised(signs: Signs) -> Flags:
    """Spells in which the pulse stays well above the lowest level of the surrounding hours."""
    count = len(signs.present)
    reach = _LOWEST_PULSE_REACH_MINUTES
    lowest = sliding_minimum(mean_pulse(signs, RAISED_MINUTES), reach, reach)
    above = np.empty(count, np.bool_)
    for minute in range(count):
        margin = RAISED_AT_NIGHT_BPM if signs.usual_sleep[minute] else RAISED_BPM
        above[minute] = signs.bpm[minute] >= lowest[minute] + margin
    high, readings = trailing_sum(above, RAISED_MINUTES), trailing_sum(signs.has_pulse, RAISED_MINUTES)
    ends = np.zeros(count, np.bool_)
    for last in range(RAISED_MINUTES - 1, count):
        if signs.present[last] and signs.present[last - RAISED_MINUTES + 1]:
            ends[last] = readings[last] >= 2 and high[last] == readings[last]
    return cover(ends, RAISED_MINUTES)
