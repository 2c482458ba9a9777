"""What a day's labelled minutes add up to, in each hour and in all."""

from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.bouts import Run
from actimodels.daily.cut_points import Intensity
from actimodels.minutes import Mark, MinuteState
from actistream.behaviour.hour import MILLION
from actistream.behaviour.intensity import Doubt
from actistream.behaviour.labels import Labels
from actistream.behaviour.sources import PLACEMENTS

Amount = TypeVar("Amount")


class Totals(NamedTuple, Generic[Amount]):
    """Minutes, unless the name gives another unit. From `classified` on, only waking minutes count."""

    not_worn: Amount
    asleep: Amount
    awake_worn: Amount
    awake_in_bed: Amount
    sleep_scored: Amount
    steps_known: Amount
    steps: Amount
    slivers: Amount  # with under half their seconds sampled or estimated
    counts_known: Amount
    bpm_known: Amount
    bpm_measured: Amount
    in_zone: Amount  # within bouts in the heart-rate zone
    classified: Amount
    sitting: Amount
    mvpa: Amount
    vigorous: Amount
    moving: Amount  # light or harder
    moving_runs: Amount
    by_arm: Amount
    uncheckable: Amount
    unconfirmed: Amount
    feels_legs: Amount  # raw, and not from a wrist
    cycling: Amount
    active_s: Amount
    breaks: Amount
    walked_steps: Amount
    light_cadence_s: Amount
    moderate_cadence_s: Amount
    vigorous_cadence_s: Amount
    counted: Amount
    counts: Amount
    counts_squared: Amount
    cut_point_bits: Amount  # a set, whose sum over the day means nothing


_HOUR = np.dtype([(name, np.int64) for name in Totals._fields])
_NOT_WORN, _ASLEEP = int(MinuteState.NOT_WORN), int(MinuteState.ASLEEP)
_SLIVER, _RAW, _CYCLING = int(Mark.SLIVER), int(Mark.RAW), int(Mark.CYCLING)
_WRIST = PLACEMENTS.index("wrist")
_LIGHT, _MODERATE, _VIGOROUS = int(Intensity.LIGHT), int(Intensity.MODERATE), int(Intensity.VIGOROUS)
_ARM, _UNCHECKABLE, _UNCONFIRMED = int(Doubt.ARM), int(Doubt.UNCHECKABLE), int(Doubt.UNCONFIRMED)


def add_up(
    labels: Labels, day_minutes: int, zone_bouts: Iterable[Run]
) -> tuple[int, Totals[list[int]], Totals[int]]:
    """The index of the first minute with data, or -1; the totals of each hour; and those of the day.

    `zone_bouts` count from the start of the day, and may reach outside it.
    """
    table = np.zeros((-(-day_minutes // 60), len(Totals._fields)), np.int64)
    hours = np.frombuffer(table, _HOUR)
    first = _add_up(labels, hours)
    for start, stop in zone_bouts:
        np.add.at(hours["in_zone"], np.arange(max(start, 0), min(stop, day_minutes)) // 60, 1)
    return first, Totals._make(table.T.tolist()), Totals._make(np.add.reduce(table).tolist())


@kernel
def _add_up(labels: Labels, hours: NDArray[np.void]) -> int:
    first = -1
    # Rounded as a running total, so that fractions are not lost and the hours add up to the day.
    owed = MILLION // 2
    for index in range(len(labels)):
        label, hour = labels[index], hours[index // 60]
        hour["bpm_known"] += label["bpm"] > 0
        state = label["state"]
        if not state:
            continue
        if first < 0:
            first = index
        if state == _NOT_WORN:
            hour["not_worn"] += 1
        elif state == _ASLEEP:
            hour["asleep"] += 1
        else:
            hour["awake_worn"] += 1
            hour["awake_in_bed"] += label["in_bed"]
        hour["sleep_scored"] += label["sleep_scored"]
        steps, counts = np.int64(label["steps_plus_one"]) - 1, np.int64(label["counts_plus_one"]) - 1
        hour["bpm_measured"] += label["bpm_measured"]
        hour["slivers"] += label["marks"] & _SLIVER > 0
        hour["counts_known"] += counts >= 0
        if steps >= 0:
            hour["steps_known"] += 1
            owed += label["step_millionths"]
            if not 0 <= owed < MILLION:
                steps += owed // MILLION
                owed %= MILLION
            hour["steps"] += steps
        intensity = np.int64(label["class_plus_one"]) - 1
        if intensity < 0:
            continue
        hour["classified"] += 1
        if counts >= 0:
            hour["counted"] += 1
            hour["counts"] += counts
            hour["counts_squared"] += counts * counts
        hour["sitting"] += label["sitting"]
        hour["mvpa"] += intensity >= _MODERATE
        hour["vigorous"] += intensity == _VIGOROUS
        if intensity >= _LIGHT:
            hour["moving"] += 1
            hour["moving_runs"] += index == 0 or labels[index - 1]["class_plus_one"] <= _LIGHT
        hour["by_arm"] += label["doubt"] & _ARM > 0
        hour["uncheckable"] += label["doubt"] & _UNCHECKABLE > 0
        hour["unconfirmed"] += label["doubt"] & _UNCONFIRMED > 0
        hour["feels_legs"] += label["marks"] & _RAW > 0 and label["placement"] != _WRIST
        hour["cycling"] += label["marks"] & _CYCLING > 0
        hour["cut_point_bits"] |= label["cut_points"]
        hour["active_s"] += label["active_seconds"]
        hour["breaks"] += label["breaks"]
        hour["walked_steps"] += label["walked_steps"]
        hour["light_cadence_s"] += label["cadence_seconds"][0]
        hour["moderate_cadence_s"] += label["cadence_seconds"][1]
        hour["vigorous_cadence_s"] += label["cadence_seconds"][2]
    return first
