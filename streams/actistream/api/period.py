"""The stretch of time that a listing or an export asks for."""

from datetime import date, datetime, time, tzinfo
from typing import NamedTuple, Self

from actistream.clock import minute_of
from actistream.errors import UserError

# Results outside these years do not exist, and arithmetic near the calendar's ends overflows.
_EARLIEST, _LATEST = date(1970, 1, 2), date(3000, 1, 1)


class Period(NamedTuple):
    """Both ends are included.

    >>> from datetime import UTC
    >>> period = Period.parse("2026-03-02", "2026-03-02", UTC)
    >>> period.last_minute - period.first_minute + 1
    1440
    """

    first_date: date
    last_date: date
    first_minute: int
    last_minute: int

    @classmethod
    def parse(cls, first: str | None, last: str | None, zone: tzinfo) -> Self:
        """Each end is an ISO 8601 date or time, in `zone` unless it has an offset."""
        start = _parse("from", first or _EARLIEST.isoformat(), time.min, zone)
        end = _parse("to", last or _LATEST.isoformat(), time.max, zone)
        if start > end:
            raise UserError("`from` is after `to`")
        return cls(start.date(), end.date(), minute_of(start), minute_of(end))


def _parse(name: str, text: str, time_of_day: time, zone: tzinfo) -> datetime:
    try:
        if len(text) <= len("2026-03-02"):
            instant = datetime.combine(date.fromisoformat(text), time_of_day)
        else:
            # An unescaped plus sign in a URL arrives as a space.
            instant = datetime.fromisoformat(text[:11] + text[11:].replace(" ", "+"))
    except ValueError:
        raise UserError(
            f"`{name}` must be a date or time such as 2026-03-02 or 2026-03-02T09:00:00Z"
        ) from None
    instant = datetime.combine(min(max(instant.date(), _EARLIEST), _LATEST), instant.timetz())
    if instant.tzinfo is None:
        # A day whose last hour repeats ends with the second of the two.
        return instant.replace(tzinfo=zone, fold=int(instant.time() == time.max))
    return instant.astimezone(zone)
