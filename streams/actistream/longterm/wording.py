"""Trends in words that a nurse can read."""

from datetime import date

from actistream.longterm.review import Review
from actistream.longterm.series import Measure, Series


def name_of(measure: Measure) -> str:
    return "Daily steps" if measure == "steps" else "Daily minutes of moderate or vigorous activity"


def amount(measure: Measure, value: float) -> str:
    """
    >>> amount("steps", 7438.2), amount("steps", 438), amount("mvpa", 31.6), amount("mvpa", 3.25)
    ('7,400', '440', '32', '3.2')
    """
    if measure == "steps":
        return f"{round(value, -2 if value >= 1000 else -1):,.0f}"
    return f"{value:.0f}" if value >= 10 else f"{round(value, 1):g}"


def day_name(day: date) -> str:
    return f"{day.day} {day:%B}"


def count_of(count: float, unit: str) -> str:
    return f"{count:g} {unit}{'' if count == 1 else 's'}"


def describe_move(series: Series, before: float, after: float, period: str) -> str:
    measure = series.measure
    by_heart = " (by heart rate)" if series.source == "heart" else ""
    verb = "fell" if after < before else "rose"
    figures = f"from {amount(measure, before)} to {amount(measure, after)}"
    return f"{name_of(measure)}{by_heart} {verb} {figures} over {period}."


def describe_missing(measure: Measure, weeks: int) -> str:
    return (
        f"{name_of(measure)}: not enough data, {weeks} more week{'' if weeks == 1 else 's'} of wear needed."
    )


def describe(review: Review) -> str:
    measure, change = review.series.measure, review.change
    if change is None:
        return describe_missing(measure, review.weeks_missing)
    if review.is_falling or review.summary == "improving":
        text = describe_move(
            review.series, change.baseline, change.recent, f"{review.weeks_since_baseline} weeks"
        )
        return text + (" They were as low at this time last year." if change.seasonal else "")
    name, recent = name_of(measure), amount(measure, change.recent)
    if review.summary == "declining" and review.decline:
        return f"{name} are still low: {recent}, down from {amount(measure, review.decline.baseline_mean)}."
    text = f"{name} show no clear change: {recent} lately, {amount(measure, change.baseline)} before."
    if change.percent is not None and change.recent < (0.9 + change.percent / 100) * change.baseline:
        text += " The device was worn less."
    return text
