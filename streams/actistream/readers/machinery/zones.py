"""Local clock readings as instants. Times are int64 nanoseconds since 1970 throughout the readers."""

from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]

MILLISECOND = 1_000_000
SECOND = 1000 * MILLISECOND
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
SPREADSHEET_DAYS_TO_1970 = 25_569
NO_TIME = int(np.iinfo(np.int64).min)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Every change of clocks falls on a quarter of an hour.
_QUARTER = 15 * MINUTE


def instant(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=(int(time_ns) + 500) // 1000)


def offset_at(zone: tzinfo, local_ns: int, fold: int = 0) -> int:
    offset = instant(local_ns).replace(tzinfo=zone, fold=fold).utcoffset() or timedelta()
    return int(offset.total_seconds()) * SECOND


def zone_of_offset(offset_s: int, local_ns: int) -> str | None:
    """A zone's name for a file that states only an offset, if possible one whose clocks never change.

    >>> zone_of_offset(-5 * 3600, 0)
    'Etc/GMT+5'
    """
    hours, seconds = divmod(offset_s, 3600)
    if seconds == 0 and -12 <= hours <= 14:
        return f"Etc/GMT{-hours:+d}" if hours else "Etc/UTC"

    def matches(name: str, time_ns: int) -> bool:
        return offset_at(ZoneInfo(name), time_ns) == offset_s * SECOND

    names = [name for name in sorted(available_timezones()) if matches(name, local_ns)]
    steady = [name for name in names if matches(name, local_ns + 182 * DAY)]
    return next(iter(steady or names), None)


class WallClock:
    """Converts a clock that follows daylight saving.

    The repeated hour is told by the clock going back, or forward where the newest row comes first.
    """

    def __init__(self, zone: tzinfo) -> None:
        self.met_skipped_hour = False
        self._zone = zone
        self._previous_quarter = 0
        self._direction = 1
        self._has_turned = False

    def to_utc(self, local: Times) -> Times:
        if self._zone is UTC or not len(local):
            return local
        quarters = local // _QUARTER
        starts = np.flatnonzero(np.diff(quarters, prepend=quarters[0] - 1))
        # A single step back may be the change of clocks itself.
        if abs(net_steps := int(np.sign(np.diff(quarters[starts])).sum())) > 1:
            self._direction = 1 if net_steps > 0 else -1
        offsets = [self._offset(quarter) for quarter in quarters[starts].tolist()]
        return local - np.repeat(np.array(offsets, np.int64), np.diff(starts, append=len(local)))

    def _offset(self, quarter: int) -> int:
        if quarter == NO_TIME // _QUARTER:
            return 0
        before, after = (offset_at(self._zone, quarter * _QUARTER, fold) for fold in (0, 1))
        step, self._previous_quarter = quarter - self._previous_quarter, quarter
        if before <= after:
            self._has_turned = False
            self.met_skipped_hour |= before < after
            return before
        self._has_turned |= -8 < step * self._direction < 0
        is_second_time = self._has_turned if self._direction > 0 else not self._has_turned
        return after if is_second_time else before


def past_midnight(local: Times) -> Times:
    """Times of day put on one date, with a day added wherever they fall back by more than clocks change."""
    known = local != NO_TIME
    times = local.copy()
    times[known] += np.cumsum(np.diff(local[known], prepend=local[known][:1]) < -2 * HOUR) * DAY
    return times
