"""A subject's days up to their newest minute, which in a large fleet may still be in the journal."""

from datetime import date
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection

from actistream.behaviour.history import local_time_of
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.update import SubjectUpdate
from actistream.behaviour.working_set import WorkingSet
from actistream.results.day import Day
from actistream.store.calendar import read_between
from actistream.store.journal import read_journals
from actistream.store.restorations import last_restoration, lift_revision
from actistream.store.subjects import SubjectRow, read_subject_row


class PresentDay(NamedTuple):
    """`span` is packed, as it is stored beside a day."""

    day: Day
    span: bytes


def read_unstored_days(
    connection: Connection,
    subject: str,
    settings: BehaviourSettings,
    first: date = date.min,
    last: date = date.max,
) -> dict[date, PresentDay]:
    """The days between those dates that are ahead of the store. Read the stored ones after this."""
    row = read_subject_row(connection, subject)
    while row and row.journaled and first <= local_time_of(row, settings).date_of(row.journaled_to) <= last:
        found, token = _preview(connection, row, settings), row.token
        # A reader holds no lock, so the journal may have been merged or the profile changed meanwhile.
        if (row := read_subject_row(connection, subject)) and row.token == token:
            return found
    return {}


def _preview(connection: Connection, row: SubjectRow, settings: BehaviourSettings) -> dict[date, PresentDay]:
    if not (journal := read_journals(connection, [row.id]).get(row.id)):
        return {}
    update = SubjectUpdate(connection, row, WorkingSet(row.token), settings, journal[-1].heard_at)
    restoration, found = last_restoration(connection), {}
    for values in update.preview(journal).rows_of("days"):
        day = msgspec.json.decode(values["body"], type=Day)
        day.revision = lift_revision(day.revision, restoration)
        found[day.date] = PresentDay(day, values["span"])
    return found


def read_present_days(
    connection: Connection,
    subject: str,
    settings: BehaviourSettings,
    first: date = date.min,
    last: date = date.max,
    limit: int | None = None,
) -> list[Day]:
    ahead = read_unstored_days(connection, subject, settings, first, last)
    days: list[Day] = read_between(connection, "days", subject, first, last, limit)
    return [ahead[day.date].day if day.date in ahead else day for day in days]
