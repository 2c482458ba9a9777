"""Importing a roster: all of it or none. A preview is the same import, undone."""

import datetime as dt
import hashlib
from functools import reduce
from typing import Literal

import msgspec
from msgspec import Struct
from sqlalchemy import Connection

from actistream.access.patients import admit, assign_nurse, possible_nurses
from actistream.access.principal import Principal
from actistream.errors import UserError
from actistream.profile import Profile
from actistream.programme.roster import COLUMNS, Entry, Roster, as_patch
from actistream.store.assignments import read_nurses
from actistream.store.milestones import add_milestone, list_milestones
from actistream.store.notes import Author
from actistream.store.panels import panels_of, read_panels
from actistream.store.subject_list import lock_if_present, lock_together
from actistream.store.subjects import read_profile, update_profile


class Change(Struct):
    field: str
    before: str | None
    after: str


class RowOutcome(Struct, kw_only=True):
    """`row` is numbered as in a spreadsheet. `problems` are by the column's name, or "Row" for several."""

    row: int
    subject: str
    name: str | None
    action: Literal["add", "change", "keep", "refuse"]
    changes: list[Change]
    problems: dict[str, str]


class RosterOutcome(Struct, kw_only=True):
    """`digest` stands for the changes, so that an import can be held to those that its preview showed."""

    imported: bool
    digest: str
    rows: list[RowOutcome]
    ignored_columns: list[str]

    def known_subjects(self) -> list[str]:
        """For the audit log, which must not name someone who was never added."""
        known = ("change", "keep", "add") if self.imported else ("change", "keep")
        return [row.subject for row in self.rows if row.action in known]


def import_roster(
    connection: Connection,
    roster: Roster,
    importer: Principal,
    now_s: float,
    *,
    panel: str | None = None,
    preview: bool = False,
    digest: str | None = None,
) -> RosterOutcome:
    """Within a write transaction. `panel` is for rows that name none. An empty cell changes nothing."""
    with connection.begin_nested() as everything:
        lock_together(connection, {entry.subject for entry in roster.entries if not entry.problems})
        entries = sorted(roster.entries, key=lambda entry: entry.subject)
        rows = [_try_entry(connection, entry, importer, panel, now_s) for entry in entries]
        rows.sort(key=lambda row: row.row)
        found = hashlib.sha256(msgspec.json.encode(rows)).hexdigest()[:16]
        imported = not preview and digest in (None, found) and not any(row.problems for row in rows)
        if not imported:
            everything.rollback()
    return RosterOutcome(imported=imported, digest=found, rows=rows, ignored_columns=roster.ignored_columns)


def _try_entry(
    connection: Connection, entry: Entry, importer: Principal, panel: str | None, now_s: float
) -> RowOutcome:
    problems = {COLUMNS[key].label: problem for key, problem in entry.problems.items()}
    if not problems:
        try:
            with connection.begin_nested():
                return _apply(connection, entry, importer, panel, now_s)
        except UserError as error:
            problems["Row"] = str(error).partition(" - at `")[0]
    name = entry.values.get("name")
    return RowOutcome(
        row=entry.line, subject=entry.subject, name=name, action="refuse", changes=[], problems=problems
    )


def _apply(
    connection: Connection, entry: Entry, importer: Principal, panel: str | None, now_s: float
) -> RowOutcome:
    subject, values = entry.subject, entry.values
    panels_before = panels_of(connection, subject)
    admit(connection, importer, [subject], values.get("panel", panel))
    before = read_profile(connection, subject) if lock_if_present(connection, subject) else None
    differing = {
        key: value for key, value in values.items() if COLUMNS[key].path and _value_in(before, key) != value
    }
    changes = [
        Change(COLUMNS[key].label, _text(_value_in(before, key)), str(value))
        for key, value in differing.items()
    ]
    profile = update_profile(connection, subject, msgspec.to_builtins(as_patch(differing)), now_s)
    if joined := panels_of(connection, subject) - panels_before:
        changes += [Change("Panel", None, each.name) for each in read_panels(connection, joined)]
    if "nurse" in values:
        changes += _assign(connection, subject, values["nurse"], now_s)
    author = Author(importer.name, importer.key_id, now_s)
    for label, day in (
        ("Operation", values.get("operation")),
        (values.get("event"), values.get("event_date")),
    ):
        if label and day:
            changes += _add_event(connection, subject, day, label, author)
    return RowOutcome(
        row=entry.line,
        subject=subject,
        name=profile.name,
        action="add" if before is None else "change" if changes else "keep",
        changes=changes,
        problems={},
    )


def _value_in(profile: Profile | None, key: str) -> object:
    return profile and reduce(getattr, COLUMNS[key].path, profile)


def _text(value: object) -> str | None:
    return None if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _assign(connection: Connection, subject: str, named: str, now_s: float) -> list[Change]:
    matches = [
        person
        for person in possible_nurses(connection, subject)
        if named.casefold() in (person.id, person.name.casefold(), (person.email or "").casefold())
    ]
    if len(matches) > 1:
        raise UserError(f"several nurses are called “{named[:80]}”; give the e-mail address")
    if not matches:
        raise UserError(f"“{named[:80]}” is not a nurse in any of this patient's panels")
    before = read_nurses(connection, [subject]).get(subject)
    if before and before.id == matches[0].id:
        return []
    assign_nurse(connection, subject, matches[0].id, now_s)
    return [Change("Nurse", before.name if before else None, matches[0].name)]


def _add_event(
    connection: Connection, subject: str, day: dt.date, label: str, author: Author
) -> list[Change]:
    known = list_milestones(connection, subject)
    added = add_milestone(connection, subject, day, label, author)
    return [] if added in known else [Change(label, None, day.isoformat())]
