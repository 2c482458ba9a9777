"""Whether a device was on the body: the published rule that fits its data, overruled by direct evidence."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.minutes import Minutes
from actimodels.rest import CONTEXT_MINUTES, choi, troiano, van_hees
from actimodels.rest.choi import choi_not_worn
from actimodels.rest.compilation import subroutine
from actimodels.rest.signs import FAINT_COUNTS, Signs, is_raw, read_signs
from actimodels.rest.troiano import troiano_not_worn
from actimodels.rest.van_hees import still_hours
from actimodels.rest.windows import Flags, any_of, cover, long_runs, trailing_sum

CountRule = Literal["choi", "troiano"]

NO_STEPS_MINUTES = 90
LOST_PULSE_MINUTES = 30
BRIDGED_GAP_MINUTES = 5
MOST_BUMPS_AN_HOUR = 2
# Faint counts are noise where this many of the minutes within NOISE_REACH_MINUTES have them.
NOISY_WRIST_MINUTES, NOISY_HIP_MINUTES = 10, 40
NOISE_REACH_MINUTES = 45

_PULSE_HISTORY_MINUTES = 10


def worn(minutes: Minutes, count_rule: CountRule = "choi") -> Flags:
    """Which of one device's minutes were worn; False where there is no data.

    >>> from actimodels.minutes import missing_minutes
    >>> minutes = missing_minutes(120)
    >>> minutes["seconds"], minutes["counts"] = 60, 0
    >>> int(worn(minutes).sum())
    0
    >>> minutes["bpm"] = 55
    >>> int(worn(minutes).sum())
    120
    """
    if count_rule not in ("choi", "troiano"):
        raise ValueError(f"The count rule must be 'choi' or 'troiano', not {count_rule!r}.")
    return label_wear(minutes, count_rule == "troiano")


def provisional(minutes: Minutes, worn: Flags) -> int:
    """How many minutes at the end are labelled worn with no sign of it, so that a rule may yet relabel them.

    >>> from actimodels.minutes import missing_minutes
    >>> minutes = missing_minutes(50)
    >>> minutes["seconds"], minutes["counts"] = 60, [300] * 10 + [0] * 40
    >>> provisional(minutes, worn(minutes))
    40
    """
    if len(worn) != len(minutes):
        raise ValueError(f"There are {len(minutes)} minutes but {len(worn)} wear labels.")
    return _provisional(minutes[-CONTEXT_MINUTES:], worn[-CONTEXT_MINUTES:])


@kernel
def _provisional(minutes: Minutes, worn: Flags) -> int:
    signs = read_signs(minutes)
    count = 0
    for minute in range(len(minutes) - 1, -1, -1):
        if not worn[minute] or signs.on_body[minute] or signs.stirred[minute]:
            break
        count += 1
    return count


@kernel
def label_wear(minutes: Minutes, use_troiano: bool) -> Flags:
    """`worn`, for compiled callers."""
    signs = read_signs(minutes)
    count = len(minutes)
    counts = np.empty(count, np.float64)
    steps = np.empty(count, np.float64)
    any_raw = any_counts = any_steps = False
    for index in range(count):
        # Each rule sees only the minutes of its own kind, and direct evidence of wear ends its period.
        counts[index] = steps[index] = np.nan
        if not signs.present[index] or signs.on_body[index]:
            continue
        if is_raw(minutes[index]):
            any_raw = True
        elif minutes[index]["counts"] >= 0:
            above_noise = minutes[index]["counts"] > minutes[index]["noise_counts"]
            counts[index], any_counts = minutes[index]["counts"] if above_noise else 0, True
        else:
            steps[index], any_steps = 1.0 if signs.stirred[index] else 0.0, True

    never = np.zeros(count, np.bool_)
    only_noise = _only_noise(minutes, counts, signs.present, use_troiano) if any_counts else never
    no_counts = _no_counts(counts, signs.present, use_troiano) if any_counts else never
    no_steps = _no_steps(steps, signs.present) if any_steps else never
    no_movement = _lying_unworn(minutes, signs) if any_raw else never
    no_pulse = _pulse_lost(signs) if any_of(signs.has_pulse) else never

    labels = np.empty(count, np.bool_)
    for index in range(count):
        ruled_off = no_counts[index] or no_steps[index] or no_movement[index] or no_pulse[index]
        labels[index] = signs.present[index] and not (ruled_off or only_noise[index] or signs.off_body[index])
    return labels


@subroutine
def _no_counts(counts: NDArray[np.float64], present: Flags, use_troiano: bool) -> Flags:
    _bridge_gaps(counts, present)
    if use_troiano:
        return troiano_not_worn(counts, troiano.PERIOD_MINUTES, troiano.SPIKE_MINUTES, troiano.SPIKE_COUNTS)
    return choi_not_worn(counts, choi.PERIOD_MINUTES, choi.SPIKE_MINUTES, choi.FLANK_MINUTES)


@subroutine
def _no_steps(steps: NDArray[np.float64], present: Flags) -> Flags:
    _bridge_gaps(steps, present)
    stepless = np.empty(len(steps), np.bool_)
    for index in range(len(steps)):
        stepless[index] = steps[index] == 0
    return long_runs(stepless, NO_STEPS_MINUTES)


@subroutine
def _only_noise(minutes: Minutes, counts: NDArray[np.float64], present: Flags, use_troiano: bool) -> Flags:
    """The count rule with faint counts taken for zeros, where they are too frequent to be a sleeper's."""
    count = len(counts)
    faint, without = np.zeros(count + NOISE_REACH_MINUTES, np.bool_), np.empty(count, np.float64)
    for index in range(count):
        faint[index] = 0 < counts[index] <= FAINT_COUNTS
        without[index] = 0 if faint[index] else counts[index]
    unworn, around = (
        _no_counts(without, present, use_troiano),
        trailing_sum(faint, 2 * NOISE_REACH_MINUTES + 1),
    )
    for index in range(count):
        least = NOISY_WRIST_MINUTES if minutes[index]["wrist"] else NOISY_HIP_MINUTES
        unworn[index] &= around[index + NOISE_REACH_MINUTES] >= least
    return unworn


