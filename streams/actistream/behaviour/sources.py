"""Each device's stored rows as a series of minutes, with an intensity for each."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.cut_points import CUT_POINTS, CutPoints, preferred
from actimodels.daily.eva import NO_CLASS
from actimodels.daily.segments import ABSENT
from actimodels.minutes import UNKNOWN, Mark, Minutes, missing_minutes
from actimodels.placement import Placement
from actimodels.signal.seconds import STEPS_MASK, STEPS_SHIFT
from actistream import records
from actistream.behaviour.hour import (
    MILLION,
    OUTSIDE_LOG,
    POSTURES,
    ROWS,
    ZERO_BETWEEN_TOTALS,
    Hour,
    Kind,
    Stream,
)
from actistream.behaviour.intervals import MINUTE_MS
from actistream.behaviour.pauses import fill_pauses
from actistream.behaviour.raw_classes import mark_thigh_posture, reclassify

# A minute with less data keeps its steps, but cannot extend a bout.
WHOLE_ENOUGH_SECONDS = 30

PLACEMENTS: tuple[Placement | None, ...] = (None, *get_args(Placement))

Rows = NDArray[np.void]

_AUTOMATIC, _FILE, _RAW, _COARSE = int(Mark.AUTOMATIC), int(Mark.FILE), int(Mark.RAW), int(Mark.COARSE)
_SLEEP_LOG, _POSTURE, _STANDING = int(Mark.SLEEP_LOG), int(Mark.POSTURE), int(Mark.STANDING)
_ACTICAL, _OTHER_SCALE = int(Mark.ACTICAL), int(Mark.OTHER_SCALE)
_SLIVER = int(Mark.SLIVER)
_STANDS, _LIES = POSTURES.index("standing"), POSTURES.index("lying")
_SCALE_MARKS = {"actical": Mark.ACTICAL, "actiwatch": Mark.ACTIWATCH, "unknown": Mark.UNKNOWN_SCALE}
_TOTALS: tuple[tuple[Kind, str], ...] = (("step_totals", "steps"), ("count_totals", "counts"))
# Which counts a set of cut-points may judge.
_ACTIGRAPH_COUNTS, _ANY_REPORTED_COUNTS, _DECLARED_ACTICAL_COUNTS = 0, 1, 2


@dataclass(slots=True)
class Source:
    """One device at one placement, which is None for a device that gives only heart rate.

    `seconds` and `axis_counts` exist if there is raw data. `cut_points` indexes `sets`.
    """

    device: str
    placement: Placement | None
    minutes: Minutes
    seconds: NDArray[np.uint8] | None
    axis_counts: NDArray[np.int32] | None
    intensity: NDArray[np.int8]
    cut_points: NDArray[np.int8]
    sets: list[CutPoints]


@kernel
def fill_reported(rows: Rows, first: int, minutes: Minutes) -> None:
    for row in rows:
        index = row["minute"] - first
        if not 0 <= index < len(minutes):
            continue
        minute = minutes[index]
        if row["steps"] >= 0:
            minute["steps"] = row["steps"] / MILLION
        elif row["steps"] == ZERO_BETWEEN_TOTALS:
            minute["steps"], minute["seconds"] = 0, 60
            minute["marks"] |= _COARSE
        if row["spread"] != UNKNOWN:
            minute["marks"] |= _COARSE
        if row["counts"] != UNKNOWN:
            minute["counts"] = row["counts"]
        if row["bpm"] != UNKNOWN:
            minute["bpm"] = row["bpm"] / 10
        minute["contact"], minute["reported_asleep"] = row["contact"], max(row["asleep"], UNKNOWN)
        if row["asleep"] == OUTSIDE_LOG:
            minute["marks"] |= _SLEEP_LOG
        if row["posture"] != UNKNOWN:
            minute["marks"] |= _POSTURE | (_STANDING if row["posture"] == _STANDS else 0)
            minute["lying"] = row["posture"] == _LIES
            # A monitor that names a posture takes itself to be worn.
            minute["contact"] = row["contact"] != 0
        if max(row["steps"], row["counts"], row["bpm"], minute["contact"], row["asleep"]) >= 0:
            minute["seconds"] = 60


def _fill_totals(rows: Rows, first: int, minutes: Minutes, measure: str) -> None:
    """Spread each total over its time, unless the device's own minutes show some of it."""
    values, marks = minutes[measure], minutes["marks"]
    spread = _spread(rows, first, np.concatenate(([0], np.cumsum(values > 0))))
    taken = ((spread > 0) | ((spread == 0) & np.isnan(values))) & (marks & _RAW == 0)
    values[taken] = spread[taken]
    marks[taken] |= _COARSE
    minutes["seconds"][taken] = 60


