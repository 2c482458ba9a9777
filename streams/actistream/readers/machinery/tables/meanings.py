"""A second look at the roles that names gave to columns, by their values and by what surrounds them."""

import re
from contextlib import suppress

import pyarrow as pa

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.tables.cells import BLANKS, flag_of, parse_number
from actistream.readers.machinery.tables.columns import (
    BOOKKEEPING,
    FLAGS,
    MEASURES,
    find_column,
    listed,
    plain_name,
)
from actistream.readers.machinery.tables.table import Table
from actistream.records import CountsScale

_ROWS_LOOKED_AT = 2000
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?|\d\d?[- ][A-Za-z]{3}[- ]\d{2,4}")
_SCALES: dict[CountsScale, str] = {
    "actiwatch": "actiwatch|actiware",
    "actical": r"(?<![a-z])actical",
    "unknown": r"motionwa(?:tch|re)|\bmw counts",
}
_HINTS = {
    "steps": re.compile(r"step|schritt|paso|passi"),
    "counts": re.compile(r"counts|a[ck]tivi|attivi"),
    "bpm": re.compile(r"heart|puls|bpm|^hr(?!v)|herz|cardia"),
}
# What tables commonly hold beside the measures that are read.
_OTHER_THINGS = re.compile(
    r"time|date|day|hour|minute|second|week|month|year|epoch|elapsed|offset|zone|duration|interval"
    r"|^(?:n|no|nr|row|line|seq|sample|lat|lon|lng|age|sex|bmi|rr|ibi|eda|min|max|std|sd)$|id$|index|unnamed"
    r"|cal|energy|joule|met|dist|speed|pace|cadence|stride|length|floor|flight|elevation|altitude|itude$|power"
    r"|temp|lux|light|batt|volt|pressure|humid|spo2|oxygen|resp|stress|hrv|variab|rest|weight|height"
    r"|gyr|mag|inclin|angle|enmo|marker|event|button|label|class|type|level|intensity|state|status|sleep"
    r"|wear|goal|target|conf|accuracy|quality|flag|score|visit|session|group|axis|sedentary|active"
)


class _Look:
    """The first rows' cells that are not blank, by column."""

    def __init__(self, table: Table) -> None:
        self.cells = [
            [cell for cell in column if cell.lower() not in BLANKS] for column in _first_rows(table)
        ]

    def numbers(self, column: int) -> list[float]:
        """Empty unless nearly all cells are numbers."""
        parsed = [parse_number(cell, "point") for cell in self.cells[column][:500]]
        values = [value for value in parsed if value is not None]
        return values if len(values) >= 0.9 * len(parsed) else []

    def numbers_the_rows(self, column: int) -> bool:
        values = self.numbers(column)
        return (
            len(values) > 2
            and values[0] in (0, 1)
            and all(value == values[0] + row for row, value in enumerate(values))
        )

    def holds_dates(self, column: int) -> bool:
        return bool(self.cells[column]) and all(_DATE.fullmatch(cell) for cell in self.cells[column][:5])


def _first_rows(table: Table) -> list[list[str]]:
    numbers = range(len(table.header))
    if table.sample is not None:
        return [[row[number].strip() for row in table.sample] for number in numbers]
    columns: list[list[str]] = [[] for _ in numbers]
    for number in numbers:
        # A column of lists or the like has no text, and no meaning here.
        with suppress(pa.ArrowException, StopIteration, KeyError):
            cells = next(table.batches([number], True))[number][:_ROWS_LOOKED_AT].cast(pa.string())
            columns[number] = [cell or "" for cell in cells.to_pylist()]
    return columns


def review_columns(recording: Recording, table: Table) -> None:
    """Mend the roles that values contradict, and say which numbers are left unread."""
    if table.columns.minutes or not table.columns.is_guessed:
        return
    look = _Look(table)
    given = recording.options.columns or {}
    if table.columns.is_raw:
        _warn_of_unread(recording, table, look, ["bpm"])
        return
    if "time" not in given:
        _review_time(recording, table, look)
    _review_measures(recording, table, look)
    for role in FLAGS:
        cells = look.cells[table.columns.index[role]] if role in table.columns.index else []
        if role not in given and any(flag_of(cell) is None for cell in cells):
            del table.columns.index[role]
    _state_scale(recording, table)
    if table.columns.has_data:
        _warn_of_unread(recording, table, look, list(_HINTS))


