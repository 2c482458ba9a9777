"""Where a cohort's days come from: the store, or each subject's files."""

import glob
from math import isnan
from pathlib import Path

import msgspec
from sqlalchemy import Connection

from actistream.behaviour.settings import BehaviourSettings
from actistream.cohort.roster import Entry, Roster
from actistream.errors import UserError
from actistream.profile import Profile
from actistream.readers import ReadOptions, ReadReport, read_records
from actistream.readers.options import OTHER_PLACEMENT_NAMES
from actistream.results.day import Day
from actistream.runners.batch import analyze
from actistream.store.subject_list import read_profiles


def with_stored_ages(connection: Connection, roster: Roster | None) -> Roster:
    """The roster, or else everyone in the store, with the profiles' ages where it gives none."""
    ages = {subject: profile.age for subject, profile in read_profiles(connection).items()}
    roster = roster or Roster([Entry(subject) for subject in sorted(ages)], ["subject"])
    for entry in roster.entries:
        if entry.text("age") is None and ages.get(entry.subject) is not None:
            entry.cells["age"] = str(ages[entry.subject])
    if "age" not in roster.columns and any(ages.values()):
        roster.columns.append("age")
    return roster


def find_files(entry: Entry, folder: Path) -> list[Path]:
    if not entry.files:
        raise UserError(f"subject {entry.subject!r} has no file")
    paths = []
    for pattern in entry.files:
        # A name that exists is taken as it is, even if it holds brackets or a star.
        names = [pattern] if (folder / pattern).exists() else glob.glob(pattern, root_dir=folder)  # noqa: PTH207
        if not names:
            raise UserError(f"subject {entry.subject!r}: there is no file {folder / pattern}")
        paths += [folder / name for name in sorted(names)]
    return paths


def analyze_files(
    entry: Entry, paths: list[Path], options: ReadOptions, profile: Profile, settings: BehaviourSettings
) -> tuple[list[Day], list[str]]:
    """A subject's days, and the warnings from reading. The subject's cells win over the options."""
    numbers = {name: entry.number(name) for name in ("age", "resting_hr", "max_hr")}
    given: dict[str, object] = {name: value for name, value in numbers.items() if not isnan(value)}
    given |= {name: text for name in ("person", "timezone", "unit") if (text := entry.text(name))}
    if placement := entry.text("placement"):
        given["placement"] = OTHER_PLACEMENT_NAMES.get(placement.lower(), placement.lower())
    report = ReadReport()
    try:
        profile = msgspec.convert(
            msgspec.to_builtins(profile) | {"max_hr": given.pop("max_hr", None)}, Profile
        )
        options = ReadOptions(**msgspec.structs.asdict(options) | given)
        analysis = analyze(read_records(paths, options, report), profile, settings)
    except (UserError, msgspec.ValidationError) as error:
        raise UserError(f"subject {entry.subject!r}: {error}") from None
    analysis.database.close()
    return analysis.days, [f"{entry.subject}: {warning}" for warning in report.warnings]
