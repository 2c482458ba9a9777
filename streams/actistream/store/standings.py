"""The figures of the last seven days by which patients are ordered and filtered."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from sqlalchemy import Select, select

from actistream.store.changes import Changes
from actistream.store.schema.programme import standings

# Today, and the seven days on which today is still among the last seven.
DAYS_AHEAD = 8
# No local day is longer, even on a flight west.
_LONGEST_DAY_S = 50 * 3600

_columns = standings.c


class Standing(NamedTuple):
    """What the list says of a subject throughout one of their days, unless more data arrives."""

    day: date
    from_at: float
    until_at: float
    steps: int | None
    change_percent: float | None
    days_worn: int


def put_standings(changes: Changes, subject: str, days: Iterable[Standing]) -> None:
    """Give `DAYS_AHEAD` consecutive days. They take the place of all that the subject had."""
    for standing in days:
        row = standing._asdict()
        row |= {"subject": subject, "slot": row.pop("day").toordinal() % DAYS_AHEAD}
        changes.upserts.setdefault(standings, []).append(row)


def current_standings(now_s: float) -> Select[str, int | None, float | None, int]:
    """One row at most for each subject."""
    return select(_columns.subject, _columns.steps, _columns.change_percent, _columns.days_worn).where(
        _columns.until_at > now_s, _columns.until_at <= now_s + _LONGEST_DAY_S, _columns.from_at <= now_s
    )
