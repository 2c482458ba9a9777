"""The time of each row of a table."""

import re
from collections.abc import Iterator
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording, is_believable
from actistream.readers.machinery.tables.cells import distinct, is_text, parse_number, translated, view
from actistream.readers.machinery.tables.named_zones import zone_in_name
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
    WallClock,
    offset_at,
    past_midnight,
)
from actistream.readers.options import DateOrder

SPREADSHEET_DAYS = "spreadsheet days"

_UNITS = {"s": SECOND, "ms": MILLISECOND, "us": 1000, "ns": 1}
_WITHOUT_HOURS = re.compile(r"\d\d:\d\d[.,]\d+")
_COMPACT_DATE = re.compile(r"(?:199|20\d)\d(?:0[1-9]|1[0-2])[0-3]\d")
_UNIT_SPELLINGS = {"sec": "s", "secs": "s", "seconds": "s", "msec": "ms", "msecs": "ms", "μs": "us"}
_LONG_UNITS = {
    **dict.fromkeys(("min", "mins", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), HOUR),
    SPREADSHEET_DAYS: DAY,
}
_ENDS_IN_OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:[AP]M)? ?((?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)$")


def time_unit_ns(name: str) -> int | None:
    return _UNITS.get(_UNIT_SPELLINGS.get(name, name)) or _LONG_UNITS.get(name)


class RowTimes:
    """Reads a table's time column, and its date column if it has one. Unreadable rows get NO_TIME."""

    def __init__(self, recording: Recording, table: Table, role: str = "time") -> None:
        self._recording = recording
        self._table = table
        self._time = table.columns.index[role]
        self._date = table.columns.index.get("date")
        self._order: DateOrder | None = (
            table.clock and table.clock.date_order
        ) or recording.options.date_order
        self._zone = _named_zone(table)
        self._named_clock = None if self._zone is None else WallClock(self._zone)
        self._unit_ns: int | None = None
        self._is_numeric: bool | None = None
        self._is_dated: bool | None = None
        self._latest_undated: int | None = None
        self._has_read = False

    def read(self, batch: Batch) -> Times:
        if self._date is not None and self._table.columns.units.get("time") == "h":
            batch = {**batch, self._time: _hours_as_clock(batch[self._time])}
        column = batch[self._time]
        if pa.types.is_timestamp(column.type):
            times = _scaled(view(column, np.int64, NO_TIME), _UNITS[column.type.unit])
            times = times if column.type.tz and not self._table.clock else self._from_local(times)
        elif self._holds_compact_dates(column):
            times = self._from_text(batch)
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
        if not self._has_read:
            self._state_zone(int(times[times != NO_TIME][0]))
        self._has_read = True
        return times

    def _state_zone(self, time_ns: int) -> None:
        """Days are cut where the column's name, or else the first time's own offset, puts midnight."""
        zone, table, recording = self._zone, self._table, self._recording
        if zone is None and table.sample and not table.clock:
            offset = _ENDS_IN_OFFSET.search(table.sample[0][self._time].strip())
            zone = offset and zone_in_name(f"UTC{offset[1].lstrip('UTCGM')}")
            if zone and table.columns.is_raw:
                # A logger's offset need not be its wearer's.
                if zone is not UTC and recording.notes.timezone is None:
                    recording.assume(f"days are in UTC, though its times are written in {zone} (--timezone)")
                return
        if isinstance(zone, ZoneInfo):
            recording.state_zone(zone.key)
        elif zone and recording.notes.timezone is None and (offset_ns := offset_at(zone, time_ns)):
            recording.state_offset(offset_ns // SECOND, time_ns)
            recording.assume(f"days are in {zone}, as its times are (--timezone)")

    def _from_local(self, times: Times) -> Times:
        if self._table.clock:
            return self._recording.from_device_clock(times)
        return (
            self._named_clock.to_utc(times) if self._named_clock else self._recording.from_wall_clock(times)
        )

    def _holds_compact_dates(self, column: pa.Array) -> bool:
        """Such as 20260302, which as seconds would be in 1970."""
        if self._table.columns.is_raw or self._unit_ns is not None:
            return False
        cells = [cell for cell in distinct(column[:20])[0] if cell]
        return bool(cells) and all(map(_COMPACT_DATE.fullmatch, cells))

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
            is_exact = self._table.columns.is_raw or self._table.columns.units.get("time") == SPREADSHEET_DAYS
            precision = MILLISECOND if is_exact else SECOND
            rounded = np.round((values - SPREADSHEET_DAYS_TO_1970) * (DAY / precision))
            return self._from_local(_scaled(np.where(known, rounded, np.nan), precision))
        return _scaled(values, self._unit_ns)

    def _find_unit(self, values: NDArray[np.float64]) -> int:
        options = self._recording.options
        stated = self._table.columns.units.get("time", "")
        if unit := time_unit_ns(options.time_unit or stated):
            return unit
        typical = float(np.median(values))
        steps = np.abs(np.diff(values))
        moving = steps[steps > 0]
        step = float(np.median(moving)) * len(moving) / len(steps) if len(moving) else 0.0
        is_raw = self._table.columns.is_raw
        if 32_874 < typical < 73_050 and 0 < step < (1e-5 if is_raw else 0.05):
            self._recording.assume("times are a spreadsheet's day numbers (--time-unit)")
            return DAY

        is_date = "date" in self._table.header[self._time].lower() and not is_raw
        if 32_874 < typical < 73_050 and is_date and step <= 7:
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
            if self._table.columns.is_raw:
                raise UserError("its rows have dates, but no time of day; give --rate and --start")
            self._table.has_dates_only = True
        if self._table.has_dates_only:
            # Midnight UTC stands for a date, whatever the zone.
            return np.where(known, midnights, NO_TIME)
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


def _named_zone(table: Table) -> tzinfo | None:
    index, units = table.columns.index, table.columns.units
    names = [table.header[index[role]] for role in ("time", "date") if role in index]
    zones = map(zone_in_name, [*names, f"({units.get('time', '')})"])
    return next((zone for zone in zones if zone is not None), None)


def _hours_as_clock(column: pa.Array) -> pa.Array:
    return translated(column, lambda cell: f"{cell}:00" if cell.isdecimal() else cell)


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