@kernel
def _spread(rows: Rows, first: int, finer_before: NDArray[np.int64]) -> NDArray[np.float64]:
    count = len(finer_before) - 1
    spread = np.full(count, np.nan)
    for row in rows:
        start = min(max(row["first_minute"] - first, 0), count)
        stop = min(max(row["stop_minute"] - first, 0), count)
        if np.isnan(row["amount"]) or finer_before[stop] > finer_before[start]:
            continue
        per_ms = row["amount"] / (row["stop_ms"] - row["start_ms"])
        for index in range(max(start, row["start_ms"] // MINUTE_MS - first), stop):
            from_ms = (first + index) * MINUTE_MS
            inside_ms = min(row["stop_ms"], from_ms + MINUTE_MS) - max(row["start_ms"], from_ms)
            if inside_ms <= 0:
                break
            spread[index] = per_ms * inside_ms + (0 if np.isnan(spread[index]) else spread[index])
    return spread


@kernel
def fill_pulse(rows: Rows, first: int, minutes: Minutes) -> None:
    total, readings, previous = 0, 0, -1
    for row in rows:
        index = row["minute"] - first
        if not 0 <= index < len(minutes):
            continue
        if index != previous:
            total, readings, previous = 0, 0, index
        total += row["bpm_sum"]
        readings += row["readings"]
        minute = minutes[index]
        if readings:
            minute["bpm"] = total / readings
        minute["contact"] = max(minute["contact"], row["contact"])
        minute["seconds"] = 60


@kernel
def _seconds_of_minute(rows: Rows, position: int) -> int:
    """What the piece at that position, and the later pieces of its minute, cover."""
    minute, covered = rows[position]["minute"], 0
    while position < len(rows) and rows[position]["minute"] == minute:
        covered += rows[position]["length"]
        position += 1
    return covered


@kernel
def fill_motion(
    rows: Rows,
    first: int,
    wrist: bool,
    minutes: Minutes,
    seconds: NDArray[np.uint8],
    counts: NDArray[np.int32],
    estimated_s: NDArray[np.uint8],
) -> None:
    mean, square = np.zeros(3), np.zeros(3)
    previous = -1
    covered = steps = moving = upright = lying = enmo = 0
    for position in range(len(rows)):
        row = rows[position]
        index = row["minute"] - first
        if not 0 <= index < len(minutes):
            continue
        reported = minutes[index]["steps"] >= 0 or minutes[index]["counts"] >= 0
        reported &= not minutes[index]["marks"] & _COARSE
        if index != previous and reported and _seconds_of_minute(rows, position) < 60 + estimated_s[index]:
            continue
        # The pieces of a minute are pooled as they come, each overwriting the result of those before.
        if index != previous:
            covered = steps = moving = upright = lying = enmo = 0
            for axis in range(3):
                mean[axis] = square[axis] = 0.0
            previous = index
        length = int(np.int64(row["length"]))
        covered += length
        moving += row["moving_seconds"]
        upright += row["upright_seconds"]
        lying += row["lying_seconds"]
        enmo += row["enmo"] * length
        for axis in range(3):
            mean[axis] += row["mean"][axis] * length
            square[axis] += ((row["sd"][axis] / 10) ** 2 + float(row["mean"][axis]) ** 2) * length
            counts[index, axis] += row["counts"][axis]
        for second in range(row["first_second"], row["first_second"] + length):
            seconds[index, second] = row["seconds"][second]
            steps += row["seconds"][second] >> STEPS_SHIFT & STEPS_MASK

        minute = minutes[index]
        minute["seconds"], minute["steps"], minute["moving_seconds"] = covered, steps, moving
        minute["marks"] = minute["marks"] & ~(_COARSE | _OTHER_SCALE) | _RAW
        minute["estimated_s"] = estimated_s[index]
        minute["enmo_mg"] = enmo / covered / 10
        minute["lying"] = int(lying > upright) if lying + upright else UNKNOWN
        x, y, z = mean[0] / covered, mean[1] / covered, mean[2] / covered
        minute["mean_x_mg"], minute["mean_y_mg"], minute["mean_z_mg"] = x, y, z
        minute["sd_x_mg"] = max(0.0, square[0] / covered - x * x) ** 0.5
        minute["sd_y_mg"] = max(0.0, square[1] / covered - y * y) ** 0.5
        minute["sd_z_mg"] = max(0.0, square[2] / covered - z * z) ** 0.5
        vertical = int(row["vertical_axis"])
        if vertical == UNKNOWN:
            # Until walking has shown the vertical axis, gravity does.
            vertical = 0 if abs(x) >= max(abs(y), abs(z)) else 1 if abs(y) >= abs(z) else 2
        x, y, z = float(counts[index, 0]), float(counts[index, 1]), float(counts[index, 2])
        minute["counts"] = (
            ((x * x + y * y + z * z) ** 0.5 if wrist else counts[index, vertical]) * 60 / covered
        )


@kernel
def _may_judge(counts: int, marks: int) -> bool:
    if marks & _OTHER_SCALE:
        return marks & _OTHER_SCALE == _ACTICAL and counts != _ACTIGRAPH_COUNTS
    return counts == _ACTIGRAPH_COUNTS or (counts == _ANY_REPORTED_COUNTS and not marks & _RAW)


@kernel
def classify(
    minutes: Minutes,
    wrist: bool,
    placement: int,
    sets: NDArray[np.float64],
    break_steps: int,
    intensity: NDArray[np.int8],
    cut_points: NDArray[np.int8],
) -> None:
    for index in range(len(minutes)):
        minute = minutes[index]
        intensity[index] = cut_points[index] = NO_CLASS
        if not minute["seconds"]:
            continue
        minute["wrist"], minute["placement"] = wrist, placement
        if not minute["marks"] & _FILE:
            minute["marks"] |= _AUTOMATIC
        if minute["seconds"] < WHOLE_ENOUGH_SECONDS:
            minute["marks"] |= _SLIVER
        marks = minute["marks"]
        if marks & _COARSE:
            continue
        steps = np.rint(minute["steps"])
        measures = (minute["counts"], minute["enmo_mg"], np.float32(steps * 60 / minute["seconds"]))
        for choice in range(len(sets)):
            value = measures[int(sets[choice, 0])]
            if not np.isnan(value) and (sets[choice, 0] or _may_judge(int(sets[choice, 1]), marks)):
                intensity[index], cut_points[index] = 0, choice
                for start in sets[choice, 2:]:
                    intensity[index] += value >= np.float32(start)
                break
        if marks & _POSTURE and intensity[index] <= 1:
            intensity[index] = 1 if marks & _STANDING else 0
        walked = steps >= break_steps and not marks & _POSTURE
        minute["sedentary"] = (
            intensity[index] == 0 and not walked and minute["seconds"] >= WHOLE_ENOUGH_SECONDS
        )


@cache
def cut_point_table(
    placement: Placement | None, chosen: CutPoints | None
) -> tuple[list[CutPoints], NDArray[np.float64]]:
    """A row per set: its measure, which counts it may judge, and its starts."""
    sets = preferred(placement, chosen) if placement else []
    judges = [
        _ANY_REPORTED_COUNTS if points.name.startswith("actical") else _ACTIGRAPH_COUNTS for points in sets
    ]
    if placement and CUT_POINTS["actical"].fits(placement):
        sets.insert(-1, CUT_POINTS["actical"])
        judges.insert(-1, _DECLARED_ACTICAL_COUNTS)
    measures = ("counts", "enmo_mg", "steps")
    rows = [
        (measures.index(points.measure), counts, *points.starts)
        for points, counts in zip(sets, judges, strict=True)
    ]
    return sets, np.array(rows, np.float64).reshape(-1, 5)


@lru_cache(maxsize=256)
def marks_of(source: records.Source) -> int:
    marks = Mark.DECLARED | (Mark.FILE if source.origin == "file" else Mark.AUTOMATIC)
    if source.absent == "zero":
        marks |= Mark.ZEROS_LEFT_OUT
    return int(marks | _SCALE_MARKS.get(source.counts_scale, 0))


def read_sources(
    hours: Iterable[Hour], span: range, chosen: CutPoints | None, break_steps: int
) -> list[Source]:
    """The sources with data in the hours of the span. Of one device's data, the finer outranks the rest."""
    parts: dict[Stream, list[bytes]] = {}
    declared: list[tuple[Stream, slice, records.Source]] = []
    for position, hour in enumerate(hours):
        for stream, data in hour.streams().items():
            if stream.kind != "daily":
                parts.setdefault(stream, []).append(data)
        for stream, source in hour.sources.items():
            start = 60 * position - span.start % 60
            declared.append((stream, slice(max(start, 0), start + 60), source))
    rows = {stream: np.frombuffer(b"".join(data), ROWS[stream.kind]) for stream, data in parts.items()}

    worn_at = {(stream.device, stream.placement) for stream in rows if stream.placement}
    placed = {device for device, _ in worn_at}
    unplaced = {(stream.device, None) for stream in rows if stream.device not in placed}

    sources = []
    for device, placement in [*worn_at, *unplaced]:
        minutes = missing_minutes(len(span))
        seconds = counts = None
        wrist = placement == "wrist"
        for stream, part, source in declared:
            if stream.device == device and stream.placement in (placement, None) and stream.kind != "daily":
                minutes["marks"][part] |= marks_of(source)
                if source.sampled_share < 1 and stream.kind == "reported":
                    minutes["estimated_s"][part] = round(60 * (1 - source.sampled_share))
        if (reported := rows.get(Stream("reported", device, placement))) is not None:
            fill_reported(reported, span.start, minutes)
        if (pulse := rows.get(Stream("pulse", device, None))) is not None:
            fill_pulse(pulse, span.start, minutes)
        if (motion := rows.get(Stream("motion", device, placement))) is not None:
            seconds, counts = np.full((len(span), 60), ABSENT, np.uint8), np.zeros((len(span), 3), np.int32)
            motion, estimated_s = fill_pauses(motion, span)
            fill_motion(motion, span.start, wrist, minutes, seconds, counts, estimated_s)
        for kind, measure in _TOTALS:
            if (totals := rows.get(Stream(kind, device, placement))) is not None:
                _fill_totals(totals, span.start, minutes, measure)
        sets, table = cut_point_table(placement, chosen)
        intensity, cut_points = np.empty(len(span), np.int8), np.empty(len(span), np.int8)
        classify(minutes, wrist, PLACEMENTS.index(placement), table, break_steps, intensity, cut_points)
        if motion is not None and seconds is not None and not wrist:
            if placement == "thigh":
                mark_thigh_posture(minutes, motion, span.start)
            reclassify(minutes, seconds, placement, None if sets[0] == chosen else intensity, break_steps)
        sources.append(Source(device, placement, minutes, seconds, counts, intensity, cut_points, sets))
    return sources
