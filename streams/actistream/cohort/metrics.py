"""The numbers that are compared, and where in a day each is found."""

from collections.abc import Callable
from functools import partial

from actistream.longterm.observed import is_daily_total, is_worn_all_day
from actistream.results.day import Day, Eva, value_at


def _percent_in(eva: Eva, *classes: str) -> float | None:
    total = sum(map(sum, eva.minutes.values()))
    return 100 * sum(sum(eva.minutes[name]) for name in classes) / total if total else None


def _active_percent_in(eva: Eva, *classes: str) -> float | None:
    """Without `mv_10`, the source could not tell light activity from harder."""
    return None if eva.mv_10 is None else _percent_in(eva, *classes)


def _at(place: str) -> Callable[[Day], float | None]:
    return partial(value_at, measure=place)


def _percent_if(value: int | None, holds: Callable[[int], bool]) -> float | None:
    """Averaged over days, this is the percentage of them on which a guideline was met."""
    return None if value is None else 100.0 * holds(value)


def _of_whole_nights(place: str) -> Callable[[Day], float | None]:
    """A device that is taken off for the night sees only a doze."""
    return lambda day: value_at(day, place) if is_worn_all_day(day) else None


# From the day's EVA, or from that of a stratum.
EVA_METRICS: dict[str, Callable[[Eva], float | None]] = {
    "sedentary_percent": lambda eva: _percent_in(eva, "sedentary"),
    "light_percent": lambda eva: _active_percent_in(eva, "light"),
    "mvpa_percent": lambda eva: _active_percent_in(eva, "moderate", "vigorous"),
    "mv_10_percent": lambda eva: eva.mv_10_percent,
    "sb_30_percent": lambda eva: eva.sb_30_percent,
    "bb_0_5_percent": lambda eva: eva.bb_0_5_percent,
    "days_mv_30_percent": lambda eva: _percent_if(eva.mv_10, lambda minutes: minutes >= 30),
    "days_no_sb_30_percent": lambda eva: _percent_if(eva.sb_30, lambda minutes: minutes == 0),
}

DAY_METRICS: dict[str, Callable[[Day], float | None]] = {
    "wear_minutes": lambda day: None if is_daily_total(day) else day.minutes.awake_worn,
    "steps": lambda day: day.steps,
    "active_minutes": lambda day: day.activity.active_minutes,
    "cadence": lambda day: day.activity.cadence,
    "cycling_minutes": lambda day: day.activity.cycling_minutes,
    "counts_mean": lambda day: day.activity.counts_mean,
    "counts_sd": lambda day: day.activity.counts_sd,
    "mvpa_minutes": lambda day: day.mvpa.minutes,
    "target_minutes": lambda day: day.heart.target_minutes if day.heart.compliant else None,
    "breaks": lambda day: day.sedentary.breaks,
    "steps_cv": lambda day: day.hourly.steps_cv,
    "active_minutes_cv": lambda day: day.hourly.active_minutes_cv,
    "breaks_cv": lambda day: day.hourly.breaks_cv,
    "aggregation": lambda day: day.aggregation.value,
    "intensity": lambda day: day.aggregation.intensity,
    "gini": lambda day: day.aggregation.gini,
    "active_share": lambda day: day.aggregation.active_share,
    "astp": lambda day: day.sedentary.astp,
    "peak_1_cadence": _at("walking.peak_1_cadence"),
    "peak_30_cadence": _at("walking.peak_30_cadence"),
    "walking_bouts": _at("walking.bouts.count"),
    "walking_bouts_10_s": _at("walking.bouts.over_10_s"),
    "walking_bouts_30_s": _at("walking.bouts.over_30_s"),
    "walking_bouts_60_s": _at("walking.bouts.over_60_s"),
    "walking_minutes": _at("walking.bouts.minutes"),
    "walking_bout_median_s": _at("walking.bouts.median_s"),
    "walking_bout_p90_s": _at("walking.bouts.p90_s"),
    "walking_bout_cadence": _at("walking.bouts.cadence"),
    "walking_bout_p90_cadence": _at("walking.bouts.p90_cadence"),
    "m10": _at("rhythm.m10"),
    "l5": _at("rhythm.l5"),
    "relative_amplitude": _at("rhythm.relative_amplitude"),
    "in_bed_minutes": _of_whole_nights("sleep.in_bed_minutes"),
    "asleep_minutes": _of_whole_nights("sleep.asleep_minutes"),
    "awake_in_bed_minutes": _of_whole_nights("sleep.awake_in_bed_minutes"),
}

# From a subject's sitting bouts, pooled: the metric's name, and the field of SedentaryDistribution.
BOUT_METRICS = {"bout_alpha": "alpha", "bout_gini": "gini", "bout_median": "median", "bout_w50": "w50"}

# From all of a subject's days together: fields of Rhythm.
RHYTHM_METRICS = ("interdaily_stability", "intradaily_variability", "sleep_regularity")

METRICS = (*DAY_METRICS, *EVA_METRICS, *BOUT_METRICS, *RHYTHM_METRICS)
