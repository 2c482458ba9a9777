"""Where someone's clock stood over time, from the offsets in their rows and their account's zone."""

from bisect import bisect_right
from datetime import UTC, date, datetime, time
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from actistream.clock import nanoseconds_of
from actistream.readers.machinery.zones import (
    DAY,
    HOUR,
    MINUTE,
    NO_TIME,
    SECOND,
    Times,
    instant,
    offset_at,
    zone_of_offset,
)

# Many zones share their offsets. Any of them gives the same days, and these are the ones that people know.
_WELL_KNOWN = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Europe/Moscow", "Africa/Johannesburg"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles", "America/Halifax"),
    *(
        "America/St_Johns",
        "America/Sao_Paulo",
        "Asia/Dubai",
        "Asia/Kolkata",
        "Asia/Kathmandu",
        "Asia/Bangkok",
    ),
    *("Asia/Shanghai", "Asia/Tokyo", "Australia/Adelaide", "Australia/Sydney", "Pacific/Auckland"),
)


class Period(NamedTuple):
    start_ns: int
    zone: str


class Zones:
    """Periods in order, of which the first also covers all time before it. With none, days are in UTC."""

    def __init__(self, periods: list[Period]) -> None:
        self.periods = periods
        self._changes = [period.start_ns for period in periods[1:]]
        self._zones = [ZoneInfo(period.zone) for period in periods] or [ZoneInfo("UTC")]

    def period_at(self, time_ns: int) -> int:
        return bisect_right(self._changes, time_ns)

    def date_of(self, time_ns: int) -> date:
        return instant(time_ns).astimezone(self._zones[self.period_at(time_ns)]).date()

    def to_utc(self, local_ns: int) -> int:
        """The first instant at which the clock had reached that reading."""
        for number, zone in enumerate(self._zones):
            time_ns = local_ns - offset_at(zone, local_ns)
            if number:
                time_ns = max(time_ns, self._changes[number - 1])
            if number == len(self._changes) or time_ns < self._changes[number]:
                break
        return time_ns

    def midnight(self, day: date) -> int:
        return self.to_utc(nanoseconds_of(datetime.combine(day, time(), UTC)))


class ZoneHistory:
    """Fits as few zones as it can to the offsets seen, so that daylight saving is one zone and a trip is two.

    >>> history = ZoneHistory()
    >>> winter, summer = 1_768_000_000 * SECOND, 1_783_000_000 * SECOND
    >>> history.observe(np.array([winter, summer]), np.array([-5 * HOUR, -4 * HOUR]))
    >>> [period.zone for period in history.fit().periods]
    ['America/New_York']
    """

    def __init__(self) -> None:
        # The zone that the account names. It holds wherever no offset contradicts it.
        self.home: str | None = None
        # For each day and offset, when it was first and last seen.
        self._seen: dict[tuple[int, int], tuple[int, int]] = {}

    @property
    def offsets(self) -> set[int]:
        return {offset for _, offset in self._seen}

    def observe(self, times: Times, offsets: Times) -> None:
        known = (times > 0) & (offsets != NO_TIME)
        known &= (offsets >= -12 * HOUR) & (offsets <= 14 * HOUR) & (offsets % (15 * MINUTE) == 0)
        for offset in np.unique(offsets[known]).tolist():
            own = np.sort(times[known & (offsets == offset)])
            for run in np.split(own, np.flatnonzero(np.diff(own // DAY)) + 1):
                first, last = int(run[0]), int(run[-1])
                before = self._seen.get((first // DAY, offset), (first, last))
                self._seen[first // DAY, offset] = min(first, before[0]), max(last, before[1])

    def forget_offsets(self) -> None:
        self._seen.clear()

    def fit(self) -> Zones:
        seen = sorted({(time_ns, key[1]) for key, ends in self._seen.items() for time_ns in ends})
        if not seen:
            return Zones([Period(0, self.home)] if self.home else [])
        if self.home is None and len(self.offsets) == 1:
            name = zone_of_offset(seen[0][1] // SECOND, seen[0][0])
            if name is not None and name.startswith("Etc/"):
                return Zones([Period(0, name)])

        periods: list[Period] = []
        fitting: list[str] = []
        for time_ns, offset in seen:
            still = _with_offset(fitting, time_ns, offset)
            if still:
                periods[-1] = periods[-1]._replace(zone=still[0])
            elif still := _with_offset([*filter(None, [self.home]), *_places()], time_ns, offset):
                periods.append(Period(time_ns // MINUTE * MINUTE, still[0]))
            fitting = still or fitting
        return Zones(periods)


@cache
def _places() -> list[str]:
    others = {name for name in available_timezones() if "/" in name and not name.startswith("Etc/")}
    return [*_WELL_KNOWN, *sorted(others.difference(_WELL_KNOWN))]


@cache
def _zone(name: str) -> ZoneInfo:
    """The library keeps only the last few."""
    return ZoneInfo(name)


def _with_offset(names: list[str], time_ns: int, offset_ns: int) -> list[str]:
    moment = instant(time_ns)
    wanted = instant(offset_ns) - instant(0)
    return [name for name in names if moment.astimezone(_zone(name)).utcoffset() == wanted]
