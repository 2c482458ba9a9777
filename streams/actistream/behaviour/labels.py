"""Fused minutes with wear and sleep decided: all that a day's results are computed from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.cut_points import CUT_POINTS
from actimodels.daily.eva import NO_CLASS
from actimodels.daily.heart import exertion_floor, fill_gaps
from actimodels.daily.segments import SEGMENTS, summarise_segments
from actimodels.minutes import UNKNOWN, Mark, Minutes, MinuteState
from actimodels.rest import CONTEXT_MINUTES
from actimodels.rest.sleep import asleep
from actistream.behaviour.fusion import Fused, fuse
from actistream.behaviour.hour import MILLION, Hour
from actistream.behaviour.intensity import check_intensity
from actistream.behaviour.local_time import LocalTime
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.sources import read_sources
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
_SLEEP_LOG = int(Mark.SLEEP_LOG)
_CADENCE_STARTS = (float(CUT_POINTS["fortune"].starts[1]), float(CUT_POINTS["fortune"].starts[2]))


@dataclass(slots=True)
class Labelled:
    """A span of minutes. Those within CONTEXT_MINUTES of data outside the span may be wrong."""

    span: range
    fused: Fused
    labels: Labels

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
    hours: Iterable[Hour], span: range, profile: Profile, local_time: LocalTime, settings: BehaviourSettings
) -> Labelled | None:
    """None when those hours hold no data."""
    sources = read_sources(hours, span, settings.chosen_cut_points(profile.cut_points), settings.break_steps)
    if not sources:
        return None
    fused = fuse(sources, settings, profile.assume_worn)
    if profile.assume_worn:
        fused.minutes["contact"], fused.minutes["reported_asleep"] = 1, 0
        sleeping = np.zeros(len(span), np.bool_)
    else:
        fused.minutes["usual_sleep"] = local_time.minutes_within(span, profile.sleep_start, profile.sleep_end)
        sleeping = asleep(fused.minutes, fused.worn)
    if fused.seconds is None:
        segments = np.zeros(len(span), SEGMENTS)
    else:
        segments = summarise_segments(fused.seconds, span.start, settings.break_seconds, _CADENCE_STARTS)
    bpm = fill_gaps(fused.minutes["bpm"].copy(), settings.heart_gap_minutes)
    labels = np.zeros(len(span), LABEL)
    doubts = check_intensity(fused, bpm, profile.resting_hr, profile, settings)
    floor_bpm = float(exertion_floor(profile.resting_hr, profile.age, profile.max_hr, settings.heart_reserve))
    _label(
        fused.minutes,
        fused.worn,
        sleeping,
        fused.intensity,
        fused.cut_points,
        segments,
        bpm,
        floor_bpm,
        labels,
    )
    labels["doubt"] = doubts
    return Labelled(span, fused, labels)


@kernel
def _label(
    minutes: Minutes,
    worn: NDArray[np.bool_],
    sleeping: NDArray[np.bool_],
    intensity: NDArray[np.int8],
    cut_points: NDArray[np.uint8],
    segments: NDArray[np.void],
    bpm: NDArray[np.float32],
    exertion_bpm: float,
    labels: Labels,
) -> None:
    """Also takes `sedentary` from the minutes of exercise that the sensor does not feel, such as cycling."""
    for index in range(len(minutes)):
        minute, label = minutes[index], labels[index]
        # Nudges look only backwards, so they go by the measured pulse, and the day by the filled one.
        if minute["bpm"] >= exertion_bpm:
            minute["sedentary"] = False
        if not np.isnan(bpm[index]):
            label["bpm"], label["bpm_measured"] = bpm[index], not np.isnan(minute["bpm"])
        if not minute["seconds"]:
            continue
        outside_log = minute["marks"] & _SLEEP_LOG and minute["reported_asleep"] != 1
        is_asleep = sleeping[index] and not outside_log
        label["state"] = _NOT_WORN if not worn[index] else _ASLEEP if is_asleep else _AWAKE_WORN
        label["in_bed"] = label["state"] == _ASLEEP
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
        if label["state"] != _AWAKE_WORN or intensity[index] == NO_CLASS:
            continue
        label["class_plus_one"], label["cut_points"] = intensity[index] + 1, cut_points[index]
        label["sitting"] = minute["sedentary"] and not bpm[index] >= exertion_bpm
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
