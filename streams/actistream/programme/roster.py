"""A roster's rows as changes to profiles."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec import Struct

from actistream.errors import UserError
from actistream.profile import Profile
from actistream.programme.sheets import Line, read_sheets
from actistream.readers.machinery.tables.dates import needs_order, parse_date
from actistream.records import Identifier

DateOrder = Literal["dmy", "mdy"]

MAX_PATIENTS = 2000
_TITLE_LINES = 10
_DAY_NS = 86_400 * 10**9


class Column(NamedTuple):
    """`path` is its place in a profile, if it has one. `headings` are accepted besides the `label`."""

    label: str
    kind: Literal["text", "number", "date"]
    path: tuple[str, ...]
    headings: str = ""


COLUMNS = {
    "id": Column("ID", "text", (), "subject, subject id, patient id, participant id, study id"),
    "name": Column("Name", "text", ("name",), "patient, patient name, full name"),
    "first_name": Column("First name", "text", (), "given name, forename"),
    "last_name": Column("Last name", "text", (), "surname, family name"),
    "timezone": Column("Time zone", "text", ("timezone",), "zone, tz"),
    "age": Column("Age", "number", ("age",), "age years"),
    "born": Column("Date of birth", "date", (), "dob, born, birth date"),
    "resting_hr": Column("Resting heart rate", "number", ("resting_hr",)),
    "max_hr": Column("Maximum heart rate", "number", ("max_hr",), "max heart rate"),
    "enrolled_on": Column(
        "Enrolled",
        "date",
        ("programme", "enrolled_on"),
        "enrolment, enrollment, enrolment date, enrollment date, start, start date",
    ),
    "consented_on": Column("Consented", "date", ("programme", "consented_on"), "consent, consent date"),
    "discharged_on": Column(
        "Discharged", "date", ("programme", "discharged_on"), "discharge, discharge date"
    ),
    "step_goal": Column(
        "Step goal", "number", ("programme", "step_goal"), "goal, daily step goal, steps goal"
    ),
    "weekly_mvpa_goal": Column("MVPA goal", "number", ("programme", "weekly_mvpa_goal")),
    "step_floor": Column("Step floor", "number", ("alerts", "step_floor"), "floor"),
    "number": Column(
        "Record number", "text", ("health_record", "number"), "mrn, nhs number, hospital number"
    ),
    "operation": Column("Operation date", "date", (), "operation, surgery, surgery date, date of surgery"),
    "event": Column("Event", "text", ()),
    "event_date": Column("Event date", "date", ()),
    "panel": Column("Panel", "text", (), "team"),
    "nurse": Column("Nurse", "text", (), "assigned nurse"),
}


class Entry(Struct):
    """`values` and `problems` are by the keys of `COLUMNS`; an empty cell is in neither."""

    line: int
    values: dict[str, Any]
    problems: dict[str, str]

    @property
    def subject(self) -> str:
        return str(self.values.get("id", ""))


class Roster(NamedTuple):
    entries: list[Entry]
    ignored_columns: list[str]


def read_roster(content: bytes, today: dt.date, date_order: DateOrder | None = None) -> Roster:
    """Raises UserError if the file as a whole cannot be used."""
    headings, lines = _find_table(read_sheets(content))
    keys = _keys_of(headings)
    if twice := [key for key, count in Counter(filter(None, keys)).items() if count > 1]:
        raise UserError(f"two columns give “{COLUMNS[twice[0]].label}”; remove or rename one")
    if not lines:
        raise UserError("the roster has headings but no patients")
    if len(lines) > MAX_PATIENTS:
        raise UserError(f"the roster has {len(lines):,} rows; import {MAX_PATIENTS:,} at most at a time")
    rows = [{key: cell for key, cell in zip(keys, cells, strict=False) if key and cell} for _, cells in lines]
    dates = (cell for row in rows for key, cell in row.items() if COLUMNS[key].kind == "date")
    order = date_order or _proved_order(dates)

    entries, first_lines = [], dict[str, int]()
    for (number, cells), row in zip(lines, rows, strict=True):
        entry = _read_entry(number, row, order, today)
        if any(cells[len(headings) :]):
            entry.problems["id"] = "the row has more cells than there are headings; is a comma out of place?"
        if entry.subject and first_lines.setdefault(entry.subject, number) != number:
            entry.problems["id"] = f"row {first_lines[entry.subject]} has the same ID"
        entries.append(entry)
    return Roster(
        entries, [heading for heading, key in zip(headings, keys, strict=True) if heading and not key]
    )


def as_patch(values: dict[str, Any]) -> dict[str, Any]:
    """Those that belong in a profile.

    >>> as_patch({"id": "p1", "age": 70, "step_goal": 4000})
    {'age': 70, 'programme': {'step_goal': 4000}}
    """
    patch: dict[str, Any] = {}
    for key, value in values.items():
        match COLUMNS[key].path:
            case (name,):
                patch[name] = value
            case (group, name):
                patch.setdefault(group, {})[name] = value
    return patch


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _keys_of(headings: list[str]) -> list[str | None]:
    known = {
        _plain(heading): key
        for key, column in COLUMNS.items()
        for heading in (key if key != "number" else "", column.label, *column.headings.split(","))
        if heading
    }
    return [known.get(_plain(heading)) for heading in headings]


def _find_table(sheets: list[list[Line]]) -> tuple[list[str], list[Line]]:
    """The headings and what follows them, on the first sheet that has a column of IDs."""
    for lines in sheets:
        for position, (_, cells) in enumerate(lines[:_TITLE_LINES]):
            if "id" in _keys_of(cells):
                return cells, lines[position + 1 :]
    if not any(sheets):
        raise UserError("the file is empty")
    raise UserError("no column is headed “ID”; it must hold the IDs under which devices send data")


def _proved_order(dates: Iterable[str]) -> DateOrder:
    readings = {
        text: (parse_date(text, "dmy"), parse_date(text, "mdy")) for text in dates if needs_order(text)
    }
    day_first = any(as_mdy is None for _, as_mdy in readings.values())
    month_first = any(as_dmy is None for as_dmy, _ in readings.values())
    if day_first != month_first:
        return "dmy" if day_first else "mdy"
    for text, (as_dmy, as_mdy) in readings.items():
        if as_dmy != as_mdy:
            raise UserError(f"the date {text} may have the day or the month first; give the date order")
    return "dmy"


def _read_entry(line: int, cells: dict[str, str], order: DateOrder, today: dt.date) -> Entry:
    values: dict[str, Any] = {}
    problems = {}
    for key, text in cells.items():
        try:
            values[key] = _as_value(COLUMNS[key], text, order)
        except UserError as error:
            problems[key] = str(error)
    if names := [values.pop(key) for key in ("first_name", "last_name") if key in values]:
        values.setdefault("name", " ".join(names))
    if born := values.pop("born", None):
        values.setdefault("age", _age(born, today))
    if ("event" in cells) != ("event_date" in cells):
        problems["event"] = "an event needs both a name and a date"
    for key, value in values.items():
        try:
            msgspec.convert(as_patch({key: value}), Profile)
        except msgspec.ValidationError as error:
            problems[key] = str(error).partition(" - at `")[0]
    try:
        msgspec.convert(values.get("id", ""), Identifier)
    except msgspec.ValidationError:
        problems["id"] = "must be 1 to 128 characters, with no slash"
    return Entry(line, values, problems)


def _as_value(column: Column, text: str, order: DateOrder) -> object:
    if column.kind == "text":
        return text
    if column.kind == "number":
        return _as_number(text)
    midnight_ns = parse_date(re.sub(r"[ T]\d\d?:\d\d.*", "", text), order)
    if midnight_ns is None:
        raise UserError(f"“{text[:40]}” is not a date; write it as 2026-03-02")
    return dt.date(1970, 1, 1) + dt.timedelta(days=midnight_ns // _DAY_NS)


def _as_number(text: str) -> float:
    """No column needs three decimals, so a mark before three digits groups thousands.

    >>> _as_number("4,000"), _as_number("4.000"), _as_number("61,5")
    (4000, 4000, 61.5)
    """
    if re.fullmatch(r"[1-9][0-9]{0,2}([ ,.'][0-9]{3})+", text):
        return int(re.sub(r"\D", "", text))
    with suppress(ValueError, OverflowError):
        value = float(text.replace(",", "."))
        return int(value) if value == int(value) else value
    raise UserError(f"“{text[:40]}” is not a number")


def _age(born: dt.date, today: dt.date) -> int:
    """A year of two digits that falls in the future belongs to the century before."""
    years = today.year - born.year - ((today.month, today.day) < (born.month, born.day))
    return years + 100 if years < 0 else years
