"""Instants: the wall clock in seconds, and event time in whole minutes, both since the Unix epoch."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta

Clock = Callable[[], float]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EPOCH_DAY = _EPOCH.date()
_MINUTE = timedelta(minutes=1)
_MICROSECOND = timedelta(microseconds=1)


def minute_of(time: datetime) -> int:
    return (time - _EPOCH) // _MINUTE


def time_of(minute: int) -> datetime:
    return _EPOCH + _MINUTE * minute


def monday_of(day: date) -> date:
    """The date by which that day's week is known."""
    return day - timedelta(days=day.weekday())


def nanoseconds_of(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND * 1000
