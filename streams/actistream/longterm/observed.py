"""Which days can stand for a whole day."""

from actistream.results.day import Day

WHOLE_DAY_MINUTES = 600
ALL_DAY_WEAR_MINUTES = 1152


def is_finished(day: Day) -> bool:
    return day.closed or day.minutes.no_data == 0


def is_daily_total(day: Day) -> bool:
    """Its steps are one figure for the day, so that nothing is known of its wear or its hours."""
    return day.basis is not None and day.basis.resolution == "daily"


def is_coarse(day: Day) -> bool:
    """It rests on totals, which cannot show intensity."""
    return day.basis is not None and day.basis.resolution in ("totals", "daily")


def is_unworn(day: Day) -> bool:
    """Data came, but it shows neither waking wear nor a step."""
    return not day.minutes.awake_worn and not day.steps


def is_worn_all_day(day: Day) -> bool:
    return day.minutes.awake_worn + day.minutes.asleep >= ALL_DAY_WEAR_MINUTES


def counts_only_steps(day: Day) -> bool:
    """Such a tracker cannot tell sitting from lying on a table, so its wear time is a guess."""
    has_pulse = 2 * day.heart.measured_minutes > day.minutes.awake_worn
    return not has_pulse and set(day.eva.cut_points) <= {"fortune"}


def is_observed(day: Day) -> bool:
    """Valid, or not valid for a reason that a decline itself brings: long sleep, or hours without a step."""
    if is_daily_total(day):
        return bool(day.steps)
    minutes = day.minutes
    if day.valid or is_worn_all_day(day):
        return True
    recorded = max(minutes.awake_worn + minutes.asleep + minutes.not_worn, day.aggregation.span_minutes)
    if is_coarse(day) and (hours := [hour for hour, steps in enumerate(day.hourly.steps) if steps]):
        recorded = max(recorded, 60 * (hours[-1] + 1 - hours[0]))
    return counts_only_steps(day) and bool(day.steps) and recorded >= WHOLE_DAY_MINUTES
