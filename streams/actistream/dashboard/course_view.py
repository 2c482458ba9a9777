"""What the course page and the doctor's report show."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import Connection

from actistream.alert_types import nudge_types, rule_of
from actistream.behaviour.present import read_present_days
from actistream.behaviour.settings import BehaviourSettings
from actistream.dashboard.course_figure import course_figure
from actistream.dashboard.figures import Figure
from actistream.dashboard.forms import as_date
from actistream.dashboard.inbox import Entry, entry_of
from actistream.dashboard.measures_view import PeriodPanel, period_panel
from actistream.dashboard.patient_list import Patient
from actistream.errors import UserError
from actistream.programme.course import COMPARED_DAYS, Comparison, Course, Step, chart_course, read_comparison
from actistream.results.milestone import Milestone
from actistream.results.note import WrittenNote
from actistream.settings import load
from actistream.store.alerts import AlertFilter, list_alerts
from actistream.store.calendar import first_date_from, read_neighbours

RANGES = {"4w": ("4 weeks", 28), "12w": ("12 weeks", 84), "1y": ("Year", 364), "all": ("All", None)}
COMPARED_LENGTHS = (7, COMPARED_DAYS, 28)
_MOST_DAILY_BARS = 190
_FEWEST_DAYS_SHOWN = 14


class CourseView(NamedTuple):
    """`query` repeats the choices that were made, for links. `comparison` is around `event`."""

    course: Course
    weekly: Course
    figure: Figure
    range: str | None
    query: dict[str, str]
    alerts: list[Entry]
    events: list[Milestone]
    event: Milestone | None
    comparison: Comparison | None
    compared_days: int
    measures: PeriodPanel | None

    def covers(self, note: WrittenNote, zone: dt.tzinfo | None) -> bool:
        """What was written after the newest day is about the same period, unless an end was chosen."""
        if note.time is None:
            return any(entry.alert.id == note.alert for entry in self.alerts)
        day, shown = note.time.astimezone(zone).date(), self.course.overall
        return shown.first <= day and (day <= shown.last or "to" not in self.query)


def read_course_view(
    connection: Connection,
    patient: Patient,
    events: list[Milestone],
    asked: Mapping[str, str],
    default_zone: str,
    min_days: int,
    settings: BehaviourSettings | None = None,
) -> CourseView:
    query = {name: asked[name] for name in ("range", "from", "to", "by", "event", "days") if asked.get(name)}
    first, last, chosen_range = _period(connection, patient, query)
    by = _step(query.get("by"), (last - first).days)
    days = read_present_days(connection, patient.id, settings or load(BehaviourSettings), first, last)
    weekly = chart_course(days, first, last, "week")
    course = weekly if by == "week" else chart_course(days, first, last, by)
    alerts = _alerts(connection, patient, first, last, default_zone)
    figure = course_figure(
        course,
        patient.profile.programme,
        {number: event.date for number, event in enumerate(events, 1)},
        [(entry.time.date(), rule_of(entry.alert.type).title) for entry in alerts],
    )
    past = [event for event in events if event.date <= last]
    usual = next((event for event in past if event.date >= first), past[-1] if past else None)
    event = next((event for event in events if event.id == query.get("event")), usual)
    length = next((each for each in COMPARED_LENGTHS if str(each) == query.get("days")), COMPARED_DAYS)
    # A report on an earlier period must not speak of later days. One week's days are only a closer look.
    until = last if event and (last - event.date).days >= length else dt.date.max
    comparison = read_comparison(connection, patient.id, event.date, length, until) if event else None
    measures = period_panel(days, min_days)
    return CourseView(
        course, weekly, figure, chosen_range, query, alerts, events, event, comparison, length, measures
    )


def _period(
    connection: Connection, patient: Patient, query: Mapping[str, str]
) -> tuple[dt.date, dt.date, str | None]:
    """It ends today, so that missing days show; or with the newest day, if there would be nothing to see."""
    chosen, today = query.get("range", "12w"), patient.status.now.date()
    if chosen not in RANGES:
        raise UserError(f"the range must be one of {', '.join(RANGES)}")
    length = RANGES[chosen][1]
    oldest = first_date_from(connection, patient.id, dt.date.min) or today
    newest = read_neighbours(connection, patient.id, dt.date.max).earlier or today
    is_over = patient.profile.programme.is_discharged(today) or (today - newest).days >= (length or 84)
    last = as_date(query["to"]) if "to" in query else newest if is_over else max(today, newest)
    if "from" in query:
        first = as_date(query["from"])
    else:
        first = oldest if length is None else max(oldest, last - dt.timedelta(days=length - 1))
        first = min(first, last - dt.timedelta(days=_FEWEST_DAYS_SHOWN - 1))
    if first > last:
        raise UserError("the first date is after the last")
    return first, last, None if query.keys() & {"from", "to"} else chosen


def _step(asked: str | None, days: int) -> Step:
    if asked not in (None, "day", "week"):
        raise UserError("the course is shown by day or by week")
    return "week" if asked == "week" or (asked is None and days > _MOST_DAILY_BARS) else "day"


def _alerts(
    connection: Connection, patient: Patient, first: dt.date, last: dt.date, default_zone: str
) -> list[Entry]:
    zone = patient.status.now.tzinfo
    chosen = AlertFilter(
        subject=patient.id,
        first_minute=int(dt.datetime.combine(first, dt.time.min, zone).timestamp() // 60),
        last_minute=int(dt.datetime.combine(last, dt.time.max, zone).timestamp() // 60),
        except_types=nudge_types(),
    )
    return [
        entry_of(alert, patient.profile, default_zone)
        for alert in list_alerts(connection, chosen, limit=None)
    ]
