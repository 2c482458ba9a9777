"""A subject's results within a period, a page at a time."""

from datetime import date, timedelta, tzinfo
from typing import Any

from sqlalchemy import Connection

from actistream.api.period import Period
from actistream.behaviour.minutes import read_minutes
from actistream.behaviour.present import read_present_days
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import monday_of
from actistream.profile import find_zone
from actistream.results.day import Day
from actistream.results.minute import Minute
from actistream.results.trend import Trend
from actistream.results.week import Week
from actistream.store.calendar import next_stored_minute, read_between
from actistream.store.subjects import read_profile


def zone_of(connection: Connection, subject: str | None, settings: BehaviourSettings) -> tzinfo:
    profile = None if subject is None else read_profile(connection, subject)
    return find_zone((profile and profile.timezone) or settings.timezone or "UTC")


def date_of(result: Day | Week | Trend) -> date:
    if isinstance(result, Trend):
        return date.fromisoformat(f"{result.month}-01")
    return result.start if isinstance(result, Week) else result.date


def list_dated(
    connection: Connection,
    name: str,
    subject: str,
    period: Period,
    after: date | None = None,
    limit: int | None = None,
    settings: BehaviourSettings | None = None,
) -> list[Any]:
    """The days, weeks or trends that overlap the period. With `settings`, days reach the newest minute."""
    starts = {
        "days": period.first_date,
        "weeks": monday_of(period.first_date),
        "trends": period.first_date.replace(day=1),
    }
    first = starts[name]
    if after is not None:
        first = max(first, min(after, period.last_date) + timedelta(days=1))
    if name == "days" and settings is not None:
        return read_present_days(connection, subject, settings, first, period.last_date, limit)
    return read_between(connection, name, subject, first, period.last_date, limit)


def list_minutes(
    connection: Connection, subject: str, first: int, last: int, span: int, settings: BehaviourSettings
) -> tuple[list[Minute], int | None]:
    """The present minutes among `span`, skipping a gap at the start; and where to go on, if anywhere."""
    start = next_stored_minute(connection, subject, first, last)
    if start is None:
        return [], None
    end = min(start + span - 1, last)
    minutes = read_minutes(connection, subject, start, end, settings)
    return minutes, next_stored_minute(connection, subject, end + 1, last)
