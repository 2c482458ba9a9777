"""Actiware's CSV export. Its words are in the user's language, so its parts are told by their shape."""

import re
from collections.abc import Iterator

import pyarrow as pa

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import NothingToRead, as_stream
from actistream.readers.machinery.tables.cells import distinct, is_text, parse_number, translated
from actistream.readers.machinery.tables.columns import Columns, find_column
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.description import local_time, separator_of, state_age
from actistream.readers.machinery.tables.layout import Layout, sampled, split_line
from actistream.readers.machinery.tables.rows import table_records
from actistream.readers.machinery.tables.table import StatedClock, Table
from actistream.readers.machinery.text import utf8_blocks
from actistream.readers.machinery.zones import SECOND
from actistream.records import Record

# Room for the statistics and markers of a year.
_SEARCHED_BYTES = 2 << 20
_LINE_NUMBERS = r'(?:"?\d+"?[,;\t] *)+'
_ROW = re.compile(rf'{_LINE_NUMBERS}"?\d+[-/.] ?\w+[-/.] ?\d+\.?"?[,;\t] *"?\d\d?:\d\d')
_SECTION = re.compile(r'"?-{5,} *\w')
_ACTIVITY = re.compile(r"\s*(?:a[ck]tiv|attiv|ativ)", re.IGNORECASE)
# As REST-S, the part of a rest in which the wearer slept.
_SLEEP = re.compile(r"\w+ ?- ?\w")
_EXCLUDED = re.compile(r"e[xs]clu|ausgeschl|uitgez", re.IGNORECASE)


def read(recording: Recording) -> Iterator[Record]:
    with as_stream(utf8_blocks(recording.source, recording.options.encoding)) as stream:
        lines = re.split(r"\r\n|\r|\n", stream.read(_SEARCHED_BYTES).decode(errors="replace"))
    layout = _last_table(lines)
    settings = [split_line(line, layout.separator) for line in lines[:100]]
    settings = [[cell.strip() for cell in (*row, "", "")] for row in settings]
    serial = next((row[1] for row in settings if re.search("s[eé]ri[aeë]", row[0], re.IGNORECASE)), "")
    recording.recognise("an Actiware export", f"actiwatch {serial}")
    recording.state_shows(counts_scale="actiwatch")

    index = layout.columns.index
    status = _status_column(layout, index["counts"])
    first = layout.sample[0]
    offset = next((row[1] for row in settings if re.fullmatch(r"[+-]\d\d?:\d\d(?::00)?", row[1])), "")
    # The day matters only to which zone gets to stand for an offset that is no whole hour.
    recording.state_written_offset(offset, _roughly(recording, first[index["date"]]))
    ages = [
        row[1] for row in settings if re.match(r"(?:[aâ]ge|alter|leeftijd|et[aà]|edad)\b", row[0].lower())
    ]
    state_age(recording, ages[-1] if ages else "")
    for role, name in (recording.options.columns or {}).items():
        index.pop(role, None)
        if (number := find_column(layout.header, name)) is not None:
            index[role] = number

    table = open_table(recording, layout)
    table.clock = StatedClock(None, _epoch_ns(settings), None)
    if "counts" in index:
        table.convert(index["counts"], _without_words)
    if status is not None:
        _take_intervals(recording, table, status)
    return table_records(recording, table)


def _last_table(lines: list[str]) -> Layout:
    section = max((number for number, line in enumerate(lines) if _SECTION.match(line)), default=0)
    first = next((number for number in range(section, len(lines)) if _ROW.match(lines[number])), None)
    if first is None:
        raise NothingToRead("it is an Actiware export with no epochs; export it with the epoch-by-epoch data")
    separator = separator_of(lines[first])
    above = (line for line in reversed(lines[:first]) if line.strip(' \t,;"'))
    layout = sampled(lines, first, separator, split_line(next(above, ""), separator), Columns())
    time = next(number for number, cell in enumerate(layout.sample[0]) if ":" in cell)
    # Markers have a table of the same shape, with no more than the marker and the status after the time.
    named = [
        number for number in range(time + 1, len(layout.header)) if _ACTIVITY.match(layout.header[number])
    ]
    if not named and len(list(filter(str.strip, layout.header[time + 1 :]))) < 3:
        raise UserError("it is an Actiware export that ends before its epochs, or was made without them")
    counts = named[0] if named else time + 1 + _has_off_wrist(layout, time + 1)
    layout.columns.index = {"date": time - 1, "time": time, "counts": counts}
    if counts == time + 2:
        layout.columns.index["off_wrist"] = time + 1
    return layout


def _has_off_wrist(layout: Layout, number: int) -> bool:
    """The flag comes before the counts, and the marker after them."""
    first, second = (
        {parse_number(row[column], "point") for row in layout.sample} for column in (number, number + 1)
    )
    return not any(value and value > 1 for value in first) and not second <= {0, 1}


def _status_column(layout: Layout, counts: int) -> int | None:
    """The first column after the counts with words in it. Those for a missing number are short."""
    for number in range(counts + 1, len(layout.header)):
        if all(re.match(r"\s*[^\W\d]{4}|\s*[^\x00-\u024f]", row[number]) for row in layout.sample[:5]):
            words = {row[number].strip() for row in layout.sample[:-1]}
            if all(word.isupper() or not word.isascii() for word in words):
                return number
    return None


def _roughly(recording: Recording, date: str) -> int:
    try:
        return local_time(recording, date, "12:00") or 0
    except UserError:
        return local_time(recording, f"1 Jan {date.strip()[-4:]}", "12:00") or 0


def _epoch_ns(settings: list[list[str]]) -> int | None:
    lengths = (row[1] for row in settings if re.match("se[ckg]|秒", row[2].lower()))
    return next((int(length) * SECOND for length in lengths if re.fullmatch("[0-9]{1,3}", length)), None)


def _without_words(column: pa.Array) -> pa.Array:
    """Each language has its own word for a missing number."""
    if not is_text(column):
        return column
    return translated(column, lambda cell: cell if re.search(r"\d", cell) else "")


def _take_intervals(recording: Recording, table: Table, status: int) -> None:
    """The score of each epoch is no sleep log, since it calls any still minute of the day sleep."""
    statuses = (cell for batch in table.batches([status], True) for cell in distinct(batch[status])[0])
    if any(_SLEEP.fullmatch(cell) for cell in statuses):
        recording.state_shows(sleep_log=True)
        table.derive("asleep", status, lambda column: translated(column, _asleep))
    if "off_wrist" not in table.columns.index:
        table.derive("off_wrist", status, lambda column: translated(column, _excluded))


def _asleep(status: str) -> str:
    return "" if _EXCLUDED.match(status) else str(int(bool(_SLEEP.fullmatch(status))))


def _excluded(status: str) -> str:
    return "1" if _EXCLUDED.match(status) else ""
