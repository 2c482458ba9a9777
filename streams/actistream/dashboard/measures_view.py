"""Walking, sleep and the daily rhythm in a clinician's words: for a day, a week, and the ends of a period."""

import datetime as dt
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from actistream.dashboard.wording import duration, number
from actistream.longterm.observed import is_finished, is_observed, is_worn_all_day
from actistream.longterm.rhythm import commonest_reason, summarise_rhythm
from actistream.results.day import NOT_RECOMPUTED, Day, reason_for_null, value_at
from actistream.results.week import Week

_COMPARED = dt.timedelta(days=13)


class Measure(NamedTuple):
    """`place` is where a day or a week has it. A `unit` of "min" is shown as hours and minutes."""

    place: str
    label: str
    explanation: str
    digits: int = 0
    unit: str = ""

    def shown(self, value: float | None) -> str:
        return duration(value) if self.unit == "min" else number(value, self.digits, self.unit)


class Row(NamedTuple):
    label: str
    values: list[str]
    explanation: str


class Panel(NamedTuple):
    """`unknown` has, for each reason, the labels of the measures that it leaves without a row."""

    rows: list[Row]
    unknown: dict[str, list[str]]


class PeriodPanel(NamedTuple):
    """Each of `stretches` is a column: its first day, its last, and how many days count."""

    stretches: list[tuple[dt.date, dt.date, int]]
    panel: Panel


_WALKING = (
    Measure("walking.peak_1_cadence", "Peak 1-minute cadence", "The briskest minute.", 0, "steps/min"),
    Measure(
        "walking.peak_30_cadence",
        "Peak 30-minute cadence",
        "The mean of the 30 briskest minutes, wherever they fall.",
        0,
        "steps/min",
    ),
    Measure("walking.bouts.count", "Walking bouts", "Six steps or more, with no pause over 3 seconds."),
    Measure(
        "walking.bouts.over_30_s", "Bouts over 30 seconds", "Walks rather than a few steps across a room."
    ),
    Measure("walking.bouts.minutes", "Time walking", "In all bouts together.", 0, "min"),
    Measure("walking.bouts.cadence", "Usual cadence", "In the bouts over 30 seconds.", 0, "steps/min"),
    Measure("activity.cycling_minutes", "Cycling", "Pedalling, which adds no steps.", 0, "min"),
    Measure(
        "sedentary.astp",
        "Brevity of activity",
        "The chance that an active minute is the last of its spell (ASTP).",
        2,
    ),
)
_SLEEP = (
    Measure("sleep.in_bed_minutes", "In bed", "From midnight to midnight. It is not sitting.", 0, "min"),
    Measure(
        "sleep.asleep_minutes", "Asleep", "An estimate, which takes some quiet waking for sleep.", 0, "min"
    ),
)
_AMPLITUDE = Measure(
    "rhythm.relative_amplitude",
    "Day against night",
    "0 is no difference; near 1, active days and still nights (relative amplitude).",
    2,
)
_RHYTHM = (
    _AMPLITUDE,
    Measure(
        "rhythm.interdaily_stability",
        "Stability of the days",
        "1 is the same routine every day; near 0, none (IS).",
        2,
    ),
    Measure(
        "rhythm.intradaily_variability",
        "Broken rhythm",
        "Higher means more swings between rest and activity (IV).",
        2,
    ),
    Measure(
        "rhythm.sleep_regularity",
        "Sleep regularity",
        "100 is asleep and awake at the same times every day (SRI).",
    ),
)

_Reading = tuple[float | None, str | None]


def walking_panel(day: Day) -> Panel:
    return _of_day(day, _WALKING)


def rest_panel(day: Day) -> Panel:
    rhythm = day.rhythm
    unit = f"{rhythm.measure}/min" if rhythm else ""
    most, least = (rhythm.m10_start, rhythm.l5_start) if rhythm else (None, None)
    windows = (
        Measure("rhythm.m10", "Most active 10 hours", f"From {most} (M10).", 1, unit),
        Measure("rhythm.l5", "Least active 5 hours", f"From {least} (L5).", 1, unit),
    )
    return _of_day(day, (*_SLEEP, *windows, _AMPLITUDE))


def week_panel(week: Week) -> Panel:
    def read(place: str) -> _Reading:
        return value_at(week, place), week.reasons.get(place) or week.reasons.get("rhythm")

    return _panel((measure, [read(measure.place)]) for measure in _RHYTHM)


def period_panel(days: Sequence[Day], min_days: int) -> PeriodPanel | None:
    """The last fortnight of the days that count, beside the first if the two do not overlap."""
    counted = [day for day in days if is_finished(day) and is_observed(day)]
    if not counted:
        return None
    first = [day for day in counted if day.date <= counted[0].date + _COMPARED]
    last = [day for day in counted if day.date >= counted[-1].date - _COMPARED]
    parts = [first, last] if first[-1].date < last[0].date else [last]
    columns = [_readings(part, min_days) for part in parts]
    return PeriodPanel(
        [(part[0].date, part[-1].date, len(part)) for part in parts],
        _panel((measure, [column[measure] for column in columns]) for measure in columns[0]),
    )


def _readings(days: Sequence[Day], min_days: int) -> dict[Measure, _Reading]:
    readings = {measure: _mean(days, measure.place) for measure in _WALKING}
    whole = [day for day in days if is_worn_all_day(day)]
    readings |= {measure: _mean(whole, measure.place) for measure in _SLEEP}
    rhythm, reasons = summarise_rhythm(days, min_days)
    for measure in _RHYTHM:
        value = value_at(rhythm, measure.place.removeprefix("rhythm."))
        readings[measure] = value, reasons.get(measure.place) or reasons.get("rhythm")
    return readings


def _mean(days: Sequence[Day], place: str) -> _Reading:
    values = [value for day in days if (value := value_at(day, place)) is not None]
    if values:
        return fmean(values), None
    return None, commonest_reason(days, place, "The device was not worn day and night.")


def _of_day(day: Day, measures: Iterable[Measure]) -> Panel:
    return _panel(
        (measure, [(value_at(day, measure.place), reason_for_null(day, measure.place))])
        for measure in measures
    )


def _panel(measures: Iterable[tuple[Measure, list[_Reading]]]) -> Panel:
    panel = Panel([], {})
    for measure, readings in measures:
        if any(value is not None for value, _ in readings):
            shown = [measure.shown(value) for value, _ in readings]
            panel.rows.append(Row(measure.label, shown, measure.explanation))
        else:
            panel.unknown.setdefault(readings[-1][1] or NOT_RECOMPUTED, []).append(measure.label.lower())
    return panel
