"""A history is rebuilt in turns, oldest days first, so that live records pass between them."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from sqlalchemy import Connection

from actistream.clock import EPOCH_DAY
from actistream.store.hours import read_hour_numbers
from actistream.store.subjects import SubjectRow

# About half a second's work.
DAYS_PER_TURN = 20


class Stretch(NamedTuple):
    """The stored hours of some days in UTC. One stretch's dates begin where those of the last ended."""

    hours: Sequence[int]
    first: date = date.min
    last: date = date.max


class Turn:
    """What one transaction may rebuild, shared by all its subjects."""

    def __init__(self, days: int = DAYS_PER_TURN) -> None:
        self._days_left = days

    def take(self, connection: Connection, subject: SubjectRow) -> Stretch | None:
        """The subject's next stretch, which is struck off. None if there is none, or no room for one."""
        labelling = subject.progress.labelling
        if labelling.needs_recompute:
            labelling.needs_recompute, labelling.recompute_from = False, 0
        first = labelling.recompute_from
        if first is None:
            return None
        hours = read_hour_numbers(connection, subject.id, 24 * first, 24 * self._days_left + 1)
        days = sorted({hour // 24 for hour in hours})
        taken, left = days[: self._days_left], days[self._days_left :]
        if left and not taken:
            return None
        self._days_left -= len(taken)
        first_date = EPOCH_DAY + timedelta(days=first)
        if not left:
            labelling.recompute_from = None
            return Stretch(hours, first_date)
        stop = labelling.recompute_from = left[0]
        last_date = EPOCH_DAY + timedelta(days=stop - 1)
        return Stretch([hour for hour in hours if hour < 24 * stop], first_date, last_date)
