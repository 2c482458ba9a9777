"""The monthly review of a measure, on which both its trend record and its alerts rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from actimodels.longterm.decline import Decline
from actimodels.longterm.shift import Shift, ShiftRule, find_shift, is_seasonal, weekly_means, weeks_missing
from actistream.longterm.months import next_month
from actistream.longterm.rules import LongTermRules
from actistream.longterm.series import Series
from actistream.results.trend import Change, Summary


@dataclass(frozen=True)
class Review:
    """One series as it stood on its last day in `month`. `decline` is the episode under way, if any."""

    series: Series
    month: date
    days: int
    summary: Summary
    weeks_missing: int = 0
    change: Change | None = None
    weeks_since_baseline: int = 0
    is_falling: bool = False
    decline: Decline | None = None


def shift_rule(rules: LongTermRules, min_fall: float = 0) -> ShiftRule:
    return ShiftRule(
        recent_weeks=rules.trend_recent_weeks,
        baseline_weeks=rules.trend_baseline_weeks,
        min_baseline_weeks=rules.trend_min_baseline_weeks,
        week_min_days=rules.trend_week_min_days,
        z=rules.trend_z,
        fall=rules.trend_fall,
        min_amount=min_fall,
    )


def rule_of(series: Series, rules: LongTermRules) -> ShiftRule:
    """MVPA is too erratic to be judged by its means alone."""
    lasting_fall = rules.trend_lasting_fall if series.measure == "steps" else None
    return shift_rule(rules, series.min_fall)._replace(lasting_fall=lasting_fall)


def review_months(choices: Sequence[Series], months: Sequence[date], rules: LongTermRules) -> list[Review]:
    """For each of the history's months, the review of the series that says most; empty without a series."""
    reviews = [_review_series(series, months, rule_of(series, rules)) for series in choices]
    return [max(candidates, key=_merit) for candidates in zip(*reviews, strict=True)]


def _merit(review: Review) -> tuple[bool, int, bool, bool]:
    """Heart rate is preferred, unless it has under half the days or never reaches the zone."""
    by_heart = review.series.source == "heart"
    can_fall = review.change is not None and review.change.baseline >= review.series.min_fall
    has_begun = review.series.first < next_month(review.month)
    return can_fall, review.days * (2 if by_heart else 1), has_begun, by_heart


def _review_series(series: Series, months: Sequence[date], rule: ShiftRule) -> Iterator[Review]:
    decline: Decline | None = None
    baseline_start = 0
    for month in months:
        start, stop = series.days_before(month), series.days_before(next_month(month))
        days = int(np.isfinite(series.recorded[start:stop]).sum())
        counted = np.flatnonzero(np.isfinite(series.adjusted[start:stop]))
        if not len(counted):
            weekly = weekly_means(series.adjusted[baseline_start:stop], rule.week_min_days)
            yield Review(series, month, days, "not_enough_data", max(weeks_missing(weekly, rule), 1))
            continue
        stop = start + int(counted[-1]) + 1

        if decline and (new_start := decline.new_baseline_start(series.adjusted[:stop], rule)) is not None:
            decline, baseline_start = None, max(new_start, 0)
        weekly = weekly_means(series.adjusted[baseline_start:stop], rule.week_min_days)
        shift = find_shift(weekly, rule)
        is_falling = shift is not None and shift.is_fall(rule)
        if shift is not None and is_falling and decline is None:
            decline = Decline(stop, shift.baseline_mean)
        if shift is None and baseline_start:
            # Too soon after a decline to call a new one, but the older weeks still describe the present.
            weekly = weekly_means(series.adjusted[:stop], rule.week_min_days)
            shift = find_shift(weekly, rule)
        if shift is None:
            yield Review(series, month, days, "not_enough_data", weeks_missing(weekly, rule), decline=decline)
            continue

        is_low = decline is not None and not decline.is_regained(weekly[: min(rule.recent_weeks)], rule)
        summary: Summary = "declining" if is_falling or is_low else "stable"
        if shift.is_rise(rule):
            summary = "improving"
        change = _as_change(series, stop, shift, rule, is_falling)
        yield Review(series, month, days, summary, 0, change, int(shift.baseline[0]), is_falling, decline)


def _as_change(series: Series, stop: int, shift: Shift, rule: ShiftRule, is_falling: bool) -> Change:
    """The means are as recorded, so that they match what a nurse sees of the days."""
    recorded = weekly_means(series.recorded[:stop], rule.week_min_days)
    before = shift.baseline_mean
    return Change(
        baseline=round(float(recorded[shift.baseline].mean()), 1),
        recent=round(float(recorded[shift.recent].mean()), 1),
        baseline_weeks=len(shift.baseline),
        recent_weeks=len(shift.recent),
        percent=round(100 * (shift.recent_mean / before - 1), 1) if before else None,
        z=round(shift.z, 2),
        seasonal=is_falling
        and is_seasonal(weekly_means(series.adjusted[:stop], rule.week_min_days), shift, rule),
    )
