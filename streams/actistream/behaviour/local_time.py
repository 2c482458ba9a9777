"""A subject's local days and clock times, across daylight saving and travel."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

DAY = timedelta(days=1)
MINUTES_A_DAY = 1440


class LocalTime:
    """Every minute belongs to exactly one day, and days never go back: flying west lengthens the current one.

    `zones` are (from minute, name) in order; the first also covers all time before it.

    >>> vilnius = LocalTime([(0, "Europe/Vilnius")])
    >>> len(vilnius.minutes_of(date(2026, 3, 29))), len(vilnius.minutes_of(date(2026, 10, 25)))
    (1380, 1500)
    """

    def __init__(self, zones: Sequence[tuple[int, str]]) -> None:
        self._changes = [minute for minute, _ in zones[1:]]
        self._zones = [ZoneInfo(name) for _, name in zones]
        # Subjects in one zone share an instance, and a live fleet asks about the same few minutes.
        self.minutes_of = lru_cache(maxsize=64)(self._minutes_of)
        self.date_of = lru_cache(maxsize=128)(self._date_of)
        self.minutes_within = lru_cache(maxsize=16)(self._minutes_within)

    def zone_at(self, minute: int) -> ZoneInfo:
        return self._zones[bisect_right(self._changes, minute)]

    def local(self, minute: int) -> datetime:
        return datetime.fromtimestamp(minute * 60, self.zone_at(minute))

    def start_of(self, day: date) -> int:
        for period, zone in enumerate(self._zones):
            start = int(datetime.combine(day, time(), zone).timestamp() // 60)
            if period:
                start = max(start, self._changes[period - 1])
            if period == len(self._changes) or start < self._changes[period]:
                break
        return start

    def _minutes_of(self, day: date) -> range:
        return range(self.start_of(day), self.start_of(day + DAY))

    def _date_of(self, minute: int) -> date:
        day = self.local(minute).date()
        while minute >= self.minutes_of(day).stop:
            day += DAY
        return day

    def dates_in(self, minutes: range) -> Iterator[date]:
        minute = minutes.start
        while minute < minutes.stop:
            day = self.date_of(minute)
            minute = self.minutes_of(day).stop
            yield day

    def clock(self, minutes: range) -> NDArray[np.int64]:
        """Each minute as the local clock shows it, in minutes since 1970. For spans of a few days."""
        first, last = self.local(minutes.start), self.local(minutes.stop - 1)
        offset = first.utcoffset()
        unmoved = bisect_right(self._changes, minutes.start) == bisect_right(self._changes, minutes.stop)
        if unmoved and offset == last.utcoffset():
            shift = _offset_minutes(first)
            return np.arange(minutes.start + shift, minutes.stop + shift)
        return np.array([minute + _offset_minutes(self.local(minute)) for minute in minutes])

    def _minutes_within(self, minutes: range, start: str, end: str) -> NDArray[np.bool_]:
        inside = within(self.clock(minutes), start, end)
        inside.flags.writeable = False
        return inside


@lru_cache(maxsize=1024)
def shared_local_time(zones: tuple[tuple[int, str], ...]) -> LocalTime:
    return LocalTime(zones)


def _offset_minutes(local: datetime) -> int:
    return int((local.utcoffset() or timedelta()).total_seconds() // 60)


def minute_of_day(clock_time: str) -> int:
    return int(clock_time[:2]) * 60 + int(clock_time[3:])


def within(clock: NDArray[np.int64], start: str, end: str) -> NDArray[np.bool_]:
    """Which clock minutes fall in the daily period, which may cross midnight. Equal ends make it empty."""
    return _period(start, end)[clock % MINUTES_A_DAY]


@lru_cache(maxsize=1024)
def _period(start: str, end: str) -> NDArray[np.bool_]:
    first = minute_of_day(start)
    return (np.arange(MINUTES_A_DAY) - first) % MINUTES_A_DAY < (minute_of_day(end) - first) % MINUTES_A_DAY


def weekday(clock: NDArray[np.int64]) -> NDArray[np.int64]:
    """1 for Monday to 7 for Sunday; 1970 began on a Thursday."""
    return (clock // MINUTES_A_DAY + 3) % 7 + 1
