"""What a device's export says above its table: settings in rows of a name and a value, times and offsets."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.tables.dates import find_date_order, needs_order, parse_date
from actistream.readers.machinery.tables.layout import split_line
from actistream.readers.machinery.zones import DAY, HOUR, MINUTE, SECOND
from actistream.readers.options import DateOrder

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,:](\d{1,9}))?)?\s*(?:([ap])\.?m\b)?", re.I | re.A)
# Programs fill in this year when no date of birth was given.
_UNSET_BIRTH_NS = -69 * 365 * DAY


def separator_of(line: str) -> str:
    """The mark that cuts a row of data into the most cells. A comma may also be a decimal mark."""
    counts = {mark: len(split_line(line, mark)) for mark in "\t;|"}
    best = max(counts, key=lambda mark: counts[mark])
    return best if counts[best] > 2 or (counts[best] == 2 and "," not in line) else ","


def settings_of(lines: Iterable[str], separator: str) -> dict[str, str]:
    """The first value of each name, which is in lower case and has no colon.

    >>> settings_of(["Device Location:,HIP,,", "", "Age:,,years"], ",")
    {'device location': 'HIP', 'age': ''}
    """
    settings: dict[str, str] = {}
    for line in lines:
        name, *values = split_line(line.replace("\0", ""), separator)
        if values:
            settings.setdefault(name.strip(" :").lower(), values[0].strip())
    return settings


def time_of_day(text: str) -> int | None:
    """The first clock reading in the text, in nanoseconds from midnight.

    >>> time_of_day("01:48:00 PM") // MINUTE, time_of_day("12:05 am") // MINUTE, time_of_day("noon")
    (828, 5, None)
    """
    clock = _CLOCK.search(text)
    if clock is None:
        return None
    hours = int(clock[1]) if clock[5] is None else int(clock[1]) % 12 + 12 * (clock[5].lower() == "p")
    fraction = int((clock[4] or "").ljust(9, "0"))
    return hours * HOUR + int(clock[2]) * MINUTE + int(clock[3] or 0) * SECOND + fraction


def local_time(recording: Recording, date: str, clock: str, usual: DateOrder | None = None) -> int | None:
    """A date and a time of day as one reading of the local clock."""
    order = recording.options.date_order or usual
    if order is None and needs_order(date):
        order = find_date_order([date])[0]
    midnight, elapsed = parse_date(date, order), time_of_day(clock)
    return None if midnight is None or elapsed is None else midnight + elapsed


def after(start_ns: int, seconds: NDArray[np.float64], zone: str | None = None) -> pa.Array:
    """A column of timestamps from one of seconds since a start. With no `zone` they are local."""
    unknown = ~(np.abs(seconds) < 2**31)
    times = start_ns + np.round(np.where(unknown, 0, seconds) * SECOND).astype(np.int64)
    return pa.array(times, pa.timestamp("ns", zone), mask=unknown)


def state_age(recording: Recording, text: str) -> None:
    if re.fullmatch("[0-9]{1,3}", text.strip()):
        recording.state_age(float(text))


def state_birth(recording: Recording, date: str, at_ns: int) -> None:
    """Whether the day or the month comes first matters little to an age."""
    born_ns = parse_date(date, "dmy") or parse_date(date, "mdy")
    if born_ns is not None and born_ns > _UNSET_BIRTH_NS:
        recording.state_age(float((at_ns - born_ns) // (365.25 * DAY)))
