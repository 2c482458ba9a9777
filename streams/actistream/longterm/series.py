"""A subject's history as one daily series for each way of measuring."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import log2
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.longterm.wear import HABIT_DAYS, wear_coverage, worn_from_steps
from actimodels.placement import Placement
from actistream.longterm.observed import counts_only_steps, is_finished, is_observed
from actistream.longterm.rules import LongTermRules
from actistream.results.day import Basis, Day, Resolution
from actistream.results.week import MvpaSource

Measure = Literal["steps", "mvpa"]
MEASURES: tuple[Measure, ...] = ("steps", "mvpa")
Reading = tuple[int | None, Sequence[int | None]]


@dataclass(frozen=True, eq=False)
class Series:
    """A value for each date from `first`, NaN where the day does not count.

    `adjusted` is `recorded` scaled up to the subject's usual wear. A change under `min_fall` is no news.
    """

    measure: Measure
    source: MvpaSource | None
    first: date
    recorded: NDArray[np.float64]
    adjusted: NDArray[np.float64]
    min_fall: float

    def date_of(self, index: int) -> date:
        return self.first + timedelta(days=index)

    def days_before(self, day: date) -> int:
        return max((day - self.first).days, 0)


def series_of(measure: Measure, days: Sequence[Day], rules: LongTermRules) -> list[Series]:
    """Each kind of source has a series of its own, as have heart rate and each set of cut-points.

    They are never compared, so that a change of source or of sampling is not a decline.
    """
    finished = [day for day in days if is_finished(day)]
    observed = [day for day in finished if is_observed(day)]
    if measure == "steps":
        found = [_build("steps", None, alike, _steps, rules) for alike in _by_source(observed)]
    else:
        compliant = [day for day in finished if day.heart.compliant]
        found = [_build("mvpa", "heart", compliant, _target_minutes, rules)]
        by_cut_points = defaultdict(list)
        for day in observed:
            # A few minutes that fall back on steps do not make it another device.
            names = tuple(name for name in day.eva.cut_points if name != "fortune")
            # A wrist's minutes are far fewer when they are checked against cadence and pulse.
            by_cut_points[names, day.mvpa.unconfirmed is not None].append(day)
        for _, alike in sorted(by_cut_points.items()):
            found += [
                _build("mvpa", "movement", days, _movement_minutes, rules) for days in _by_source(alike)
            ]
    return [series for series in found if series is not None]


class _Kind(NamedTuple):
    """`halvings` is about how often the time would have to be halved to leave the share that was sampled."""

    resolution: Resolution
    placement: Placement | None
    halvings: int


def _kind_of(basis: Basis) -> _Kind:
    return _Kind(basis.resolution, basis.placement, round(-log2(max(basis.sampled_share, 0.01))))


def _by_source(days: Sequence[Day]) -> list[list[Day]]:
    """In the order in which each kind began."""
    kinds = [None if day.basis is None else _kind_of(day.basis) for day in days]
    # Days stored by 0.2.0 name no source. They go with the usual one since, of those that it could measure.
    since = [kind for kind in kinds if kind and kind.resolution != "daily" and not kind.halvings]
    usual = max(since[:HABIT_DAYS], key=since[:HABIT_DAYS].count, default=None)
    alike = defaultdict(list)
    for day, kind in zip(days, kinds, strict=True):
        alike[kind or usual].append(day)
    return list(alike.values())


def _steps(day: Day) -> Reading:
    return day.steps, day.hourly.steps


def _target_minutes(day: Day) -> Reading:
    return day.heart.target_minutes, day.hourly.target_minutes


def _movement_minutes(day: Day) -> Reading:
    return day.mvpa.minutes, day.hourly.mvpa_minutes


def _build(
    measure: Measure,
    source: MvpaSource | None,
    candidates: Sequence[Day],
    read: Callable[[Day], Reading],
    rules: LongTermRules,
) -> Series | None:
    days = [day for day in candidates if read(day)[0] is not None]
    if not days:
        return None
    totals = np.array([read(day)[0] for day in days], np.float64)
    guessed = np.array([counts_only_steps(day) for day in days])
    worn = np.nan_to_num(_by_hour([day.hourly.worn_minutes for day in days])) / 60
    if guessed.any():
        stepping = worn_from_steps(_by_hour([day.hourly.steps for day in days]))
        worn[guessed] = np.maximum(worn, stepping)[guessed]
    coverage = wear_coverage(np.nan_to_num(_by_hour([read(day)[1] for day in days])), worn, guessed)
    coverage[coverage < rules.trend_min_coverage] = np.nan

    places = [(day.date - days[0].date).days for day in days]
    recorded, adjusted = np.full((2, places[-1] + 1), np.nan)
    recorded[places] = totals
    adjusted[places] = totals / coverage
    min_fall = rules.trend_min_steps if measure == "steps" else rules.trend_min_mvpa_minutes
    return Series(measure, source, days[0].date, recorded, adjusted, min_fall)


def _by_hour(days: Sequence[Sequence[int | None]]) -> NDArray[np.float64]:
    """Days by 24 hours. The hour that a change of clocks adds or drops is too little to matter here."""
    return np.array([hours if len(hours) == 24 else [*hours, *[None] * 24][:24] for hours in days], float)
