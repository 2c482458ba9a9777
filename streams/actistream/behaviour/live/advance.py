"""The kernel that takes a batch of live minutes."""

from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import batch_kernel
from actimodels.daily.heart import fill_gaps, lowest_mean
from actimodels.daily.segments import SEGMENTS
from actimodels.minutes import MINUTE, Minutes, MinuteState
from actimodels.rest import CONTEXT_MINUTES
from actimodels.rest.compilation import subroutine
from actimodels.rest.sitting import count_sitting
from actimodels.rest.sleep import label_bed
from actimodels.rest.wear import label_wear
from actimodels.signal.compilation import Record
from actistream.behaviour.intensity import check_minutes
from actistream.behaviour.labels import LABEL, Labels, find_exercise, write_labels
from actistream.behaviour.live.bouts import minutes_in_zone, revise_bouts
from actistream.behaviour.live.flags import Flags, count_awake, mvpa_of, steps_of, write_flags
from actistream.behaviour.live.tables import (
    AHEAD,
    EVE,
    KEPT,
    LONGEST_DAY,
    MOST_BOUT_CHANGES,
    MOTION,
    NEVER,
    PULSE,
    TAIL,
    Arrivals,
    Records,
    Rules,
    Tables,
)
from actistream.behaviour.live.tail import accept_motion, accept_pulse, accept_reported, build_minute
from actistream.behaviour.live.vigil import first_to_alert, reaches_a_limit, shows_an_outcome
from actistream.behaviour.resting import LOWEST_MEAN_MINUTES
from actistream.behaviour.update import RECENT_MINUTES, newest_known
from actistream.store.subjects import State

STATES: tuple[State, ...] = get_args(State)

_SITTING, _ACTIVE, _AWAKE, _ASLEEP, _NOT_WORN = map(
    STATES.index, ("sitting", "active", "awake", "asleep", "not_worn")
)
_OFF_THE_BODY = int(MinuteState.NOT_WORN)


class Desk(NamedTuple):
    """Room to work on one subject: their kept minutes and the new ones, and their day's new flags."""

    minutes: Minutes
    intensity: NDArray[np.int8]
    cut_points: NDArray[np.uint8]
    labels: Labels
    flags: Flags
    no_segments: Records

    @classmethod
    def empty(cls) -> "Desk":
        room = KEPT + AHEAD
        return cls(
            np.zeros(room, MINUTE),
            np.zeros(room, np.int8),
            np.zeros(room, np.uint8),
            np.zeros(room, LABEL),
            np.zeros(EVE + LONGEST_DAY, np.uint8),
            np.zeros(room, SEGMENTS),
        )


_NO_LABEL = np.zeros(1, LABEL)


@batch_kernel
def advance(
    tables: Tables,
    arrivals: Arrivals,
    rules: Rules,
    now_s: float,
    desk: Desk,
    outcomes: Records,
    changes: Records,
) -> int:
    """Fill each subject's outcome, and return the number of changed bouts.

    The state of a subject whose arrivals are not taken is spoilt, and has to be primed again.
    """
    count = 0
    for position in range(len(arrivals.slots)):
        slot, outcome = arrivals.slots[position], outcomes[position]
        state, room = tables.states[slot], changes[count : count + MOST_BOUT_CHANGES]
        base = state["newest"] + 1 - KEPT
        changed, pulse_changed = _take_in(tables, arrivals, position, rules, desk)
        if changed < 0 or now_s >= 60 * state["day"]["stop"]:
            continue
        written = _follow(state, base, changed, pulse_changed, rules, now_s, desk, outcome, room)
        for index in range(written):
            room[index]["position"] = position
        outcome["taken"], count = written >= 0, count + max(written, 0)
    return count


