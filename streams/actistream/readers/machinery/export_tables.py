"""The tables of account exports, whose columns are known by name, also after a spreadsheet has saved them."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.tables.cells import find_decimal_mark, numbers
from actistream.readers.machinery.tables.dates import find_date_order, needs_order, parse_date, split_stamps
from actistream.readers.machinery.tables.layout import split_line
from actistream.readers.machinery.text import line_blocks, utf8_blocks
from actistream.readers.machinery.zones import (
    DAY,
    MILLISECOND,
    NO_TIME,
    SECOND,
    SPREADSHEET_DAYS_TO_1970,
    Times,
)

_CELLS_PER_CHUNK = 100_000
_LINES_SEARCHED = 30
_SEPARATORS = ",;\t|"
_UNIX_TIME = re.compile(r"(\d{9,10})(\d{3})?(?:\.0*)?", re.ASCII)
_DAY_NUMBER = re.compile(r"[3-6]\d{4}[.,]\d+", re.ASCII)


class Clock(NamedTuple):
    """A column of times as they are written, and the offsets written with them. NO_TIME marks a lack."""

    readings: Times
    offsets: Times

    @property
    def utc(self) -> Times:
        """A time with no offset is taken to be in UTC."""
        stated = (self.readings != NO_TIME) & (self.offsets != NO_TIME)
        return self.readings - np.where(stated, self.offsets, 0)


class ExportTable:
    """`header` is in lower case. It is the first line that `is_header` accepts, and there must be one."""

    def __init__(self, recording: Recording, is_header: Callable[[list[str]], bool], lack: str) -> None:
        self._recording = recording
        self._date_order = recording.options.date_order
        self._lines = self._read_lines()
        for line in islice(self._lines, _LINES_SEARCHED):
            for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
                header = [cell.strip(" '\"\u00a0").lower() for cell in split_line(line, separator)]
                if is_header(header):
                    self.header, self._separator = header, separator
                    return
        raise UserError(f"it has no header with {lack}")

    @classmethod
    def having(cls, recording: Recording, *names: str) -> "ExportTable":
        """A name may have any prefix that ends in a dot, as Samsung's have."""

        def is_header(cells: list[str]) -> bool:
            return {cell.rpartition(".")[2] for cell in cells}.issuperset(names)

        table = cls(recording, is_header, f"the columns {', '.join(names)}")
        table.header = [cell.rpartition(".")[2] for cell in table.header]
        return table

    def _read_lines(self) -> Iterator[str]:
        source = self._recording.source
        for block in line_blocks(utf8_blocks(source, self._recording.options.encoding)):
            if source.damage and not block.endswith((b"\n", b"\r")):
                return
            for line in block.splitlines():
                text = line.decode(errors="replace").replace("\0", "")
                if text.strip(f' "{_SEPARATORS}') and not text.startswith("```"):
                    yield text

    def leading(self, *names: str) -> Sequence[str | int]:
        """Columns whose names follow the account's language: by these names, or else the first so many."""
        return names if set(names) <= set(self.header) else range(len(names))

    def chunks(self, *columns: str | int) -> Iterator[list[list[str]]]:
        """The cells of those columns, by name or position. A column or cell that is not there is blank."""
        places = [
            column
            if isinstance(column, int)
            else self.header.index(column)
            if column in self.header
            else None
            for column in columns
        ]
        while lines := list(islice(self._lines, _CELLS_PER_CHUNK // max(5, len(self.header)) + 1)):
            rows = [split_line(line, self._separator) for line in lines]
            yield [
                [row[place].strip() if place is not None and place < len(row) else "" for row in rows]
                for place in places
            ]

    def numbers(self, cells: Sequence[str]) -> Values:
        mark = self._recording.options.decimal or find_decimal_mark(set(cells), self._separator)
        return numbers(self._recording, pa.array(cells, pa.string()), mark)

    def clock(self, cells: Sequence[str]) -> Clock:
        """Dates with or without a time of day, or seconds or milliseconds since 1970."""
        stamps = split_stamps(pa.array(cells, pa.string()))
        order = self._date_order
        if order is None and any(map(needs_order, stamps.dates)):
            order, grounds = find_date_order(stamps.dates)
            if grounds:
                self._recording.assume(f"{grounds} (--date-order)")
            self._date_order = order
        dates = [parse_date(text, order) or _from_number(text) for text in stamps.dates]
        readings = np.array(dates, np.int64)[stamps.date_rows]
        timed = (readings != NO_TIME) & (stamps.time_of_day != NO_TIME)
        return Clock(readings + np.where(timed, stamps.time_of_day, 0), stamps.offset)


def times_of_day(cells: Sequence[str]) -> Clock:
    stamps = split_stamps(pa.array(cells, pa.string()))
    return Clock(stamps.time_of_day, stamps.offset)


def offsets_of(cells: Sequence[str]) -> Times:
    """From text such as `UTC+0900` or `-06:00`."""
    return times_of_day([f"00:00{cell}" for cell in cells]).offsets


def _from_number(text: str) -> int:
    if unix := _UNIX_TIME.fullmatch(text):
        return min(int(unix[1]), 2**33) * SECOND + int(unix[2] or 0) * MILLISECOND
    if _DAY_NUMBER.fullmatch(text):
        days = float(text.replace(",", ".")) - SPREADSHEET_DAYS_TO_1970
        return round(days * DAY / SECOND) * SECOND
    return NO_TIME
