"""Rebuilding results from the stored minutes."""

import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from actistream.behaviour.review import SOON_S, mark_stale
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import Clock
from actistream.errors import UserError
from actistream.operations.sharing import embedded_service_runs, is_embedded, take_turn
from actistream.store.database import Database
from actistream.store.hours import read_dates
from actistream.store.subjects import (
    SubjectRow,
    lock_subjects,
    read_subject_row,
    request_recompute,
    save_subjects,
)

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings

# A few at a time, since a subject's weeks and alerts are not reviewed until their history is rebuilt.
_WAVE = 5
_POLL_S = 0.1


class Recomputation:
    """Leaves the work to a running service, whose settings are the ones in force, and otherwise does it.

    Workers are taken to be absent when they have left a request untouched for `patience_s`.
    """

    def __init__(
        self,
        database: Database,
        settings: BehaviourSettings,
        clock: Clock = time.time,
        *,
        kafka: "KafkaSettings | None" = None,
        patience_s: float = 10,
        timeout_s: float = 300,
    ) -> None:
        self._database = database
        self._clock = clock
        self._kafka = kafka
        self._patience_s = patience_s
        self._timeout_s = timeout_s
        self._stage = BehaviourStage(settings, clock, publish=not is_embedded(database))
        self.worked_alone = False

    def run(self, subjects: Sequence[str]) -> Iterator[tuple[str, bool]]:
        """Each subject once finished, and whether that went well."""
        for first in range(0, len(subjects), _WAVE):
            waiting = list(subjects[first : first + _WAVE])
            with self._database.write() as connection:
                for subject in sorted(waiting):
                    _request(connection, subject, self._clock())
            idle_since = time.monotonic()
            reached: list[int | None] = [None] * len(waiting)
            while waiting:
                self._help_or_wait(time.monotonic() - idle_since)
                with self._database.read() as connection:
                    rows = {subject: read_subject_row(connection, subject) for subject in waiting}
                # A long history takes many turns, and each shows that someone is at work.
                before = reached
                reached = [row.progress.labelling.recompute_from if row else None for row in rows.values()]
                if reached != before:
                    idle_since = time.monotonic()
                for subject, row in rows.items():
                    if row is None or not self._is_pending(row):
                        waiting.remove(subject)
                        idle_since = time.monotonic()
                        yield subject, row is None or not _has_failed(row)

    def _help_or_wait(self, idle_s: float) -> None:
        if self._is_left_to_us(idle_s):
            # A subject that a worker is busy with is locked, and so is passed over.
            with take_turn(self._database) as connection:
                if self._stage.tick(connection):
                    self.worked_alone = True
                    return
        elif idle_s > self._timeout_s:
            raise UserError(
                f"the service made no progress in {self._timeout_s:g} s; recompute again "
                "once `actistream status` shows no lag"
            )
        time.sleep(_POLL_S)

    def _is_left_to_us(self, idle_s: float) -> bool:
        if is_embedded(self._database):
            return not embedded_service_runs(self._database)
        if idle_s < self._patience_s and not self.worked_alone:
            return False
        if self._kafka is None:
            return True
        from actistream.broker.lag import read_lag

        # Behind a backlog, the stage would take devices for silent and days for complete.
        return not any(read_lag(self._kafka).values())

    def _is_pending(self, row: SubjectRow) -> bool:
        # The stage puts a subject for whom it failed off by an hour.
        is_due = row.due_at is not None and row.due_at <= self._clock() + 2 * SOON_S
        return is_due and (row.progress.labelling.is_recomputing or _awaits_review(row))


def _awaits_review(row: SubjectRow) -> bool:
    reviews = row.progress.reviews
    return reviews.review_soon and reviews.stale_months_from is not None


def _has_failed(row: SubjectRow) -> bool:
    reviews = row.progress.reviews
    review_failed = reviews.stale_months_from is not None and reviews.decided_before is None
    return row.progress.labelling.is_recomputing or review_failed


def _request(connection: Connection, subject: str, now_s: float) -> None:
    request_recompute(connection, subject, now_s)
    # Weeks and trends have thresholds of their own, so they may change although no day does.
    [row] = lock_subjects(connection, [subject])
    for day in read_dates(connection, subject):
        mark_stale(row.progress.reviews, day, is_closed=True, soon=True)
    save_subjects(connection, [row])
