"""The doubts about each subject's data. They are few, and are kept in the subject's own row."""

from datetime import UTC, datetime

from msgspec import Struct
from sqlalchemy import Connection, select

from actistream.clock import time_of
from actistream.results.notice import DataNotice
from actistream.store.progress import Part, SubjectProgress
from actistream.store.reach import EVERYONE, Reach
from actistream.store.schema import subjects

# One that has not come up again for this long is taken to be settled.
SHOWN_S = 14 * 86_400
_MOST_NOTICES = 20


class _Noted(Struct):
    kind: str
    device: str | None
    minute: int
    noted_at: float
    message: str


class _Notices(Part):
    data_notices: tuple[_Noted, ...] = ()


def put_notice(
    progress: SubjectProgress, kind: str, device: str | None, minute: int, message: str, now_s: float
) -> None:
    """Keep it in place of one about earlier data, of the same kind and device."""
    state = progress.part(_Notices)
    kept = []
    for old in state.data_notices:
        if old.noted_at < now_s - SHOWN_S:
            continue
        if (old.kind, old.device) != (kind, device):
            kept.append(old)
        elif old.minute > minute or (old.minute, old.message) == (minute, message):
            return
    state.data_notices = (*kept, _Noted(kind, device, minute, now_s, message))[-_MOST_NOTICES:]


def withdraw_notice(progress: SubjectProgress, kind: str, minutes: range) -> None:
    """The data of those minutes has been looked at again, and is sound."""
    state = progress.part(_Notices)
    state.data_notices = tuple(
        old for old in state.data_notices if old.kind != kind or old.minute not in minutes
    )


def read_notices(connection: Connection, subject: str, now_s: float) -> list[DataNotice]:
    """Newest first."""
    stored = connection.scalar(select(subjects.c.progress).where(subjects.c.id == subject))
    return [] if stored is None else _shown(subject, stored, now_s)


def list_notices(
    connection: Connection, now_s: float, limit: int, reach: Reach = EVERYONE
) -> list[DataNotice]:
    """The newest of all subjects."""
    has_any = subjects.c.progress.contains('"data_notices":', autoescape=True)
    query = select(subjects.c.id, subjects.c.progress).where(has_any, *reach.conditions(subjects.c.id))
    found = [notice for row in connection.execute(query) for notice in _shown(row.id, row.progress, now_s)]
    return sorted(found, key=lambda notice: notice.noted, reverse=True)[:limit]


def _shown(subject: str, stored: str, now_s: float) -> list[DataNotice]:
    return [
        DataNotice(
            subject,
            noted.kind,
            noted.device,
            time_of(noted.minute),
            datetime.fromtimestamp(int(noted.noted_at), UTC),
            noted.message,
        )
        for noted in reversed(SubjectProgress(stored).part(_Notices).data_notices)
        if noted.noted_at >= now_s - SHOWN_S
    ]