@subroutine
def _bridge_gaps(values: NDArray[np.float64], present: Flags) -> None:
    """Fill short gaps between zeros, or a link that drops packets would keep a device worn for ever."""
    previous = -1
    for minute in range(len(values)):
        if not present[minute]:
            continue
        short = previous >= 0 and minute - previous - 1 <= BRIDGED_GAP_MINUTES
        if short and values[previous] == 0 and values[minute] == 0:
            for missing in range(previous + 1, minute):
                values[missing] = 0
        previous = minute


@subroutine
def _lying_unworn(minutes: Minutes, signs: Signs) -> Flags:
    """The rule of van Hees, blind to vibration and overruled by repeated small movements."""
    count, length = len(minutes), van_hees.WINDOW_MINUTES
    # A movement that a burst caught stands for others that the pauses hid.
    stirs = np.zeros(count, np.int64)
    for index in range(count):
        if signs.stirred[index]:
            seconds, estimated_s = float(minutes[index]["seconds"]), float(minutes[index]["estimated_s"])
            stirs[index] = round(seconds / max(seconds - estimated_s, 1.0)) if estimated_s else 1
    bumps, on_body = trailing_sum(stirs, length), trailing_sum(signs.on_body, length)
    ends = np.zeros(count, np.bool_)
    for last in range(length - 1, count):
        still_at_both_ends = not (signs.stirred[last] or signs.stirred[last - length + 1])
        ends[last] = still_at_both_ends and bumps[last] <= MOST_BUMPS_AN_HOUR and on_body[last] == 0
    if not any_of(ends):
        return ends

    mean_mg, sd_mg = np.empty((count, 3), np.float64), np.zeros((count, 3), np.float64)
    for index in range(count):
        minute = minutes[index]
        mean_mg[index, 0] = minute["mean_x_mg"] if signs.present[index] else np.nan
        mean_mg[index, 1] = minute["mean_y_mg"]
        mean_mg[index, 2] = minute["mean_z_mg"]
        if minute["moving_seconds"] != 0:
            sd_mg[index, 0] = minute["sd_x_mg"]
            sd_mg[index, 1] = minute["sd_y_mg"]
            sd_mg[index, 2] = minute["sd_z_mg"]
    still = still_hours(mean_mg, sd_mg)
    for last in range(count):
        ends[last] &= still[last]
    return cover(ends, length)


@subroutine
def _pulse_lost(signs: Signs) -> Flags:
    """Stillness that begins as a steady pulse stops: the device was taken off, perhaps just to be charged."""
    count = len(signs.present)
    readings = trailing_sum(signs.has_pulse, _PULSE_HISTORY_MINUTES)
    ends = np.zeros(count, np.bool_)
    silent = 0
    for minute in range(count):
        blank = signs.present[minute] and not (signs.on_body[minute] or signs.stirred[minute])
        silent = silent + 1 if blank else 0
        # A longer silence is left to the other rules, which need not see how it began.
        if LOST_PULSE_MINUTES <= silent <= NO_STEPS_MINUTES and minute >= silent:
            ends[minute] = 2 * readings[minute - silent] >= _PULSE_HISTORY_MINUTES
    return cover(ends, LOST_PULSE_MINUTES)
