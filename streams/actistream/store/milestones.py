"""Dated events in patients' courses."""

import re
import secrets
from datetime import date

from sqlalchemy import Connection, select

from actistream.errors import UserError
from actistream.results.milestone import Milestone
from actistream.store.notes import Author
from actistream.store.schema.programme import milestones

MAX_LABEL_LENGTH = 80
_MOST_PER_PATIENT = 500

_columns = milestones.c


def check_milestone(day: date, label: str) -> None:
    if not 0 < len(label.strip()) <= MAX_LABEL_LENGTH or re.search(r"[\x00-\x1f\x7f]", label):
        raise UserError(f"an event needs a name of 1 to {MAX_LABEL_LENGTH} characters, on one line")
    if not 1970 < day.year < 2200:
        raise UserError(f"the event is in the year {day.year}; give all four digits of the year")


def add_milestone(connection: Connection, subject: str, day: date, label: str, author: Author) -> Milestone:
    """The same label on the same date is the same event, so a repeat adds nothing."""
    check_milestone(day, label)
    label, known = label.strip(), list_milestones(connection, subject)
    for milestone in known:
        if (milestone.date, milestone.label) == (day, label):
            return milestone
    if len(known) >= _MOST_PER_PATIENT:
        raise UserError(f"a patient may have {_MOST_PER_PATIENT} events at most; remove one first")
    added = Milestone(id=secrets.token_hex(8), date=day, label=label, author=author.name)
    row = {"id": added.id, "subject": subject, "date": day, "label": label, "author": author.name}
    connection.execute(milestones.insert().values(**row, written_at=author.now_s))
    return added


def list_milestones(connection: Connection, subject: str) -> list[Milestone]:
    """In order of date."""
    query = select(_columns.id, _columns.date, _columns.label, _columns.author)
    query = query.where(_columns.subject == subject).order_by(_columns.date, _columns.written_at, _columns.id)
    return [Milestone(**row._asdict()) for row in connection.execute(query)]


def remove_milestone(connection: Connection, subject: str, milestone_id: str) -> bool:
    """False if the patient has no such event."""
    removal = milestones.delete().where(_columns.subject == subject, _columns.id == milestone_id)
    return connection.execute(removal).rowcount > 0
