"""The time of each row of a table."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording, is_believable
from actistream.readers.machinery.tables.cells import distinct, is_text, parse_number, view
from actistream.readers.machinery.tables.table import Batch, Table
from actistream.readers.machinery.zones import (
    DAY,
    HOUR,
    MILLISECOND,
    MINUTE,
    NO_TIME,
    SECOND,
    SPREADSHEET_DAYS_TO_1970,
    Times,
    past_midnight,
)
from actistream.readers.options import DateOrder

_UNITS = {"s": SECOND, "ms": MILLISECOND, "us": 1000, "ns": 1}
_WITHOUT_HOURS = re.compile(r"\d\d:\d\d[.,]\d+")
_UNIT_SPELLINGS = {"sec": "s", "secs": "s", "seconds": "s", "msec": "ms", "msecs": "ms", "μs": "us"}
_LONG_UNITS = {
    **dict.fromkeys(("min", "mins", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), HOUR),
}
_SAYS_UTC = re.compile(r"^\W*utc(?!\s*[+\u2212-]\s*\d)|(?:utc|gmt)\W*$", re.IGNORECASE)


class RowTimes:
    """Reads a table's time column, and its date column if it has one. Unreadable rows get NO_TIME."""

    def __init__(self, recording: Recording, table: Table, role: str = "time") -> None:
        self._recording = recording
        self._table = table
        self._time = table.columns.index[role]
        self._date = table.columns.index.get("date")
        self._order: DateOrder | None = (
            table.clock.date_order if table.clock else recording.options.date_order
        )
        self._is_utc = bool(_SAYS_UTC.search(table.header[table.columns.index["time"]]))
        self._unit_ns: int | None = None
        self._is_numeric: bool | None = None
        self._is_dated: bool | None = None
        self._latest_undated: int | None = None
        self._has_read = False

    def read(self, batch: Batch) -> Times:
        column = batch[self._time]
        if pa.types.is_timestamp(column.type):
            times = _scaled(view(column, np.int64, NO_TIME), _UNITS[column.type.unit])
            times = times if column.type.tz and not self._table.clock else self._from_local(times)
        elif pa.types.is_integer(column.type):
            times = self._from_numbers(view(column.cast(pa.int64(), safe=False), np.int64, NO_TIME))
        elif pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            times = self._from_numbers(view(column.cast(pa.float64()), np.float64, np.nan))
        elif is_text(column) and self._holds_numbers(column):
            times = self._from_numbers(self._parse_numbers(column))
        else:
            times = self._from_text(batch)
        if not self._has_read and (times == NO_TIME).all():
            example = next((cell for cell in distinct(column)[0] if cell), "")
            raise UserError(
                f"{example[:40]!r} in column {self._table.header[self._time].strip()!r} is not a time; write "
                "times as 2026-03-02T09:00:00, or check --columns and --date-order"
            )
        self._has_read = True
        return times

    def _from_local(self, times: Times) -> Times:
        if self._table.clock:
            return self._recording.from_device_clock(times)
        return times if self._is_utc else self._recording.from_wall_clock(times)

    def _holds_numbers(self, column: pa.Array) -> bool:
        if self._is_numeric is None:
            cells = [cell for cell in distinct(column[:100])[0] if cell]
            numbers = [cell for cell in cells if parse_number(cell, "point") is not None]
            self._is_numeric = self._unit_ns is not None or len(numbers) > len(cells) / 2
        return self._is_numeric

    def _parse_numbers(self, column: pa.Array) -> NDArray[np.int64] | NDArray[np.float64]:
        cells, rows = distinct(column)
        values = [parse_number(cell, self._table.decimal or "point") for cell in cells]
        # A float cannot hold nanoseconds since 1970 exactly.
        if any(cell.isdecimal() and len(cell) == 19 for cell in cells):
            whole = [int(cell) if cell.isdecimal() and len(cell) <= 19 else NO_TIME for cell in cells]
            return np.array([value if value < 2**63 else NO_TIME for value in whole], np.int64)[rows]
        return np.array(values, np.float64)[rows]

    def _from_numbers(self, values: NDArray[np.int64] | NDArray[np.float64]) -> Times:
        known = np.isfinite(values) & (values != NO_TIME)
        if self._unit_ns is None:
            if not known.any():
                return np.full(len(values), NO_TIME)
            self._unit_ns = self._find_unit(values[known][:5000].astype(np.float64))
            if (
                self._date is not None
                and self._unit_ns != DAY
                and not is_believable(values[known][0] * float(self._unit_ns))
            ):
                raise UserError(
                    "its date column goes with a time column of bare numbers; write times as 09:00:00, or "
                    "give --columns date=- and --start"
                )
        if self._unit_ns == DAY:
            precision = MILLISECOND if self._table.columns.is_raw else SECOND
            rounded = np.round((values - SPREADSHEET_DAYS_TO_1970) * (DAY / precision))
            return self._from_local(_scaled(np.where(known, rounded, np.nan), precision))
        return _scaled(values, self._unit_ns)

    def _find_unit(self, values: NDArray[np.float64]) -> int:
        options = self._recording.options
        stated = self._table.columns.units.get("time", "")
        if unit := _UNITS.get(options.time_unit or _UNIT_SPELLINGS.get(stated, stated)):
            return unit
        if stated in _LONG_UNITS:
            return _LONG_UNITS[stated]
        typical = float(np.median(values))
        steps = np.abs(np.diff(values))
        moving = steps[steps > 0]
        step = float(np.median(moving)) * len(moving) / len(steps) if len(moving) else 0.0
        is_raw = self._table.columns.is_raw
        if 32_874 < typical < 73_050 and 0 < step < (1e-5 if is_raw else 0.05):
            self._recording.assume("times are a spreadsheet's day numbers (--time-unit)")
            return DAY

        # Units lie a factor of 1,000 apart, so at most one gives a believable date or a believable pace.
        fastest, slowest = (0.4 * MILLISECOND, 0.2 * SECOND) if is_raw else (0.5 * SECOND, 400 * SECOND)
        by_date = [name for name, unit in _UNITS.items() if is_believable(typical * unit)]
        by_pace = [name for name, unit in _UNITS.items() if fastest < step * unit <= slowest]
        far_too_slow = bool(by_date) and step * _UNITS[by_date[0]] > HOUR / 2 and is_raw
        if by_date and not (by_pace and far_too_slow):
            return _UNITS[by_date[0]]
        if (step == 1 or not is_raw) and self._table.header[self._time].strip().lower() == "minute":
            return MINUTE
        if is_raw and (steps == 1).all():
            raise UserError("its time column only numbers the rows; give --rate, or else --time-unit")
        name = by_pace[0] if by_pace else "s"
        self._recording.assume(f"times are in {name} (--time-unit)")
        return _UNITS[name]

    def _from_text(self, batch: Batch) -> Times:
        # Imported here because Arrow's text functions are slow to load, and plain files need none.
        from actistream.readers.machinery.tables import dates

        stamps = dates.split_stamps(batch[self._time])
        if not self._has_read and _WITHOUT_HOURS.fullmatch(stamps.dates[0]):
            raise UserError(
                f"times such as {stamps.dates[0]!r} have lost their date and hour, as happens when a "
                "spreadsheet saves them; use the original file, or give --rate and --start"
            )
        dated = stamps
        if self._date is not None and not any(map(_has_digit, stamps.dates)):
            dated = dates.split_stamps(batch[self._date])
        if self._is_dated is None:
            self._is_dated = any(map(_has_digit, dated.dates))
        if not self._is_dated:
            return self._from_time_of_day(stamps.time_of_day)

        if self._order is None and any(map(dates.needs_order, dated.dates)):
            column = self._time if dated is stamps or self._date is None else self._date
            self._order, grounds = dates.find_date_order(self._all_dates(column))
            if grounds:
                self._recording.assume(f"{grounds} (--date-order)")
        parsed = [dates.parse_date(text, self._order) for text in dated.dates]
        midnights = np.array([NO_TIME if day is None else day for day in parsed], np.int64)[dated.date_rows]
        timed = stamps.time_of_day != NO_TIME
        # A spreadsheet writes midnight as a bare date, but a blank beside a date column is unknown.
        known = (midnights != NO_TIME) & (timed | (dated is stamps))
        if known.any() and not timed.any() and not self._has_read and not self._table.columns.minutes:
            raise UserError("its rows are daily totals, with no time of day; export minutes or finer")
        times = np.where(known, midnights + np.where(timed, stamps.time_of_day, 0), NO_TIME)
        # Tools that copy ActiLife's local times often put a Z after them.
        local = known if self._table.clock else known & (stamps.offset == NO_TIME)
        if local.any():
            times[local] = self._from_local(times[local])
        times[known & ~local] -= stamps.offset[known & ~local]
        return times

    def _all_dates(self, column: int) -> Iterator[str]:
        from actistream.readers.machinery.tables import dates

        for batch in self._table.batches([column], True):
            yield from dates.split_stamps(batch[column]).dates

    def _from_time_of_day(self, time_of_day: Times) -> Times:
        known = time_of_day != NO_TIME
        times = time_of_day.copy()
        if not known.any():
            return times
        if self._latest_undated is None:
            self._latest_undated = self._recording.start_day("its times have no date")
        midnight = self._latest_undated // DAY * DAY
        local = past_midnight(np.append(self._latest_undated, midnight + time_of_day[known]))[1:]
        self._latest_undated = int(local[-1])
        times[known] = self._from_local(local)
        return times


def _has_digit(text: str) -> bool:
    return any(character.isdigit() for character in text)


def _scaled(values: NDArray[np.int64] | NDArray[np.float64], unit_ns: int) -> Times:
    limit = 9 * 10**18 // unit_ns
    known = (values > -limit) & (values < limit)
    if not known.all():
        return np.where(known, _scaled(np.where(known, values, 0), unit_ns), NO_TIME)
    if values.dtype == np.int64:
        return values.astype(np.int64, copy=False) * unit_ns
    # Whole and fractional parts apart, and the latter to microseconds: that is all a float's digits hold.
    whole = np.floor(values)
    fraction_ns = np.round((values - whole) * (unit_ns / 1000)).astype(np.int64) * 1000
    return whole.astype(np.int64) * unit_ns + fraction_ns
