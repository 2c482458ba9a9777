"""Handing a subject from the reference to the live path."""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from actimodels.daily.heart import lowest_mean
from actimodels.daily.intensity import effort_starts
from actimodels.minutes import Mark, missing_minutes
from actimodels.placement import Placement
from actimodels.rest import CONTEXT_MINUTES
from actimodels.signal.compilation import Record
from actistream import records
from actistream.behaviour.alerts.views import Vigil, Window
from actistream.behaviour.day_log import BOUT_TYPES, DayLog
from actistream.behaviour.day_summary import STRAY_SLIVERS
from actistream.behaviour.fusion import bit_of_each
from actistream.behaviour.history import History
from actistream.behaviour.hour_rows import ROWS, Kind
from actistream.behaviour.intensity import bits_of_sets
from actistream.behaviour.labels import Labelled, overlap
from actistream.behaviour.learning import knows_zone
from actistream.behaviour.live import tables as layout
from actistream.behaviour.live.flags import load_day
from actistream.behaviour.live.tables import AHEAD, EVE, KEPT, NEVER, TAIL, Tables
from actistream.behaviour.live.tail import load_tail
from actistream.behaviour.live.vigil import first_to_alert_of
from actistream.behaviour.local_time import MINUTES_A_DAY
from actistream.behaviour.pauses import are_settled
from actistream.behaviour.raw_classes import is_on_leg
from actistream.behaviour.resting import LOWEST_MEAN_MINUTES, OWN_RATE_MINUTES
from actistream.behaviour.sources import PLACEMENTS, Source, cut_point_table, marks_of
from actistream.behaviour.thresholds import minutes_of_day, parts_by_day

_KINDS: tuple[Kind, ...] = ("motion", "pulse", "reported")
# A day's lowest mean is kept to two decimals.
_ROUNDING_BPM = 0.006


class Sender(NamedTuple):
    """The one device whose epochs the live path takes for a subject, and what they declare."""

    device: str
    placement: Placement | None
    source: records.Source | None


def begin_vigil(tables: Tables, slot: int, vigil: Vigil, window: Window) -> int | None:
    """Clear the slot for a subject. Returns the first minute that could bring a nudge, if it can be told."""
    if len(vigil.limits) > layout.MOST_LIMITS or len(vigil.watched) > layout.MOST_WATCHED:
        return None
    tables.states.view(np.uint8).reshape(len(tables.states), -1)[slot] = 0
    tables.states[slot]["newest"], held = window.valid.stop - 1, tables.states[slot]["vigil"]
    held["limits"] = [*vigil.limits, *[NEVER] * (layout.MOST_LIMITS - len(vigil.limits))]
    held["doubted_limit"] = min(vigil.doubted_limits, default=NEVER)
    for place, minutes in enumerate(vigil.watched):
        held["watched"][place] = minutes.start, minutes.stop
    return first_to_alert_of(tables.states, slot, window.sat)


