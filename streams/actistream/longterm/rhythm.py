"""The rhythm of a run of days: a week, a report's period or a subject's time in a study."""

from collections.abc import Iterable, Sequence
from datetime import date
from statistics import fmean

import numpy as np

from actimodels.daily.rhythm import Series, interdaily_stability, intradaily_variability, sleep_regularity
from actistream.results.day import Day, DayRhythm, reason_for_null, rounded
from actistream.results.week import Rhythm

_MINUTES_A_DAY = 1440


def summarise_rhythm(days: Sequence[Day], min_days: int) -> tuple[Rhythm | None, dict[str, str]]:
    """With the reasons for what is null. `days` are in order, and may have gaps."""
    ended = [day for day in days if day.closed]
    found = {day.date: day.rhythm for day in ended if day.rhythm}
    if not found:
        return None, {"rhythm": commonest_reason(ended, "rhythm", "No day has ended yet.")}
    alike = _in_commonest_unit(ended)
    hours = {day: np.array(rhythm.hourly, np.float64) for day, rhythm in alike.items() if rhythm.hourly}
    states = {day: _asleep(rhythm) for day, rhythm in found.items() if rhythm.worn}
    pairs = sum(date.fromordinal(day.toordinal() + 1) in states for day in states)

    result = Rhythm(
        first=min(found),
        last=max(found),
        days=len(hours),
        measure=next(iter(alike.values())).measure,
        m10=_mean([rhythm.m10 for rhythm in alike.values()], 2),
        l5=_mean([rhythm.l5 for rhythm in alike.values()], 2),
        relative_amplitude=_mean([rhythm.relative_amplitude for rhythm in alike.values()], 4),
    )
    sources = [day for day in ended if day.date in alike]
    reasons = {
        f"rhythm.{name}": commonest_reason(sources, f"rhythm.{name}", "")
        for name in ("m10", "l5", "relative_amplitude")
        if getattr(result, name) is None
    }
    why = f"It needs {min_days} days on which the device was worn day and night."
    if len(hours) >= min_days:
        table, why = _by_date(hours), "Activity did not vary from hour to hour."
        result.interdaily_stability = rounded(interdaily_stability(table), 4)
        result.intradaily_variability = rounded(intradaily_variability(table), 4)
    for name in ("interdaily_stability", "intradaily_variability"):
        if getattr(result, name) is None:
            reasons[f"rhythm.{name}"] = why

    fewest_pairs = max(min_days - 1, 1)
    if pairs >= fewest_pairs and any(rhythm.asleep for rhythm in found.values()):
        result.sleep_regularity = rounded(sleep_regularity(_by_date(states)), 1)
    else:
        reasons["rhythm.sleep_regularity"] = (
            f"It needs {fewest_pairs} pairs of consecutive days, worn day and night, "
            "with sleep from a wrist's movement or the device's own log."
        )
    return result, reasons


def commonest_reason(days: Iterable[Day], measure: str, otherwise: str) -> str:
    given = [reason for day in days if (reason := reason_for_null(day, measure))]
    return max(given, key=given.count, default=otherwise)


def rhythm_unit(day: Day) -> str | None:
    """What a day's M10 and L5 are in. Days in different units are not comparable."""
    if day.rhythm is None or day.basis is None:
        return None
    if day.rhythm.measure == "steps":
        return "steps"
    return f"{day.basis.counts_scale} counts at the {day.basis.placement}"


def _in_commonest_unit(days: Sequence[Day]) -> dict[date, DayRhythm]:
    by_unit: dict[str | None, dict[date, DayRhythm]] = {}
    for day in reversed(days):
        if day.rhythm:
            by_unit.setdefault(rhythm_unit(day), {})[day.date] = day.rhythm
    return max(by_unit.values(), key=len)


def _asleep(rhythm: DayRhythm) -> Series:
    minutes = np.full(_MINUTES_A_DAY, np.nan)
    for value, runs in enumerate((rhythm.worn, rhythm.asleep)):
        for start, stop in runs or ():
            minutes[start:stop] = value
    return minutes


def _by_date(rows: dict[date, Series]) -> Series:
    """In order, with an unknown row wherever days are missing."""
    table: list[Series] = []
    previous = None
    for day, row in sorted(rows.items()):
        if previous and (day - previous).days > 1:
            table.append(np.full_like(row, np.nan))
        table.append(row)
        previous = day
    return np.array(table)


def _mean(values: Sequence[float | None], digits: int) -> float | None:
    known = [value for value in values if value is not None]
    return round(fmean(known), digits) if known else None
