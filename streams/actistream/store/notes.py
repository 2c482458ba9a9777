"""The history of notes, on patients and on their alerts. A note is never changed."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select

from actistream.errors import UserError
from actistream.results.note import WrittenNote
from actistream.store.schema.programme import notes

MAX_NOTE_LENGTH = 4000
_ALERTS_PER_QUERY = 5000

_notes = notes.c


class Author(NamedTuple):
    name: str
    key_id: str
    now_s: float


def check_note(text: str) -> None:
    if len(text) > MAX_NOTE_LENGTH or "\x00" in text:
        raise UserError(f"`note` may have {MAX_NOTE_LENGTH:,} characters at most, and no NUL")


def add_note(
    connection: Connection, subject: str, text: str, author: Author | None, alert: str | None = None
) -> WrittenNote:
    check_note(text)
    if not text.strip():
        raise UserError("`note` is empty")
    signature = author and {"author": author.name, "key_id": author.key_id, "written_at": author.now_s}
    insert = notes.insert().values(subject=subject, alert=alert, text=text, **(signature or {}))
    return _as_note(connection.execute(insert.returning(notes)).one())


def list_notes(
    connection: Connection, subject: str, before: int | None = None, limit: int | None = None
) -> list[WrittenNote]:
    """Those on the patient and those on their alerts, newest first."""
    query = select(notes).where(_notes.subject == subject).order_by(_notes.id.desc()).limit(limit)
    if before is not None:
        query = query.where(_notes.id < before)
    return [_as_note(row) for row in connection.execute(query)]


def read_alert_notes(connection: Connection, alert_ids: Sequence[str]) -> dict[str, list[WrittenNote]]:
    """Oldest first, for those of the alerts that have any."""
    found = defaultdict(list)
    for start in range(0, len(alert_ids), _ALERTS_PER_QUERY):
        query = select(notes).where(_notes.alert.in_(alert_ids[start : start + _ALERTS_PER_QUERY]))
        for row in connection.execute(query.order_by(_notes.id)):
            found[row.alert].append(_as_note(row))
    return dict(found)


def _as_note(row: Row[Any]) -> WrittenNote:
    time = None if row.written_at is None else datetime.fromtimestamp(int(row.written_at), UTC)
    return WrittenNote(
        id=row.id, alert=row.alert, text=row.text, author=row.author, key_id=row.key_id, time=time
    )
