"""Fused minutes with wear and sleep decided: all that a day's results are computed from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.cut_points import CUT_POINTS
from actimodels.daily.eva import NO_CLASS
from actimodels.daily.heart import fill_gaps
from actimodels.daily.segments import SEGMENTS, summarise_segments
from actimodels.minutes import UNKNOWN, Minutes, MinuteState
from actimodels.rest import CONTEXT_MINUTES
from actimodels.rest.habits import Habits
from actimodels.rest.pulse import exercising
from actimodels.rest.sleep import Bed, in_bed
from actistream.behaviour.fusion import Fused, fuse
from actistream.behaviour.hour import MILLION, Hour
from actistream.behaviour.intensity import check_intensity
from actistream.behaviour.local_time import LocalTime
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.sources import read_sources
from actistream.behaviour.thresholds import Thresholds, parts_by_day, thresholds_of
from actistream.profile import Profile

Labels = NDArray[np.void]

# All zeros is a minute with no data, so numbers that may be unknown are stored plus one.
LABEL = np.dtype(
    [
        ("state", "u1"),
        ("class_plus_one", "u1"),  # the intensity of an awake, worn minute
        ("cut_points", "u1"),
        ("sitting", "?"),
        ("steps_plus_one", "u2"),
        ("step_millionths", "i4"),  # what rounding took from the steps
        ("counts_plus_one", "u4"),
        ("bpm", "f4"),  # 0 when unknown, after short gaps are filled
        ("bpm_measured", "?"),
        ("active_seconds", "u1"),
        ("breaks", "u1"),
        ("walked_steps", "u2"),
        ("cadence_seconds", "u1", 3),
        ("marks", "u2"),
        ("placement", "u1"),
        ("estimated_s", "u1"),
        ("doubt", "u1"),  # of Doubt
        ("in_bed", "?"),  # asleep, or awake and then neither sitting nor of any intensity
        ("sleep_scored", "?"),  # in bed, with a wrist's movement or a log to tell waking from sleep
    ]
)
_NOT_WORN, _ASLEEP, _AWAKE_WORN = (
    int(MinuteState.NOT_WORN),
    int(MinuteState.ASLEEP),
    int(MinuteState.AWAKE_WORN),
)
_MOST_STEPS = 0xFFFE
_IN_BED_ASLEEP, _RESTING = int(Bed.ASLEEP), int(Bed.RESTING)
_CADENCE_STARTS = (float(CUT_POINTS["fortune"].starts[1]), float(CUT_POINTS["fortune"].starts[2]))


class Unchecked(NamedTuple):
    """What the cut-points said, before cadence and pulse had their say."""

    intensity: NDArray[np.int8]
    sedentary: NDArray[np.bool_]


@dataclass(slots=True)
class Labelled:
    """A span of minutes. Those within CONTEXT_MINUTES of data outside the span may be wrong."""

    span: range
    fused: Fused
    labels: Labels
    unchecked: Unchecked | None = None

    def part(self, minutes: range) -> slice:
        return slice(minutes.start - self.span.start, minutes.stop - self.span.start)


def classes_of(labels: Labels) -> NDArray[np.int8]:
    """Each minute's intensity, or NO_CLASS."""
    return labels["class_plus_one"].astype(np.int8) - 1


def amounts_of(labels: Labels, measure: Literal["steps", "counts"]) -> tuple[NDArray[np.int32], int]:
    """Each minute's amount, 0 where it is unknown, and how many are known."""
    plus_one = labels[f"{measure}_plus_one"].astype(np.int32)
    return np.maximum(plus_one - 1, 0), int(np.count_nonzero(plus_one))


def with_context(span: range) -> range:
    return range(span.start - CONTEXT_MINUTES, span.stop + CONTEXT_MINUTES)


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def joined(spans: Iterable[range], gap: int = 0) -> Iterator[range]:
    """In order, with those that are at most `gap` apart made one."""
    current = range(0)
    for span in sorted(filter(None, spans), key=lambda span: span.start):
        if current and span.start > current.stop + gap:
            yield current
            current = span
        else:
            current = range((current or span).start, max(current.stop, span.stop))
    if current:
        yield current


def millionths_of_steps(labels: Labels) -> NDArray[np.int64]:
    millionths = amounts_of(labels, "steps")[0].astype(np.int64) * MILLION
    millionths += labels["step_millionths"]
    return millionths


