"""The numbers that are compared, and where in a day each is found."""

from collections.abc import Callable

from actistream.longterm.observed import is_daily_total
from actistream.results.day import Day, Eva


def _percent_in(eva: Eva, *classes: str) -> float | None:
    total = sum(map(sum, eva.minutes.values()))
    return 100 * sum(sum(eva.minutes[name]) for name in classes) / total if total else None


def _percent_if(value: int | None, holds: Callable[[int], bool]) -> float | None:
    """Averaged over days, this is the percentage of them on which a guideline was met."""
    return None if value is None else 100.0 * holds(value)


# From the day's EVA, or from that of a stratum.
EVA_METRICS: dict[str, Callable[[Eva], float | None]] = {
    "sedentary_percent": lambda eva: _percent_in(eva, "sedentary"),
    "light_percent": lambda eva: _percent_in(eva, "light"),
    "mvpa_percent": lambda eva: _percent_in(eva, "moderate", "vigorous"),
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
}

# From a subject's sitting bouts, pooled: the metric's name, and the field of SedentaryDistribution.
BOUT_METRICS = {"bout_alpha": "alpha", "bout_gini": "gini", "bout_median": "median", "bout_w50": "w50"}

METRICS = (*DAY_METRICS, *EVA_METRICS, *BOUT_METRICS)