def _review_time(recording: Recording, table: Table, look: _Look) -> None:
    index = table.columns.index
    if "time" not in index:
        dated = [number for number in range(len(table.header)) if look.holds_dates(number)]
        if not dated:
            return
        index["time"] = dated[0]
    name = table.header[index["time"]].strip()
    if BOOKKEEPING.search(plain_name(name)):
        recording.warn(
            f"its times are from {name!r}, which may be when a row was saved; if another column says when "
            "it happened, give --columns time=NAME"
        )
    hours = look.numbers(index["bpm"]) if "bpm" in index else []
    if hours and max(hours) <= 24 and look.holds_dates(index["time"]):
        index["date"], index["time"] = index["time"], index.pop("bpm")
        table.columns.units["time"] = "h"


def _review_measures(recording: Recording, table: Table, look: _Look) -> None:
    index = table.columns.index
    given = recording.options.columns or {}
    names = {role: plain_name(table.header[number]) for role, number in index.items() if role not in given}
    if names.get("steps") == "step" and look.numbers_the_rows(index["steps"]):
        del index["steps"]
    if "counts" not in index and "counts" not in given and "axis1" not in index:
        # Labels of activities are words or small numbers.
        for number, name in enumerate(table.header):
            if plain_name(name) == "activity" and max(look.numbers(number), default=0) > 30:
                index.setdefault("counts", number)

    if "steps" not in index and "steps" not in given and "step" in _surroundings(recording, table):
        plain = [number for number, name in enumerate(table.header) if plain_name(name) in ("count", "value")]
        if plain and "counts" not in given and index.get("bpm") != plain[0]:
            if index.get("counts") == plain[0]:
                del index["counts"]
            index["steps"] = plain[0]
            name = table.header[plain[0]].strip()
            recording.assume(f"{name!r} holds steps, as the file's name or title says (--columns)")
    if "counts" not in index or "counts" not in names:
        return
    name, values = table.header[index["counts"]].strip(), look.numbers(index["counts"])
    if names["counts"] == "activity" and len(values) >= 30 and 0 < max(values) <= 30:
        recording.warn(
            f"{name!r} was read as activity counts, but its values are as small as labels; if it holds "
            "labels, give --columns counts=-"
        )
    elif names["counts"] == "count":
        recording.assume(f"{name!r} holds activity counts; for steps, give --columns steps=NAME")


def _surroundings(recording: Recording, table: Table) -> str:
    return " ".join([recording.source.base_name, *table.title]).lower()


def _state_scale(recording: Recording, table: Table) -> None:
    index = table.columns.index
    if "counts" not in index or recording.options.counts_scale is not None:
        return
    words = f"{_surroundings(recording, table)} {table.header[index['counts']].lower()}"
    scales = [scale for scale, pattern in _SCALES.items() if re.search(pattern, words)]
    if not scales and "offwrist" in "".join(map(plain_name, table.header)):
        scales = ["actiwatch"]
    if scales:
        recording.state_shows(counts_scale=scales[0])
    recording.assume(f"the scale of its counts is {recording.shows.counts_scale} (--counts-scale)")


def _warn_of_unread(recording: Recording, table: Table, look: _Look, roles: list[str]) -> None:
    """Of a name that suggests a measure, always; of a strange one, if a measure is lacking."""
    columns, options = table.columns, recording.options
    given = options.columns or {}
    if "time" in columns.index and "date" not in columns.index and look.holds_dates(columns.index["time"]):
        roles = ["steps"]
    has = {"counts" if role not in _HINTS else role for role in MEASURES if role in columns.index}
    lacking = [role for role in roles if role not in has and role not in given]
    used = {*columns.index.values(), *(find_column(table.header, name) for name in options.where or ())}
    unread = []
    for number, name in enumerate(table.header):
        plain = plain_name(name)
        if number in used or not plain or _OTHER_THINGS.search(plain):
            continue
        hinted = [role for role in roles if _HINTS[role].search(plain) and role not in given]
        is_wanted = any(role in lacking or role == "steps" for role in hinted)
        is_strange = not hinted and bool(lacking) and not given and not columns.is_raw
        if is_wanted or is_strange:
            with suppress(UserError):
                values = look.numbers(number)
                is_label = max(values, default=0) <= 30 and not {"steps", "bpm"} & set(hinted)
                if len(set(values)) > 1 and not is_label and not look.numbers_the_rows(number):
                    unread.append((name, (hinted or lacking)[0]))
    if unread:
        name, role = unread[0]
        recording.warn(
            f"the numbers under {listed([name for name, _ in unread])} were not read; if they are steps, "
            f"counts or bpm, name them as in --columns '{role}={name.strip()[:40]}'"
        )
