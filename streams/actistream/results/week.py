"""A subject's week, Monday to Sunday. A metric that is undefined is None, never 0."""

import datetime as dt
from typing import Literal

from msgspec import Struct

from actistream.results.day import RhythmMeasure

MvpaSource = Literal["heart", "movement"]


class WeekAggregation(Struct):
    """Over the days' waking spans, joined."""

    value: float | None = None
    intensity: float | None = None
    gini: float | None = None
    measure: Literal["steps", "counts"] | None = None
    span_minutes: int = 0


class SevenDays(Struct):
    """MVPA in the seven days that end on `date`, against both guidelines.

    `who_minutes` counts a vigorous minute twice. `bout_days` had 30 minutes in bouts. A guideline
    that is not reached is None, not False, when too few of the days were observed.
    """

    date: dt.date
    observed_days: int
    minutes: int | None
    who_minutes: int | None
    meets_who: bool | None
    session_days: int | None
    bout_days: int | None
    meets_bouts: bool | None


class WeekMvpa(Struct):
    """The week's own totals, and in `rolling` the seven days up to each of its days."""

    source: MvpaSource | None
    total: SevenDays
    rolling: list[SevenDays]


class SedentaryDistribution(Struct):
    """The week's closed sitting bouts, pooled.

    `lorenz` is the share of their time in the shortest 0%, 5%, ... 100% of bouts. `share` maps a
    length in minutes to the share of their time in bouts at least that long.
    """

    bouts: int
    minutes: int | None
    alpha: float | None = None
    alpha_se: float | None = None
    gini: float | None = None
    median: float | None = None
    w50: float | None = None
    share: dict[str, float] | None = None
    lorenz: list[float] | None = None


class Rhythm(Struct):
    """Of the days from `first` to `last`. `days` of them were worn day and night.

    `m10`, `l5` and `relative_amplitude` are means of the days' own.
    """

    first: dt.date
    last: dt.date
    days: int
    measure: RhythmMeasure
    m10: float | None
    l5: float | None
    relative_amplitude: float | None
    interdaily_stability: float | None = None
    intradaily_variability: float | None = None
    sleep_regularity: float | None = None


class Week(Struct, kw_only=True):
    """`days` have any data; `observed_days` were worn enough to stand for a whole day.

    `reasons` says why each null measure is null. `rhythm` is of the seven days up to its last that has ended.
    """

    subject: str
    start: dt.date
    revision: int
    days: int
    observed_days: int
    steps: int | None
    steps_per_day: float | None
    pattern: Literal["inactive", "weekend_warrior", "regular"] | None
    aggregation: WeekAggregation
    mvpa: WeekMvpa
    sedentary: SedentaryDistribution
    reasons: dict[str, str] = {}
    rhythm: Rhythm | None = None
