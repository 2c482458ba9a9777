"""A subject's minutes as results, for timelines and exports."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from actimodels.daily.segments import ABSENT
from actimodels.minutes import UNKNOWN, Mark, MinuteState
from actimodels.signal.seconds import (
    ACTIVE_BIT,
    ACTIVITY_MASK,
    CYCLING_SECOND,
    STEPS_MASK,
    STEPS_SHIFT,
    Activity,
)
from actistream.behaviour.day_summary import CLASS_NAMES
from actistream.behaviour.history import History, span_of
from actistream.behaviour.hour import MILLION
from actistream.behaviour.labels import Labelled, millionths_of_steps, overlap, with_context
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import time_of
from actistream.results.minute import Minute
from actistream.store.journal import read_journals
from actistream.store.subjects import read_subject_row

_ACTIVITIES = ("still", "moving", "walking", "running", "cycling")
_COARSE, _POSTURE, _STANDING = int(Mark.COARSE), int(Mark.POSTURE), int(Mark.STANDING)
_POSTURES = {0: "upright", 1: "lying", UNKNOWN: None}


def read_minutes(
    connection: Connection, subject: str, first_minute: int, last_minute: int, settings: BehaviourSettings
) -> list[Minute]:
    """The minutes that have data, from the first to the last inclusive."""
    # Before the row: if the journal is merged meanwhile, these are merely repeats.
    journal = read_journals(connection, [subject]).get(subject, [])
    row = read_subject_row(connection, subject)
    if row is None:
        return []
    history = History(connection, row, settings, {})
    journaled = [span_of(history.add_journaled(entry)[0]) for entry in journal]
    span = overlap(range(first_minute, last_minute + 1), history.extent)
    minutes: list[Minute] = []
    for day in history.local_time.dates_in(span):
        # From the start of the day, so that fractions of steps are carried as they are in its total.
        part = overlap(history.local_time.minutes_of(day), range(history.extent.start, span.stop))
        for entry, own in zip(journal, journaled, strict=True):
            if overlap(own, with_context(part)):
                history.add_journaled(entry)
        if (labelled := history.label(part)) is not None:
            minutes += _results(labelled, part, span.start)
        history.keep_only_near({part.stop})
    return minutes


def _known(value: float, digits: int | None = None) -> Any:
    return None if isnan(value) else round(value, digits)


def _results(labelled: Labelled, span: range, first_minute: int) -> Iterator[Minute]:
    fused, part = labelled.fused, labelled.part(span)
    names = fused.minutes.dtype.names or ()
    labels = labelled.labels[part]
    steps = np.diff((np.cumsum(millionths_of_steps(labels)) + MILLION // 2) // MILLION, prepend=0)
    rows = zip(span, fused.minutes[part].tolist(), labels["state"].tolist(), steps.tolist(), strict=True)
    for minute, values, state, whole_steps in rows:
        if state == MinuteState.NO_DATA or minute < first_minute:
            continue
        index, measured = minute - labelled.span.start, dict(zip(names, values, strict=True))
        source = fused.sources[fused.chosen[index]]
        intensity = int(labelled.labels["class_plus_one"][index]) - 1
        fields: dict[str, Any] = {
            "counts": _known(measured["counts"]),
            "active_seconds": None,
            "activity": None,
            "cadence": None,
            "posture": _posture(measured["lying"], measured["marks"]),
            "state": MinuteState(state).name.lower(),
            "intensity": CLASS_NAMES[intensity] if intensity >= 0 else None,
        }
        if (
            measured["moving_seconds"] != UNKNOWN
            and fused.seconds is not None
            and source.axis_counts is not None
        ):
            fields |= _from_seconds(fused.seconds[index]) | {"counts": source.axis_counts[index].tolist()}
        yield Minute(
            time=time_of(minute),
            steps=None if isnan(measured["steps"]) else whole_steps,
            enmo_mg=_known(measured["enmo_mg"], 1),
            bpm=_known(measured["bpm"], 1),
            seconds=measured["seconds"] - measured["estimated_s"],
            estimate="spread"
            if measured["marks"] & _COARSE
            else "scaled"
            if measured["estimated_s"]
            else None,
            device=source.device,
            in_bed=bool(labelled.labels["in_bed"][index]),
            **fields,
        )


def _posture(lying: int, marks: int) -> str | None:
    if lying != 1 and marks & _POSTURE:
        return "standing" if marks & _STANDING else "sitting"
    return _POSTURES[lying]


def _from_seconds(seconds: NDArray[np.uint8]) -> dict[str, Any]:
    seconds = seconds[seconds != ABSENT]
    classes = seconds & ACTIVITY_MASK
    walked = seconds[classes >= Activity.WALKING] >> STEPS_SHIFT & STEPS_MASK
    classes[seconds == CYCLING_SECOND] = Activity.CYCLING
    return {
        "active_seconds": int(np.count_nonzero(seconds & ACTIVE_BIT)),
        "activity": _ACTIVITIES[np.bincount(classes).argmax()],
        "cadence": round(60 * float(walked.mean()), 1) if len(walked) else None,
    }