@subroutine
def _take_in(tables: Tables, arrivals: Arrivals, position: int, rules: Rules, desk: Desk) -> tuple[int, int]:
    """The first minute that the arrivals change, or -1 if one is refused; and the first with a new pulse."""
    slot = arrivals.slots[position]
    state, kept = tables.states[slot], tables.minutes[slot]
    base, day = state["newest"] + 1 - KEPT, state["day"]
    for index in range(KEPT):
        desk.minutes[index] = kept[index]
        desk.intensity[index], desk.cut_points[index] = state["intensity"][index], state["cut_points"][index]

    changed = pulse_changed = NEVER
    for arrival in range(arrivals.bounds[position], arrivals.bounds[position + 1]):
        kind, row, newest = arrivals.kinds[arrival], arrivals.positions[arrival], state["newest"]
        if kind == MOTION:
            number, has_pulse = arrivals.motion[row]["minute"], False
            is_accepted = accept_motion(tables.motion[slot], arrivals.motion[row])
        elif kind == PULSE:
            number, has_pulse = arrivals.pulse[row]["minute"], True
            is_accepted = accept_pulse(tables.pulse[slot], arrivals.pulse[row])
        else:
            number, has_pulse = arrivals.reported[row]["minute"], arrivals.reported[row]["bpm"] >= 0
            is_accepted = accept_reported(tables.reported[slot], arrivals.reported[row])
        is_near = max(state["first"], newest + 1 - TAIL) <= number < min(state["stop"], newest + TAIL)
        if not (is_accepted and is_near) or (has_pulse and number < state["newest_pulse"]):
            return -1, -1

        for index in range(min(number, newest + 1) - base, number + 1 - base):
            if index <= newest - base:
                _count(day, desk.minutes[index], -1)
            one, intensity = desk.minutes[index : index + 1], desk.intensity[index : index + 1]
            desk.cut_points[index] = build_minute(
                tables, slot, base + index, one, intensity, rules.break_steps
            )
            _count(day, desk.minutes[index], 1)
        state["newest"], changed = max(newest, number), min(changed, number)
        pulse_changed = min(pulse_changed, number) if has_pulse else pulse_changed

    moved = state["newest"] + 1 - KEPT - base
    for index in range(KEPT):
        kept[index] = desk.minutes[moved + index]
        state["intensity"][index] = desk.intensity[moved + index]
        state["cut_points"][index] = desk.cut_points[moved + index]
    return changed, pulse_changed


@subroutine
def _count(day: Record, minute: Record, sign: int) -> None:
    if minute["seconds"] and minute["steps"] >= 0:
        day["steps"], day["has_steps"] = day["steps"] + sign * np.int64(minute["steps"]), True
    day["measured"] += sign * (minute["bpm"] >= 0)


@subroutine
def _label(state: Record, base: int, start: int, rules: Rules, desk: Desk) -> NDArray[np.float32]:
    """Label the desk from that index on, as `label_minutes` does. Returns the filled pulse."""
    part = slice(start, state["newest"] + 1 - base)
    minutes, intensity, cut_points = desk.minutes[part], desk.intensity[part], desk.cut_points[part]
    labels, thresholds, count = desk.labels[part], state["thresholds"], len(minutes)
    worn = label_wear(minutes, rules.use_troiano)
    bed = label_bed(minutes, worn)

    bpm, exertion_bpm = np.empty(count, np.float32), np.empty(count, np.float32)
    for index in range(count):
        bpm[index], labels[index] = minutes[index]["bpm"], _NO_LABEL[0]
    bpm, doubts = fill_gaps(bpm, rules.heart_gap_minutes), np.zeros(count, np.uint8)
    midnight = max(thresholds["day_start"] - base - start, 0)
    bits = state["source"]["chosen_bit"], state["source"]["wrist_bits"]
    for side in range(2):
        first, stop = (midnight, count) if side else (0, midnight)
        own, starts = (
            slice(first, stop),
            (thresholds["effort_bpm"][side, 0], thresholds["effort_bpm"][side, 1]),
        )
        check_minutes(
            minutes[own],
            intensity[own],
            cut_points[own],
            bits,
            bpm[own],
            starts,
            rules.break_steps,
            doubts[own],
        )
        for index in range(first, stop):
            minutes[index]["usual_sleep"] &= not thresholds["hours_are_guessed"][side]
            labels[index]["doubt"], exertion_bpm[index] = doubts[index], thresholds["exertion_bpm"][side]
    exercise = find_exercise(minutes, exertion_bpm, rules.heart_gap_minutes)
    write_labels(minutes, worn, bed, intensity, cut_points, desk.no_segments, bpm, exercise, labels)
    return bpm


