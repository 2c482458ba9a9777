"""A training session from Polar Flow, as CSV: two lines of summary, then a row for each second."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.tables.cells import distinct
from actistream.readers.machinery.tables.columns import Columns, match_columns
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.description import after, local_time, separator_of
from actistream.readers.machinery.tables.layout import head_lines, sampled, split_line
from actistream.readers.machinery.tables.rows import table_records
from actistream.readers.machinery.text import head_text
from actistream.records import Record

_ELAPSED = re.compile(r"(\d{1,3}):(\d\d):(\d\d(?:\.\d+)?)", re.ASCII)


def read(recording: Recording) -> Iterator[Record]:
    lines = head_lines(head_text(recording.source, recording.options.encoding))
    top = next((number for number, line in enumerate(lines) if re.match(r'(?i)"?Sample rate', line)), None)
    if top is None:
        raise NothingToRead("it is the summary of a Polar Flow session, with no samples")
    recording.recognise("a Polar Flow session", "polar")
    separator = separator_of(lines[top])
    header = split_line(lines[top], separator)
    named = match_columns(header, None).index
    if not {"time", "bpm"} <= named.keys():
        raise NothingToRead("it is a Polar Flow session with no heart rate")
    columns = Columns({role: named[role] for role in ("time", "bpm")})
    table = open_table(recording, sampled(lines, top + 1, separator, header, columns))
    start_ns = _start_ns(recording, [line for line in lines[:top] if line.strip()], separator)

    def stamps(column: pa.Array) -> pa.Array:
        cells, rows = distinct(column)
        return after(start_ns, np.array([_seconds(cell) for cell in cells])[rows], "UTC")

    table.convert(named["time"], stamps)
    return table_records(recording, table)


def _start_ns(recording: Recording, lines: list[str], separator: str) -> int:
    top = next((number for number, line in enumerate(lines[:-1]) if "start time" in line.lower()), None)
    if top is None:
        raise UserError("it is a Polar Flow session whose summary is damaged")
    names, values = (split_line(line, separator) for line in lines[top : top + 2])
    summary = dict(zip((name.strip().lower() for name in names), values, strict=False))
    date = summary.get("date", "")
    # Polar puts the day first, with hyphens; a spreadsheet may have saved it otherwise.
    local_ns = local_time(recording, date, summary.get("start time", ""), "dmy" if "-" in date else None)
    if local_ns is None:
        recording.keep_clock()
        return recording.start_ns("its date or start time cannot be read")
    return int(recording.from_wall_clock(np.array([local_ns]))[0])


def _seconds(cell: str) -> float:
    parts = _ELAPSED.fullmatch(cell)
    return int(parts[1]) * 3600 + int(parts[2]) * 60 + float(parts[3]) if parts else np.nan
