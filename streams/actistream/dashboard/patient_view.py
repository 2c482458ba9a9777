"""What the patient page and the report show: a day, its week and the trend."""

import datetime as dt
from collections import Counter
from typing import NamedTuple

from sqlalchemy import Connection

from actimodels.daily.aggregation import Aggregation
from actistream.behaviour.day_summary import unpack_span
from actistream.behaviour.minutes import read_minutes
from actistream.behaviour.present import read_unstored_days
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import minute_of, monday_of
from actistream.dashboard import figures
from actistream.dashboard.figures import Figure
from actistream.profile import find_zone
from actistream.results.bout import Bout
from actistream.results.day import Day
from actistream.results.trend import MeasureTrend, Trend
from actistream.results.week import Week
from actistream.store.calendar import read_newest_trend, read_span, read_week
from actistream.store.results import read_bouts, read_days


class DayView(NamedTuple):
    """`kinds` counts the minutes so far by what they were. `hours` label the day's hourly values."""

    day: Day
    zone: dt.tzinfo
    kinds: Counter[str]
    bouts: list[Bout]
    hours: list[str]
    timeline: Figure
    curve: Figure | None


class WeekView(NamedTuple):
    """`days` are Monday to Sunday, with the MVPA minutes that the week counts for each."""

    week: Week
    days: list[tuple[dt.date, Day | None, int | None]]
    most_minutes: int
    today: dt.date


class TrendView(NamedTuple):
    trend: Trend
    month: dt.date
    steps: Figure | None
    mvpa: Figure | None


def read_day_view(
    connection: Connection,
    subject: str,
    date: dt.date,
    settings: BehaviourSettings,
    now_s: float,
    zoom: bool = False,
) -> DayView | None:
    ahead = read_unstored_days(connection, subject, settings, date, date).get(date)
    day = ahead.day if ahead else next(iter(read_days(connection, subject, date, date)), None)
    if day is None:
        return None
    zone = find_zone(day.timezone)
    first = minute_of(day.start)
    last = first + figures.day_length(day) - 1
    minutes = read_minutes(connection, subject, first, last, settings)
    bouts = read_bouts(connection, subject, first, last)
    kinds = figures.minute_kinds(day, minutes, int(now_s // 60))
    starts = (day.start.astimezone(dt.UTC) + dt.timedelta(hours=hour) for hour in range(-(-len(kinds) // 60)))
    return DayView(
        day=day,
        zone=zone,
        kinds=Counter(kinds),
        bouts=bouts,
        hours=[f"{start.astimezone(zone):%H:%M}" for start in starts],
        timeline=figures.timeline(day, minutes, kinds, bouts, zoom),
        curve=_aggregation_curve(day, ahead.span if ahead else read_span(connection, subject, date)),
    )


def read_week_view(connection: Connection, subject: str, date: dt.date, today: dt.date) -> WeekView | None:
    monday = monday_of(date)
    week = read_week(connection, subject, monday)
    if week is None:
        return None
    dates = [monday + dt.timedelta(days=offset) for offset in range(7)]
    known = {day.date: day for day in read_days(connection, subject, dates[0], dates[-1])}
    minutes = {
        date: day.heart.target_minutes if week.mvpa.source == "heart" else day.mvpa.minutes
        for date, day in known.items()
    }
    days = [(date, known.get(date), minutes.get(date)) for date in dates]
    return WeekView(week, days, max(value or 0 for _, _, value in days), today)


def read_trend_view(connection: Connection, subject: str) -> TrendView | None:
    newest = read_newest_trend(connection, subject)
    if newest is None:
        return None
    trend, month = newest
    return TrendView(
        trend, month, _months_chart(trend.steps, "steps", 2000), _months_chart(trend.mvpa, "min", 20)
    )


def _aggregation_curve(day: Day, span: bytes) -> Figure | None:
    if day.aggregation.value is None or day.aggregation.measure is None:
        return None
    aggregation = Aggregation()
    aggregation.extend(unpack_span(span))
    if aggregation.value is None:
        return None
    return figures.aggregation_curve(aggregation.curve(), day.aggregation.measure)


def _months_chart(measure: MeasureTrend, unit: str, least_top: float) -> Figure | None:
    if all(month.mean is None for month in measure.months):
        return None
    return figures.monthly_trend(measure.months, unit, least_top)
