"""ActiLife's .agd database of epochs, and what ActiGraph's formats have in common."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing

import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import AXES, MinuteTotals, epoch_records
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.zones import MINUTE, SECOND
from actistream.records import Record

_TICKS_TO_1970 = 621_355_968_000_000_000
_MEASURES = {**{axis: axis for axis in AXES}, "steps": "steps", "hr": "bpm"}
_ROWS_PER_FETCH = 5000


def from_ticks(text: str | None) -> int | None:
    """.NET counts 100 ns from the year 1, and writes 0 for no date."""
    if not text or not text.isdecimal() or len(text) != 18:
        return None
    time_ns = (int(text) - _TICKS_TO_1970) * 100
    return time_ns if abs(time_ns) < 2**62 else None


def state_wearer(recording: Recording, fields: Mapping[str, str]) -> None:
    recording.state_placement(fields.get("limb", ""))
    if fields.get("age", "").isdecimal():
        recording.state_age(float(fields["age"]))


def note_filter(recording: Recording, description: str) -> None:
    if "lowfrequency" in description.lower():
        recording.warn("it was made with the low-frequency filter, which raises counts and inflates steps")


def read(recording: Recording) -> Iterator[Record]:
    with (
        recording.source.as_file() as path,
        closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database,
    ):
        try:
            # Without this, SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            yield from _records(recording, database)
        except sqlite3.Error as error:
            raise UserError(f"it is a truncated or damaged database ({error})") from None


def _records(recording: Recording, database: sqlite3.Connection) -> Iterator[Record]:
    # Tables only: a view could compute without end.
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not {"settings", "data"} <= tables:
        raise NothingToRead("it is an SQLite database, but not an ActiLife .agd")
    pairs = database.execute("SELECT settingName, settingValue FROM settings LIMIT 1000")
    settings = {str(name).lower(): str(value) for name, value in pairs}
    recording.recognise("an ActiLife .agd database", f"actigraph {settings.get('deviceserial', '')} epochs")
    state_wearer(recording, settings)
    note_filter(recording, settings.get("filter", ""))
    length = settings.get("epochlength", "")
    epoch_ns = int(length) * SECOND if length.isdecimal() and len(length) < 6 else MINUTE

    present = {str(row[1]).lower() for row in database.execute("PRAGMA table_info(data)")}
    columns = [column for column in _MEASURES if column in present]
    selected = "".join(f", CAST({column} AS REAL)" for column in columns)
    query = f"SELECT (CAST(dataTimestamp AS INTEGER) - {_TICKS_TO_1970}) / 10000000{selected} FROM data"
    totals = MinuteTotals(recording)
    for rows in _fetch(recording, database, query):
        values = np.array(rows, np.float64).T
        values = values[:, np.abs(values[0]) < 2**32]
        times, kept = recording.place(recording.from_device_clock(values[0].astype(np.int64) * SECOND))
        measures = {
            _MEASURES[column]: series[kept] for column, series in zip(columns, values[1:], strict=True)
        }
        yield from epoch_records(totals, times, measures, epoch_ns)
    yield from totals.finish()


def _fetch(
    recording: Recording, database: sqlite3.Connection, query: str
) -> Iterator[list[tuple[float, ...]]]:
    rows = []
    try:
        for row in database.execute(query):
            rows.append(row)
            if len(rows) == _ROWS_PER_FETCH:
                yield rows
                rows = []
    except sqlite3.DatabaseError:
        recording.source.damage.add("the file is truncated or damaged")
    if rows:
        yield rows
