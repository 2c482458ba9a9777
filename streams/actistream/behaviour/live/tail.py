"""A subject's newest stored rows, and the minutes that they make.

A row is accepted only where `Hour` would take it too, and it would leave no pause to estimate.
"""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.segments import ABSENT
from actimodels.minutes import UNKNOWN, Minutes, missing_minutes
from actimodels.rest.compilation import subroutine
from actimodels.signal.compilation import Record
from actistream.behaviour.hour_rows import MILLION
from actistream.behaviour.live.tables import TAIL, Records, Tables
from actistream.behaviour.raw_classes import mark_thigh_posture, reclassify_minutes
from actistream.behaviour.sources import classify, fill_motion, fill_pulse, fill_reported
from actistream.behaviour.thresholds import apply_hours

_MISSING = missing_minutes(1)


@subroutine
def accept_motion(tail: Records, row: Record) -> bool:
    """The minute after a whole one, or more of one that was provisional."""
    minute, length = row["minute"], row["length"]
    held, before = tail[minute % TAIL], tail[(minute - 1) % TAIL]
    if held["minute"] == minute:
        follows = not held["final"] and (
            length > held["length"] or (length == held["length"] and row["final"])
        )
    else:
        follows = before["minute"] == minute - 1 and before["length"] == 60
    if not (follows and row["first_second"] == 0 and 1 <= length <= 60):
        return False
    tail[minute % TAIL] = row
    return True


@subroutine
def accept_pulse(tail: Records, row: Record) -> bool:
    """A minute's pieces are pooled in one row, which is marked `final` once there are several."""
    stop = row["first_second"] + row["length"]
    if row["length"] < 1 or stop > 60:
        return False
    held = tail[row["minute"] % TAIL]
    if held["minute"] == row["minute"]:
        held_stop = held["first_second"] + held["length"]
        if row["first_second"] >= held_stop:
            if held["readings"] + row["readings"] > 60 or held["bpm_sum"] + row["bpm_sum"] > 0xFFFF:
                return False
            held["length"], held["final"] = stop - held["first_second"], 1
            held["readings"] += row["readings"]
            held["bpm_sum"] += row["bpm_sum"]
            held["contact"] = max(held["contact"], row["contact"])
            return True
        is_fuller = row["first_second"] <= held["first_second"] and stop > held_stop
        if held["final"] or not is_fuller or row["readings"] < held["readings"]:
            return False
    tail[row["minute"] % TAIL] = row
    return True


@subroutine
def _says_anything(row: Record) -> bool:
    measures = row["steps"] & row["counts"] & row["bpm"]
    return bool(measures & row["contact"] & row["asleep"] & row["posture"] != UNKNOWN)


@subroutine
def accept_reported(tail: Records, row: Record) -> bool:
    """The first report of a minute, with whole steps of its own."""
    is_whole = row["steps"] == UNKNOWN or (row["steps"] % MILLION == 0 and row["spread"] == UNKNOWN)
    if tail[row["minute"] % TAIL]["minute"] == row["minute"] or not (is_whole and _says_anything(row)):
        return False
    tail[row["minute"] % TAIL] = row
    return True


@kernel
def load_tail(tables: Tables, slot: int, motion: Records, pulse: Records, reported: Records) -> bool:
    """From stored rows up to the subject's newest minute. False if they cannot be held so."""
    first = tables.states[slot]["newest"] + 1 - TAIL
    for place in range(TAIL):
        tables.motion[slot, place]["minute"] = -1
        tables.pulse[slot, place]["minute"] = tables.reported[slot, place]["minute"] = -1
    is_held = True
    for position in range(len(motion)):
        if motion[position]["minute"] >= first:
            is_held &= motion[position]["first_second"] == 0
            tables.motion[slot, motion[position]["minute"] % TAIL] = motion[position]
    for position in range(len(pulse)):
        if pulse[position]["minute"] >= first:
            is_held &= accept_pulse(tables.pulse[slot], pulse[position])
    for position in range(len(reported)):
        if reported[position]["minute"] >= first and _says_anything(reported[position]):
            is_held &= accept_reported(tables.reported[slot], reported[position])
    return is_held


@subroutine
def build_minute(
    tables: Tables, slot: int, number: int, one: Minutes, intensity: NDArray[np.int8], break_steps: int
) -> int:
    """Fill a series of one minute as `read_sources` would. Returns the bit of the cut-points used."""
    source, thresholds = tables.states[slot]["source"], tables.states[slot]["thresholds"]
    rows = slice(number % TAIL, number % TAIL + 1)
    motion, seconds = tables.motion[slot][rows], np.empty((1, 60), np.uint8)
    for second in range(60):
        seconds[0, second] = ABSENT
    one[0] = _MISSING[0]
    one[0]["marks"], one[0]["noise_counts"] = source["marks"], source["noise_counts"]
    fill_reported(tables.reported[slot][rows], number, one)
    fill_pulse(tables.pulse[slot][rows], number, one)
    counts, estimated_s = np.zeros((1, 3), np.int32), np.zeros(1, np.uint8)
    fill_motion(motion, number, source["wrist"], one, seconds, counts, estimated_s)

    sets, used = source["sets"][: source["set_count"]], np.empty(1, np.int8)
    classify(one, source["wrist"], source["placement"], sets, break_steps, intensity, used)
    if source["thigh"]:
        mark_thigh_posture(one, motion, number)
    if not source["wrist"]:
        corrected = intensity if source["reclassifies"] else intensity[:0]
        reclassify_minutes(one, seconds, source["on_leg"], corrected, break_steps)

    place = np.empty(1, np.int64)
    place[0] = number - thresholds["hours_from"]
    slow, slow_near_sleep = thresholds["slow_bpm"], thresholds["slow_near_sleep_bpm"]
    settled = thresholds["hours_are_settled"]
    apply_hours(one, place, thresholds["hours"], settled, slow, slow_near_sleep, thresholds["fast_bpm"])
    return int(np.int64(source["bit_of_set"][used[0]])) if used[0] >= 0 else 0