def hours_of(span: range) -> range:
    return range(span.start // 60, (span.stop - 1) // 60 + 1)


def label_minutes(
    hours: Iterable[Hour],
    span: range,
    profile: Profile,
    local_time: LocalTime,
    settings: BehaviourSettings,
    thresholds: Callable[[int], Thresholds] | None = None,
) -> Labelled | None:
    """None when those hours hold no data. Without the `thresholds` of each day, the profile's serve."""
    sources = read_sources(hours, span, settings.chosen_cut_points(profile.cut_points), settings.break_steps)
    if not sources:
        return None
    days = [
        (part, thresholds(day) if thresholds else thresholds_of(Habits(), {}, profile, True, settings))
        for day, part in parts_by_day(span)
    ]
    for part, own in days:
        for source in sources if own.noise_counts else ():
            source.minutes["noise_counts"][part] = own.noise_counts.get(source.device, 0)
    fused = fuse(sources, settings, profile.assume_worn)
    if profile.assume_worn:
        fused.minutes["contact"], fused.minutes["reported_asleep"] = 1, 0
    unchecked = Unchecked(fused.intensity.copy(), fused.minutes["sedentary"].copy())
    bed = _time_in_bed(fused, local_time.clock(span), days)
    if fused.seconds is None:
        segments = np.zeros(len(span), SEGMENTS)
    else:
        segments = summarise_segments(fused.seconds, span.start, settings.break_seconds, _CADENCE_STARTS)
    bpm = fill_gaps(fused.minutes["bpm"].copy(), settings.heart_gap_minutes)
    labels, exertion_bpm = np.zeros(len(span), LABEL), np.empty(len(span), np.float32)
    for part, own in days:
        exertion_bpm[part] = own.pulse.exertion
        labels["doubt"][part] = check_intensity(fused, bpm, own.resting_bpm, profile, settings, part)
    exercise = find_exercise(fused.minutes, exertion_bpm, settings.heart_gap_minutes)
    write_labels(
        fused.minutes,
        fused.worn,
        bed,
        fused.intensity,
        fused.cut_points,
        segments,
        bpm,
        exercise,
        labels,
    )
    return Labelled(span, fused, labels, unchecked)


def _time_in_bed(
    fused: Fused, clock: NDArray[np.int64], days: list[tuple[slice, Thresholds]]
) -> NDArray[np.uint8]:
    """Also leaves the minutes with the thresholds that a nudge goes by."""
    for part, own in days:
        own.apply(fused.minutes[part], clock[part])
    bed = in_bed(fused.minutes, fused.worn)
    for part, own in days:
        if own.hours_are_guessed:
            fused.minutes["usual_sleep"][part] = False
    return bed


@kernel
def find_exercise(minutes: Minutes, exertion_bpm: NDArray[np.float32], gap_minutes: int) -> NDArray[np.bool_]:
    """The minutes of exercise that the sensor does not feel, such as cycling. Takes `sedentary` from them.

    Nudges look only backwards, so they go by the readings already borne out, and the day by the filled pulse.
    """
    bpm = np.empty(len(minutes), np.float32)
    for index in range(len(minutes)):
        bpm[index] = minutes[index]["bpm"]
    confirmed, alone = exercising(bpm, exertion_bpm)
    for index in range(len(minutes)):
        if confirmed[index]:
            minutes[index]["sedentary"] = False
        elif alone[index]:
            bpm[index] = np.nan
    filled, exercise = fill_gaps(bpm, gap_minutes), np.empty(len(minutes), np.bool_)
    for index in range(len(minutes)):
        exercise[index] = filled[index] >= exertion_bpm[index]
    return exercise


@kernel
def write_labels(
    minutes: Minutes,
    worn: NDArray[np.bool_],
    bed: NDArray[np.uint8],
    intensity: NDArray[np.int8],
    cut_points: NDArray[np.uint8],
    segments: NDArray[np.void],
    bpm: NDArray[np.float32],
    exercise: NDArray[np.bool_],
    labels: Labels,
) -> None:
    for index in range(len(minutes)):
        minute, label = minutes[index], labels[index]
        if not np.isnan(bpm[index]):
            label["bpm"], label["bpm_measured"] = bpm[index], not np.isnan(minute["bpm"])
        if not minute["seconds"]:
            continue
        is_asleep = bed[index] >= _IN_BED_ASLEEP
        label["state"] = _NOT_WORN if not worn[index] else _ASLEEP if is_asleep else _AWAKE_WORN
        label["in_bed"], label["sleep_scored"] = bed[index] > 0, 0 < bed[index] < _RESTING
        label["marks"], label["placement"] = minute["marks"], minute["placement"]
        label["estimated_s"] = minute["estimated_s"]
        steps = np.rint(min(minute["steps"], _MOST_STEPS))
        if not np.isnan(minute["steps"]):
            label["steps_plus_one"] = steps + 1
            label["step_millionths"] = np.rint(
                MILLION * np.float64(minute["steps"] - np.rint(minute["steps"]))
            )
        if not np.isnan(minute["counts"]):
            label["counts_plus_one"] = minute["counts"] + 1
        if label["state"] != _AWAKE_WORN or label["in_bed"] or intensity[index] == NO_CLASS:
            continue
        label["class_plus_one"], label["cut_points"] = intensity[index] + 1, cut_points[index]
        label["sitting"] = minute["sedentary"] and not exercise[index]
        if minute["moving_seconds"] != UNKNOWN:
            segment = segments[index]
            label["active_seconds"], label["breaks"] = segment["active_seconds"], segment["breaks"]
            label["walked_steps"] = segment["walked_steps"]
            for kind in range(3):
                label["cadence_seconds"][kind] = segment["cadence_seconds"][kind]
            continue
        # Without seconds, a whole minute is active or not, and is its own walking segment.
        if not label["sitting"]:
            label["active_seconds"], label["breaks"] = 60, index > 0 and labels[index - 1]["sitting"]
        if minute["steps"] > 0.5:
            label["walked_steps"] = steps
            kind = int(steps >= _CADENCE_STARTS[0]) + int(steps >= _CADENCE_STARTS[1])
            label["cadence_seconds"][kind] = 60
