"""HTTP's `Retry-After` header."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime


def asked_wait_s(headers: Mapping[str, str], now_s: float) -> float:
    """The seconds that an answer asks us to wait, or 0. `headers` must find names in lower case.

    A date is counted from the answer's own `Date`, so that the two clocks need not agree.

    >>> asked_wait_s({"retry-after": "120"}, 0), asked_wait_s({"retry-after": "soon"}, 0)
    (120.0, 0.0)
    >>> asked_wait_s({"retry-after": "Thu, 01 Jan 1970 00:01:30 GMT"}, 30)
    60.0
    """
    asked = headers.get("retry-after", "").strip()
    if asked.isdecimal():
        return float(asked)
    if (until_s := _seconds_of(asked)) is None:
        return 0.0
    return max(0.0, until_s - (_seconds_of(headers.get("date", "")) or now_s))


def _seconds_of(http_date: str) -> float | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(http_date)
        # One of HTTP's three forms names no zone, and means UTC.
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None
