"""Dates and times of day in their many spellings."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from actistream.errors import UserError
from actistream.readers.machinery.tables.cells import distinct, view
from actistream.readers.machinery.zones import (
    DAY,
    HOUR,
    MINUTE,
    NO_TIME,
    SECOND,
    SPREADSHEET_DAYS_TO_1970,
    Times,
)
from actistream.readers.options import DateOrder

# How the months' names begin in the languages of western Europe, without their accents.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag|maj", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic|des"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*")
_STAMP = (
    r"^(?P<date>.*?)[T_ ,]*(?:(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-6]\d)(?:[.,:](?P<fraction>\d{1,9})\d*)?)?[\s\x{a0}\x{202f}]*"
    r"(?P<half>[AaPp]\.?[Mm]\.?)?\s*(?P<offset>[Zz]|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)?(?:\[.*\])?)?$"
)
_UNIX_DAY = date(1970, 1, 1).toordinal()


class Stamps(NamedTuple):
    """Text taken apart. Row n is on `dates[date_rows[n]]`; NO_TIME marks a part that it lacks."""

    dates: list[str]
    date_rows: NDArray[np.int32]
    time_of_day: Times
    offset: Times


def split_stamps(column: pa.Array) -> Stamps:
    text = pc.utf8_trim(column.cast(pa.string()), " \t\"'\u00a0")
    text = pc.replace_substring_regex(text, r"^(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4")
    parts = pc.extract_regex(text, _STAMP)
    fields = dict(zip((field.name for field in parts.type), parts.flatten(), strict=True))

    def whole(name: str, blank: int) -> Times:
        cells, rows = distinct(fields[name])
        return np.array([int(cell) if cell else blank for cell in cells], np.int64)[rows]

    hours = whole("hour", -1)
    timed = (hours >= 0) & (hours <= 24)
    halves, half_rows = distinct(fields["half"])
    half = np.array([cell[:1].lower() for cell in halves], str)[half_rows]
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    fraction = view(pc.utf8_rpad(fields["fraction"], 9, "0").cast(pa.int64()), np.int64, 0)
    time_of_day = hours * HOUR + whole("minute", 0) * MINUTE + whole("second", 0) * SECOND + fraction
    offsets, offset_rows = distinct(fields["offset"])
    return Stamps(
        *distinct(fields["date"]),
        np.where(timed, time_of_day, NO_TIME),
        np.array([_offset_ns(cell) for cell in offsets], np.int64)[offset_rows],
    )


def _offset_ns(text: str) -> int:
    if not text:
        return NO_TIME
    offset = re.search(r"([+-])(\d\d?):?(\d\d)?$", text)
    if offset is None:
        return 0
    return (int(offset[2]) * HOUR + int(offset[3] or 0) * MINUTE) * (-1 if offset[1] == "-" else 1)


def parse_date(text: str, order: DateOrder | None) -> int | None:
    """Midnight of that date in nanoseconds. `order` matters only where the text leaves it open.

    >>> [parse_date(text, "dmy") // DAY for text in ("1970-02-01", "1/2/1970", "Feb 1st, 1970")]
    [31, 31, 31]
    """
    text = _WEEKDAY.sub("", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.lower())))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    if serial := re.fullmatch(r"([3-6]\d{4})(?:\.0*)?", text):
        return (int(serial[1]) - SPREADSHEET_DAYS_TO_1970) * DAY
    words = re.findall(r"[0-9]+|[a-z]{3,}", text)
    named = [word for word in words if word.isalpha()]
    digits = [word for word in words if word.isdecimal()]
    if len(words) != 3 or len(named) > 1 or any(len(word) > 4 for word in digits):
        return None
    year_first = len(digits[0]) == 4 or (order == "ymd" and len(digits[-1]) < 4)
    year = int(digits.pop(0 if year_first else -1))
    months = [number for number, name in enumerate(_MONTHS, 1) if named and re.match(name, named[0])]
    if months:
        month, day = months[0], int(digits[0])
    elif not named and (year_first or order == "mdy"):
        month, day = map(int, digits)
    elif not named and order == "dmy":
        day, month = map(int, digits)
    else:
        return None
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return (date(year, month, day).toordinal() - _UNIX_DAY) * DAY if 1700 < year < 2250 else None
    except ValueError:
        return None


def needs_order(text: str) -> bool:
    return parse_date(text, None) is None and any(parse_date(text, order) for order in ("dmy", "mdy"))


def find_date_order(dates: Iterable[str]) -> tuple[DateOrder, str | None]:
    """The order of day and month, and the grounds if it is not proved. Reads no further than it must."""
    day_first: dict[str, int] = {}
    month_first: dict[str, int] = {}
    for text in filter(needs_order, dates):
        as_day_first, as_month_first = parse_date(text, "dmy"), parse_date(text, "mdy")
        if as_day_first is None or as_month_first is None:
            return "mdy" if as_day_first is None else "dmy", None
        day_first[text], month_first[text] = as_day_first, as_month_first
    if day_first == month_first:
        return "dmy", None
    if all("." in text for text in day_first):
        return "dmy", "dates with dots have the day first"
    readings: dict[DateOrder, dict[str, int]] = {"dmy": day_first, "mdy": month_first}
    for order, days in readings.items():
        steps = np.diff(np.unique(list(days.values())))
        if len(steps) and (steps == DAY).all():
            return order, f"dates are in the order {order}, which makes the days consecutive"
    example = next(text for text in day_first if day_first[text] != month_first[text])
    raise UserError(
        f"the date {example!r} may have the day or the month first; say which with --date-order dmy or "
        "--date-order mdy"
    )
