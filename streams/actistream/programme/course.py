"""A patient's course over time, and how it differs before and after a date."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Literal

from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import Connection

from actistream.behaviour.resting import OWN_RATE_MINUTES
from actistream.clock import monday_of
from actistream.longterm.observed import is_finished, is_observed
from actistream.longterm.recent import FEWEST_DAYS
from actistream.results.day import Day
from actistream.results.week import MvpaSource
from actistream.store.calendar import read_neighbours
from actistream.store.results import read_days

Step = Literal["day", "week"]

COMPARED_DAYS = 14
_DAY = dt.timedelta(days=1)


class Measures(Struct):
    """`resting_bpm` is measured: the day's lowest half hour, whatever the profile says."""

    steps: float | None = None
    mvpa_minutes: float | None = None
    sedentary_minutes: float | None = None
    worn_minutes: float | None = None
    resting_bpm: float | None = None


class Stretch(Struct, kw_only=True):
    """Daily means from `first` to `last`, over the `days_counted`: those that ended and were worn enough.

    Wear is the mean over all the days that ended with data, so that a device left off shows.
    """

    first: dt.date
    last: dt.date
    days_with_data: int
    days_counted: int
    means: Measures


class Course(Struct, kw_only=True):
    """Only days or weeks with data have a point. A day that does not count still has what was recorded."""

    by: Step
    mvpa_source: MvpaSource
    overall: Stretch
    points: list[Stretch]


class Comparison(Struct, kw_only=True):
    """The day itself is on neither side. `latest` ends with the newest day, and never overlaps `after`.

    A change needs 3 days with that measure on each side.
    """

    date: dt.date
    mvpa_source: MvpaSource
    before: Stretch
    after: Stretch
    latest: Stretch | None
    after_change_percent: Measures
    latest_change_percent: Measures
    latest_from_after_percent: Measures


def chart_course(days: Sequence[Day], first: dt.date, last: dt.date, by: Step) -> Course:
    days = _between(days, first, last)
    source = _mvpa_source(days)
    if by == "day":
        points = [_single_day(day, source) for day in days]
    else:
        weeks = defaultdict(list)
        for day in days:
            weeks[monday_of(day.date)].append(day)
        points = [
            _stretch(week, max(monday, first), min(monday + 6 * _DAY, last), source)
            for monday, week in weeks.items()
        ]
    return Course(by=by, mvpa_source=source, overall=_stretch(days, first, last, source), points=points)


def read_comparison(
    connection: Connection, subject: str, date: dt.date, length: int, until: dt.date = dt.date.max
) -> Comparison:
    """Reads only the days that can count, however long ago the date is."""
    span = length * _DAY
    newest = min(read_neighbours(connection, subject, dt.date.max).earlier or date, until)
    days = read_days(connection, subject, date - span, date + span)
    days += read_days(connection, subject, max(newest - span, date + span + _DAY), newest)
    return compare_around(days, date, length)


def compare_around(days: Sequence[Day], date: dt.date, length: int = COMPARED_DAYS) -> Comparison:
    """`length` days on each side. Give the days from the first of those up to the newest of interest."""
    span = length * _DAY
    newest = max((day.date for day in days if is_finished(day)), default=date)
    periods = [(date - span, date - _DAY), (date + _DAY, date + span)]
    if newest >= date + span + FEWEST_DAYS * _DAY:
        periods.append((max(newest - span, date + span) + _DAY, newest))
    parts = [_between(days, *period) for period in periods]
    source = _mvpa_source([day for part in parts for day in part])
    before, after, *latest = (
        _stretch(part, *period, source) for part, period in zip(parts, periods, strict=True)
    )
    lately = parts[2] if latest else []
    return Comparison(
        date=date,
        mvpa_source=source,
        before=before,
        after=after,
        latest=latest[0] if latest else None,
        after_change_percent=_change(parts[0], parts[1], source),
        latest_change_percent=_change(parts[0], lately, source),
        latest_from_after_percent=_change(parts[1], lately, source),
    )


def _between(days: Iterable[Day], first: dt.date, last: dt.date) -> list[Day]:
    return [day for day in days if first <= day.date <= last]


def _mvpa_source(days: Sequence[Day]) -> MvpaSource:
    """The two cannot be compared, so one serves throughout: movement, unless the pulse has twice its days."""
    by_heart = sum(day.heart.target_minutes is not None for day in days)
    return "heart" if by_heart > 2 * sum(day.mvpa.minutes is not None for day in days) else "movement"


def _counts(day: Day) -> bool:
    return is_finished(day) and is_observed(day)


def _measures(day: Day, source: MvpaSource) -> Measures:
    worn = day.minutes.awake_worn + day.minutes.asleep
    return Measures(
        steps=day.steps,
        mvpa_minutes=day.heart.target_minutes if source == "heart" else day.mvpa.minutes,
        sedentary_minutes=day.sedentary.minutes,
        worn_minutes=worn if worn or day.minutes.not_worn else None,
        resting_bpm=day.heart.lowest_bpm if day.heart.measured_minutes >= OWN_RATE_MINUTES else None,
    )


def _single_day(day: Day, source: MvpaSource) -> Stretch:
    return Stretch(
        first=day.date,
        last=day.date,
        days_with_data=1,
        days_counted=int(_counts(day)),
        means=_measures(day, source),
    )


def _samples(days: Sequence[Day], source: MvpaSource) -> list[list[float]]:
    """For each field of `Measures`, the values that its mean is taken over."""
    samples: dict[str, list[float]] = {name: [] for name in Measures.__struct_fields__}
    for day in filter(is_finished, days):
        for name, value in asdict(_measures(day, source)).items():
            if value is not None and (name == "worn_minutes" or is_observed(day)):
                samples[name].append(value)
    return list(samples.values())


def _stretch(days: Sequence[Day], first: dt.date, last: dt.date, source: MvpaSource) -> Stretch:
    means = Measures(*(round(fmean(values), 1) if values else None for values in _samples(days, source)))
    counted = sum(map(_counts, days))
    return Stretch(first=first, last=last, days_with_data=len(days), days_counted=counted, means=means)


def _change(earlier: Sequence[Day], later: Sequence[Day], source: MvpaSource) -> Measures:
    def percent(before: list[float], after: list[float]) -> float | None:
        if min(len(before), len(after)) < FEWEST_DAYS or not any(before):
            return None
        return round(100 * (fmean(after) / fmean(before) - 1), 1)

    return Measures(*map(percent, _samples(earlier, source), _samples(later, source)))
