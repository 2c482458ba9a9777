"""Empatica E4: a CSV file for each sensor, with the start in its first row and the rate in its second."""

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from actistream.clock import nanoseconds_of
from actistream.errors import UserError
from actistream.readers.machinery.acceleration import accel_records
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values, heart_rate_records
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.tables.cells import numbers, parse_number
from actistream.readers.machinery.tables.columns import RAW, Columns
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.description import separator_of
from actistream.readers.machinery.tables.layout import head_lines, sampled, split_line
from actistream.readers.machinery.text import head_text
from actistream.readers.machinery.zones import SECOND, Times
from actistream.records import Record


def read(recording: Recording) -> Iterator[Record]:
    lines = head_lines(head_text(recording.source, recording.options.encoding))
    top, second, *_ = (number for number, line in enumerate(lines) if line.strip())
    separator = separator_of(lines[top])
    # A lone column has no separator, and may have a decimal comma.
    if len(split_line(lines[top], separator)) < len(RAW):
        separator = ";"
    starts, rates = (split_line(lines[number], separator) for number in (top, second))
    rate_hz = parse_number(rates[0], "comma" if "," in rates[0] else "point")
    if not rate_hz or not rate_hz >= 1:
        raise UserError("it is from an Empatica E4, but its second row is no sample rate")
    roles = RAW if len(starts) >= len(RAW) else ("bpm",)
    # Of the sensors with one column, only the heart rate has one value a second.
    if roles != RAW and rate_hz != 1:
        raise NothingToRead("it is from an Empatica E4, but holds neither acceleration nor heart rate")
    recording.recognise("an Empatica E4 recording", "empatica")
    if recording.notes.timezone is None:
        recording.assume("days are in UTC, since it names no zone (--timezone)")

    columns = Columns({role: number for number, role in enumerate(roles)})
    table = open_table(recording, sampled(lines, second + 1, separator, list(roles), columns))
    start_ns, interval_ns = _start_ns(starts[0].strip()), SECOND / rate_hz

    def chunks() -> Iterator[tuple[Times, Values]]:
        row = 0
        for batch in table.batches(range(len(roles)), False):
            values = np.array([numbers(recording, column, table.decimal) for column in batch.values()])
            rows = np.arange(row, row + values.shape[1])
            yield start_ns + np.round(rows * interval_ns).astype(np.int64), values
            row += len(rows)

    if roles == RAW:
        yield from accel_records(recording, chunks(), "64/g")
        return
    for stamps, values in chunks():
        times, kept = recording.place(stamps)
        yield from heart_rate_records(recording, times, values[0][kept])


def _start_ns(cell: str) -> int:
    """Seconds since 1970; some published recordings have the same instant as a date in UTC."""
    try:
        if ":" in cell:
            return nanoseconds_of(datetime.fromisoformat(cell).replace(tzinfo=UTC))
        return round(float(cell.replace(",", ".")) * 1000) * (SECOND // 1000)
    except ValueError:
        raise UserError("it is from an Empatica E4, but its first row is no time") from None
