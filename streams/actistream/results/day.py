"""A subject's local day. A metric that is undefined is None, never 0."""

import datetime as dt
from typing import Any, Literal

from msgspec import Struct

from actimodels.placement import Placement
from actistream.records import CountsScale, Origin

Resolution = Literal["samples", "minutes", "totals", "daily"]
RhythmMeasure = Literal["counts", "steps"]

NOT_RECOMPUTED = "This was stored by an earlier release, and has not been recomputed."


class Basis(Struct):
    """What a day rests on. `resolution` and `placement` are those of most of it; `notes` say it in words."""

    resolution: Resolution
    placement: Placement | None
    origins: list[Origin]
    sampled_share: float = 1.0
    counts_scale: CountsScale | None = None
    notes: list[str] = []


class MinuteTotals(Struct):
    """They add up to the length of the day."""

    awake_worn: int
    asleep: int
    not_worn: int
    no_data: int


class DayAggregation(Struct):
    value: float | None = None
    intensity: float | None = None
    gini: float | None = None
    measure: Literal["steps", "counts"] | None = None
    span_minutes: int = 0
    coverage: float | None = None
    active_share: float | None = None


class Eva(Struct):
    """Time by intensity class and by the length of the run. `bins` are where the duration bins start."""

    cut_points: list[str]
    bins: list[int]
    minutes: dict[str, list[int]]
    percent: dict[str, list[float]] | None
    mv_10: int | None
    sb_30: int | None
    bb_0_5: int | None
    mv_10_percent: float | None
    sb_30_percent: float | None
    bb_0_5_percent: float | None


class Heart(Struct):
    compliant: bool = False
    resting_bpm: float | None = None
    zone_floor_bpm: float | None = None
    target_minutes: int | None = None
    measured_minutes: int = 0
    filled_minutes: int = 0
    lowest_bpm: float | None = None
    measured_resting_bpm: float | None = None


class Sedentary(Struct):
    """`bout_lengths` are the whole lengths of the closed bouts that began on this day.

    `astp` is the active-to-sedentary transition probability: 1 over the mean length of the active runs.
    """

    minutes: int | None
    bout_minutes: int | None
    bout_lengths: list[int]
    breaks: int | None
    astp: float | None = None


class Mvpa(Struct):
    """From movement. `bouts` began on this day; `bout_minutes` fall inside it.

    `unconfirmed` minutes are left out: a wrist was busy, but neither cadence nor pulse showed effort.
    It is None where no such check was made.
    """

    minutes: int | None
    moderate: int | None
    vigorous: int | None
    bout_minutes: int | None
    bouts: int | None
    unconfirmed: int | None = None


class Activity(Struct):
    """Active time, and steps a minute inside walking segments, with the minutes in each cadence class."""

    active_minutes: float | None
    cadence: float | None
    cadence_minutes: dict[str, float] | None
    counts_mean: float | None = None
    counts_sd: float | None = None
    cycling_minutes: int | None = None


class WalkingBouts(Struct):
    """`minutes` is their whole time. The cadences are of the bouts over 30 seconds."""

    count: int
    over_10_s: int
    over_30_s: int
    over_60_s: int
    minutes: float
    median_s: float | None
    p90_s: float | None
    cadence: float | None
    p90_cadence: float | None


class Walking(Struct):
    """The peaks are the mean steps of the day's highest minute, and of its highest 30."""

    peak_1_cadence: float
    peak_30_cadence: float | None
    bouts: WalkingBouts | None


class Sleep(Struct):
    """Minutes of this calendar day. Those awake in bed are part of `minutes.awake_worn`, and not sitting."""

    in_bed_minutes: int
    asleep_minutes: int
    awake_in_bed_minutes: int | None


class DayRhythm(Struct):
    """The mean of `measure` a minute in the most active 10 hours and the least active 5, with their starts.

    The rhythm of several days is computed from the rest, which goes by the clock: each hour's mean,
    and the runs of minutes since midnight that were asleep, and worn.
    """

    measure: RhythmMeasure
    m10: float | None = None
    m10_start: str | None = None
    l5: float | None = None
    l5_start: str | None = None
    relative_amplitude: float | None = None
    hourly: list[float | None] | None = None
    asleep: list[tuple[int, int]] | None = None
    worn: list[tuple[int, int]] | None = None


class Hourly(Struct):
    """A value for each hour of the day, None without data; and their variation over valid hours."""

    steps: list[int | None]
    active_minutes: list[float | None]
    breaks: list[int | None]
    worn_minutes: list[int]
    mvpa_minutes: list[int | None]
    target_minutes: list[int | None]
    steps_cv: float | None
    active_minutes_cv: float | None
    breaks_cv: float | None


class Day(Struct, kw_only=True):
    """`reasons` says why each null measure is null. A day stored by 0.2.0 has neither that nor a `basis`."""

    subject: str
    date: dt.date
    revision: int
    timezone: str
    start: dt.datetime
    closed: bool
    valid: bool
    steps: int | None
    minutes: MinuteTotals
    provisional_minutes: int
    aggregation: DayAggregation
    eva: Eva
    eva_strata: dict[str, Eva]
    heart: Heart
    sedentary: Sedentary
    mvpa: Mvpa
    activity: Activity
    hourly: Hourly
    basis: Basis | None = None
    reasons: dict[str, str] = {}
    walking: Walking | None = None
    sleep: Sleep | None = None
    rhythm: DayRhythm | None = None


def rounded(value: float | None, digits: int = 6) -> float | None:
    return None if value is None else round(value, digits)


def value_at(result: Struct | None, measure: str) -> float | None:
    """A measure such as `walking.bouts.cadence`; None also where the group that holds it is."""
    value: Any = result
    for name in measure.split("."):
        value = None if value is None else getattr(value, name)
    return None if value is None else float(value)


def reason_for_null(day: Day, measure: str) -> str | None:
    """The reason for a measure such as `walking.bouts.cadence`, or for the group that holds it."""
    if day.basis is None:
        return NOT_RECOMPUTED
    while measure and measure not in day.reasons:
        measure = measure.rpartition(".")[0]
    return day.reasons.get(measure)