@subroutine
def _follow(
    state: Record,
    base: int,
    changed: int,
    pulse_changed: int,
    rules: Rules,
    now_s: float,
    desk: Desk,
    outcome: Record,
    changes: Records,
) -> int:
    """From the desk's minutes to the outcome. Returns how many bouts changed, or -1 to take nothing."""
    day, vigil, newest = state["day"], state["vigil"], state["newest"]
    # 1. Label the minutes that the change can reach.
    bpm = _label(state, base, changed - 2 * CONTEXT_MINUTES - base, rules, desk)
    first, stop = changed - CONTEXT_MINUTES, newest + 1
    minutes, labels = desk.minutes[first - base : stop - base], desk.labels[first - base : stop - base]
    old_movement, old_pulse = state["newest_movement"], state["newest_pulse"]
    movement, pulse = newest_known(desk.minutes, desk.intensity, desk.labels, first - base, stop - base)
    state["newest_movement"] = max(old_movement, base + movement) if movement >= 0 else old_movement
    state["newest_pulse"] = max(old_pulse, base + pulse) if pulse >= 0 else old_pulse

    # 2. Leave to the reference what moves the heart-rate zone, or concerns an alert.
    if pulse_changed != NEVER:
        since = min(pulse_changed, max(old_pulse + 1, pulse_changed - rules.heart_gap_minutes))
        lately = stop - max(since + 1 - LOWEST_MEAN_MINUTES, day["start"])
        is_lowest = lowest_mean(bpm[-lately:], LOWEST_MEAN_MINUTES) < day["zone_moves_under_bpm"]
        if is_lowest or day["measured"] >= day["zone_moves_at_measured"]:
            return -1
    sat, safe = count_sitting(desk.minutes[first - base - RECENT_MINUTES - 1 : stop - base])
    if reaches_a_limit(vigil, sat[changed - stop :], safe[changed - stop :]):
        return -1
    if shows_an_outcome(vigil, minutes, labels, first):
        return -1

    # 3. Revise today's flags and bouts.
    origin = day["start"] - EVE
    old, new = day["flags"][: stop - origin], desk.flags[: stop - origin]
    for index in range(len(old)):
        new[index] = old[index]
    write_flags(labels, first, day, new)
    first_change = first - origin
    while first_change < len(new) and old[first_change] == new[first_change]:
        first_change += 1
    if first_change < EVE:
        return -1
    count = 0
    for kind in range(3):
        ends = (old_pulse, state["newest_pulse"]) if kind == 2 else (old_movement, state["newest_movement"])
        written = revise_bouts(day, kind, (old, new), ends, first_change, rules, now_s, changes[count:])
        if written < 0:
            return -1
        count += written
    for index in range(first_change, len(new)):
        old[index] = new[index]

    # 4. Give the subject at a glance.
    outcome["newest"], outcome["alert_from"] = newest, first_to_alert(vigil, sat, newest)
    outcome["steps"], outcome["mvpa_minutes"] = steps_of(day, new[EVE:]), mvpa_of(new[EVE:])
    if outcome["mvpa_minutes"] < 0 and day["zone_floor_bpm"] > 0 and count_awake(new[EVE:]):
        outcome["mvpa_minutes"] = minutes_in_zone(new, rules)
        if outcome["mvpa_minutes"] < 0:
            return -1
    _note_state(state, labels, sat, safe, outcome)
    return count


@subroutine
def _note_state(
    state: Record, labels: Labels, sat: NDArray[np.int16], safe: NDArray[np.bool_], outcome: Record
) -> None:
    """As `SubjectUpdate` does. Each series ends with the newest minute."""
    behind = state["newest"] - state["newest_movement"]
    index = -1 - (behind if behind <= RECENT_MINUTES else 0)
    label = labels[index]
    if label["state"] == _OFF_THE_BODY:
        outcome["state"] = _NOT_WORN
    elif label["in_bed"]:
        outcome["state"] = _SITTING if safe[index] and not state["knows_zone"] else _ASLEEP
    else:
        outcome["state"] = _SITTING if label["sitting"] else _ACTIVE if label["class_plus_one"] else _AWAKE
    began = state["day"]["open_from"][0]
    length = sat[index] if began < 0 else state["newest_movement"] + 1 - began
    outcome["sat_minutes"] = length if outcome["state"] == _SITTING else -1