def prime(tables: Tables, slot: int, history: History, log: DayLog, labelled: Labelled) -> Sender | None:
    """Fill the rest of the slot from labels up to the newest minute. None if it cannot follow the subject."""
    subject, fused = history.subject, labelled.fused
    if len(fused.sources) > 1 or subject.profile.assume_worn or history.reaches_beyond_extent:
        return None
    if len(log.span) > layout.LONGEST_DAY or (fused.minutes["marks"] & int(Mark.COARSE)).any():
        return None
    [source], newest = fused.sources, labelled.span.stop - 1
    if (sender := _sender_of(history, source, newest)) is None:
        return None

    state, labelling = tables.states[slot], subject.progress.labelling
    taken = overlap(log.span, minutes_of_day(newest // MINUTES_A_DAY))
    is_cut = labelled.span.start > history.extent.start
    state["first"] = max(taken.start, labelled.span.start + 2 * CONTEXT_MINUTES if is_cut else 0)
    state["stop"] = min(taken.stop, newest + 1 + AHEAD)
    state["newest_movement"], state["newest_pulse"] = (
        labelling.newest_movement or 0,
        labelling.newest_pulse or 0,
    )
    state["knows_zone"] = knows_zone(subject, history.settings)
    if not (
        _load_tail(tables, slot, history, labelled.span) and _load_day(tables, slot, history, log, labelled)
    ):
        return None
    _load_source(state["source"], history, source, sender, newest)
    _load_minutes(tables, slot, history, labelled)
    return sender


def _sender_of(history: History, source: Source, newest: int) -> Sender | None:
    """All the streams of the tail must declare the same, and nothing that bears on other minutes."""
    declared = set()
    for hour in history.hours_in(range(newest + 1 - TAIL, newest + 1)):
        for stream in hour.streams():
            if stream.kind not in _KINDS:
                return None
            declared.add(hour.sources.get(stream))
    if len(declared) != 1:
        return None
    [only] = declared
    if only is not None and (only.absent == "zero" or only.sleep_log or only.sampled_share < 1):
        return None
    return Sender(source.device, source.placement, only)


def _load_tail(tables: Tables, slot: int, history: History, span: range) -> bool:
    parts: dict[Kind, list[bytes]] = {kind: [] for kind in _KINDS}
    for hour in history.hours_in(span[-CONTEXT_MINUTES:]):
        for stream, rows in hour.streams().items():
            parts.get(stream.kind, []).append(rows)
    motion, pulse, reported = (np.frombuffer(b"".join(parts[kind]), ROWS[kind]) for kind in _KINDS)
    first = span.stop - TAIL
    if len(motion) and motion["minute"][-1] >= first and not are_settled(motion, first):
        return False
    return load_tail(tables, slot, motion, pulse, reported)


def _load_day(tables: Tables, slot: int, history: History, log: DayLog, labelled: Labelled) -> bool:
    day, profile = tables.states[slot]["day"], history.subject.profile
    day["start"], day["stop"] = log.span.start, log.span.stop
    day["zone_floor_bpm"] = nan if log.zone_floor_bpm is None else log.zone_floor_bpm
    day["open_from"] = [history.subject.progress.open.open_bouts.get(kind, -1) for kind in BOUT_TYPES]
    eve = overlap(range(log.span.start - EVE, log.span.start), labelled.span)
    before = labelled.labels[labelled.part(eve) if eve else slice(0)]
    # The newest minute may be one more.
    if not 0 <= load_day(tables.states, slot, before, log.labels) < STRAY_SLIVERS:
        return False

    day["zone_moves_at_measured"], day["zone_moves_under_bpm"] = NEVER, -inf
    if profile.age is None and profile.max_hr is None:
        return True
    if not day["measured"]:
        day["zone_moves_at_measured"] = 1
    elif profile.resting_hr is None and not log.earlier_lows:
        if day["measured"] < OWN_RATE_MINUTES:
            day["zone_moves_at_measured"] = OWN_RATE_MINUTES
        else:
            lowest = day["zone_moves_under_bpm"] = (log.lowest_bpm or inf) + _ROUNDING_BPM
            # A lowest mean that rests on the tail could yet rise.
            lately = log.labels["bpm"][-LOWEST_MEAN_MINUTES - TAIL :].copy()
            return not lowest_mean(lately, LOWEST_MEAN_MINUTES) < lowest
    return True


def _load_source(held: Record, history: History, source: Source, sender: Sender, newest: int) -> None:
    chosen = history.settings.chosen_cut_points(history.subject.profile.cut_points)
    placement, (sets, table) = source.placement, cut_point_table(source.placement, chosen)
    held["placement"], held["on_leg"] = PLACEMENTS.index(placement), is_on_leg(placement)
    held["wrist"], held["thigh"] = placement == "wrist", placement == "thigh"
    held["marks"] = 0 if sender.source is None else marks_of(sender.source)
    noise_counts = history.learning.thresholds(newest // MINUTES_A_DAY).noise_counts
    held["noise_counts"], held["reclassifies"] = noise_counts.get(source.device, 0), sets[:1] != [chosen]
    held["set_count"], held["sets"][: len(sets)] = len(sets), table
    held["bit_of_set"][: len(sets)] = bit_of_each(*[points.name for points in sets])[:-1]
    held["chosen_bit"], held["wrist_bits"] = bits_of_sets(chosen)


def _load_minutes(tables: Tables, slot: int, history: History, labelled: Labelled) -> None:
    """With the thresholds that go with them."""
    state, profile, fused = tables.states[slot], history.subject.profile, labelled.fused
    span = labelled.span[-KEPT:]
    part, lacking = labelled.part(span), KEPT - len(span)
    # numpy copies records field by field, and bytes many times faster.
    kept = missing_minutes(lacking).tobytes() + fused.minutes[part].tobytes()
    tables.minutes[slot].view(np.uint8)[:] = np.frombuffer(kept, np.uint8)
    minutes = tables.minutes[slot][lacking:]
    assert labelled.unchecked is not None
    minutes["sedentary"] = labelled.unchecked.sedentary[part]
    state["intensity"][:lacking], state["intensity"][lacking:] = -1, labelled.unchecked.intensity[part]
    state["cut_points"][lacking:] = fused.cut_points[part]

    held, today = state["thresholds"], span[-1] // MINUTES_A_DAY
    for day, of_day in parts_by_day(span):
        own, side = history.learning.thresholds(day), int(day == today)
        held["hours_are_guessed"][side], held["exertion_bpm"][side] = (
            own.hours_are_guessed,
            own.pulse.exertion,
        )
        held["effort_bpm"][side] = effort_starts(own.resting_bpm, profile.age, profile.max_hr)
        if own.hours_are_guessed:
            own.apply(minutes[of_day], history.local_time.clock(span)[of_day])
    ahead = range(span.stop - TAIL, span.stop + AHEAD)
    held["day_start"], held["hours_from"] = today * MINUTES_A_DAY, ahead.start
    held["hours"] = np.frombuffer(own.hours, np.uint8)[history.local_time.clock(ahead) % MINUTES_A_DAY]
    held["hours_are_settled"] = own.hours_are_settled
    held["slow_bpm"], held["slow_near_sleep_bpm"], held["fast_bpm"], _ = own.pulse
