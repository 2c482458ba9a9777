"""The behaviour stage: synchronous, with an injected clock, and the store as its only truth."""

import logging
import time
from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from actistream import metrics
from actistream.behaviour.alerts.rules import rule_for
from actistream.behaviour.alerts.watch import Watch
from actistream.behaviour.days import closes_at
from actistream.behaviour.history import recall_hours
from actistream.behaviour.live.fleet import LiveFleet
from actistream.behaviour.recall import recall_days
from actistream.behaviour.recomputing import Turn
from actistream.behaviour.review import ROUTINE_S, Review
from actistream.behaviour.settings import MOST_REFRESH_MINUTES, BehaviourSettings
from actistream.behaviour.update import PAUSE_S, SubjectUpdate, apply_profile_records
from actistream.behaviour.working_set import Recalled, WorkingSet
from actistream.clock import Clock
from actistream.epochs import Epoch, encode_epoch
from actistream.errors import UserError
from actistream.store.changes import Changes
from actistream.store.journal import Entry, delete_journals, read_journals
from actistream.store.rejections import Rejection, save_rejections
from actistream.store.subjects import (
    SubjectRow,
    lock_due_subjects,
    lock_free_subjects,
    lock_subjects,
    new_token,
    read_subject_rows,
    save_subjects,
)
from actistream.store.unsummarised import read_unsummarised

_log = logging.getLogger(__name__)

_RECONNECT_S = 1800
_DUE_PER_TICK, _PUT_OFF_PER_TICK = 25, 25
_BURST_SUBJECTS = 50
_LULL_S = 1
_FORESEEN_MINUTES = 30
# Each takes about 120 kB until its turn.
_MOST_RECALLED = 200
# Reviews beyond this many are left to `tick`, so that they cannot hold up a batch's nudges.
_REVIEWS_PER_BATCH = 10


class BehaviourStage:
    """Turns epochs into stored minutes, results and alerts, inside the caller's transaction.

    Its cache is checked against each subject's locked row, so any number of processes may share a store.
    One instance must not be shared by threads. With `publish`, results also go to the outbox,
    and with `publish_latest` each minute's figures at a glance too.

    A fleet's minutes all end together. With `spread_bursts`, a large batch is stored and its nudges decided
    at once, and the other subjects' days are left to the ticks after the burst.

    Once its cache holds a large fleet, ordinary live minutes go by the `live` path.
    """

    def __init__(
        self,
        settings: BehaviourSettings,
        clock: Clock = time.time,
        publish: bool = False,
        spread_bursts: bool = False,
        publish_latest: bool = False,
    ) -> None:
        self._settings = settings
        self._clock = clock
        self._publish = publish
        self._spread_bursts = spread_bursts
        self._publish_latest = publish_latest
        self._put_off: dict[str, None] = {}
        self._burst_at = 0.0
        self._started_at = clock()
        self._caches: OrderedDict[str, WorkingSet] = OrderedDict()
        self._live = LiveFleet(settings, publish_latest)

    @property
    def put_off(self) -> int:
        """How many subjects wait for a tick to store their day."""
        return len(self._put_off)

    def may_wait(self, epoch: Epoch) -> bool:
        """Whether it is known that no nudge depends on this epoch. Any thread may ask."""
        return self._live.may_wait(epoch)

    def strangers_in(self, epochs: Sequence[Epoch]) -> set[str]:
        """Those for `foresee`: the subjects of whom this process knows nothing, if they are a burst."""
        unknown = {epoch.subject for epoch in epochs if epoch.subject not in self._caches}
        unknown = {subject for subject in unknown if not self._live.foresees(subject)}
        return unknown if len(unknown) >= _BURST_SUBJECTS else set()

    def foresee(self, connection: Connection, subjects: Collection[str]) -> None:
        """Have `may_wait` go by their stored rows, as after a start, until they have been taken.

        That is an estimate, which misses a sit that went on through a short break in the journal.
        """
        now_s = self._clock()
        for subject in read_subject_rows(connection, subjects):
            newest, labelling = subject.newest_minute, subject.progress.labelling
            if newest is not None and not labelling.is_recomputing:
                first = labelling.waiting[0] if labelling.waiting else newest + 1
                unseen = [range(first, newest + 2 + ahead) for ahead in range(_FORESEEN_MINUTES)]
                watch = Watch(connection, subject, self._settings, now_s)
                # A rule that fails is met again when the epoch is applied, which it then is at once.
                with suppress(Exception):
                    self._live.foresee(
                        subject.id, newest + 1 + bisect_left(unseen, True, key=watch.is_urgent)
                    )

    def process(self, connection: Connection, epochs: Sequence[Epoch]) -> list[Rejection]:
        """Apply a batch. An epoch that cannot be applied is stored as rejected, and returned."""
        by_subject: dict[str, list[Epoch]] = {}
        for epoch in epochs:
            by_subject.setdefault(epoch.subject, []).append(epoch)
        metrics.EPOCHS.inc(len(epochs))
        self._take_live(connection, by_subject)
        rejections = self._isolate(connection, by_subject) if by_subject else []
        if rejections:
            save_rejections(connection, rejections, self._clock())
            metrics.REJECTED.labels("epochs").inc(len(rejections))
        return rejections

    def tick(self, connection: Connection, is_calm: bool = False) -> int:
        """Do the work that the passing of time has made due for some subjects, and return how many.

        With `is_calm`, no live minutes are expected, and more subjects share the transaction's cost.
        """
        now_s = self._clock()
        subjects = lock_due_subjects(connection, now_s, _DUE_PER_TICK)
        room = 0 if 0 <= now_s - self._burst_at < _LULL_S else _PUT_OFF_PER_TICK * (1 + is_calm)
        put_off = list(islice(self._put_off, room))
        for subject_id in put_off:
            del self._put_off[subject_id]
        subjects += lock_free_subjects(connection, set(put_off) - {subject.id for subject in subjects})
        for failed in self._apply(connection, subjects, {}, now_s):
            [subject] = lock_subjects(connection, [failed])
            subject.due_at = now_s + ROUTINE_S
            save_subjects(connection, [subject])
        return max(len(subjects), len(put_off))

    def adopt_put_off(self, connection: Connection) -> None:
        """Have the next ticks summarise the days that any process put off: it may have died since."""
        self._put_off |= dict.fromkeys(read_unsummarised(connection))

    def _take_live(self, connection: Connection, by_subject: dict[str, list[Epoch]]) -> None:
        """Removes the subjects whose epochs the live path takes."""
        changes, now_s = Changes(), self._clock()
        try:
            taken = self._live.take(connection, by_subject, now_s, changes)
        except DBAPIError:
            raise
        except Exception:
            _log.exception("the live path failed, and its batch goes by the reference")
            for subject in by_subject:
                self._caches.pop(subject, None)
                self._live.forget(subject)
            return
        if not taken:
            return
        changes.write(connection, now_s, self._publish)
        count = 0
        for subject, is_due in taken.items():
            count += len(by_subject.pop(subject))
            self._caches.move_to_end(subject)
            if is_due:
                self._put_off[subject] = None
        metrics.JOURNALED.inc(count)

    def _isolate(self, connection: Connection, by_subject: Mapping[str, list[Epoch]]) -> list[Rejection]:
        """Halve a failing subject's epochs until the ones at fault stand alone."""
        failures = self._apply(connection, lock_subjects(connection, by_subject), by_subject, self._clock())
        rejections = []
        for subject, reason in failures.items():
            epochs = by_subject[subject]
            if len(epochs) == 1:
                rejections.append(Rejection("epochs", subject, reason, encode_epoch(epochs[0])))
                continue
            for half in (epochs[: len(epochs) // 2], epochs[len(epochs) // 2 :]):
                rejections += self._isolate(connection, {subject: half})
        return rejections

    def _apply(
        self,
        connection: Connection,
        subjects: list[SubjectRow],
        epochs: Mapping[str, list[Epoch]],
        now_s: float,
    ) -> dict[str, str]:
        """Returns the subjects for whom nothing was written, each with the reason."""
        changes, failures, turn = Changes(), {}, Turn()
        in_burst = self._spread_bursts and len(epochs) >= _BURST_SUBJECTS
        if in_burst:
            self._burst_at = now_s
        refresh_minutes = MOST_REFRESH_MINUTES if in_burst else self._settings.refresh_minutes
        journals = read_journals(connection, [subject.id for subject in subjects if subject.journaled])
        self._recall_hours(connection, subjects)
        cold = [subject for subject in subjects if self._needs_its_day(subject, epochs, refresh_minutes)]
        recalled = recall_days(connection, cold[:_MOST_RECALLED], self._settings)
        for subject in subjects:
            try:
                own, journal = epochs.get(subject.id, []), journals.get(subject.id, [])
                read = recalled.pop(subject.id, None)
                changes.extend(
                    self._update(connection, subject, own, journal, read, refresh_minutes, turn, now_s)
                )
            except Exception as error:
                # Its cache is gone, which the live path relies on.
                self._live.forget(subject.id)
                if isinstance(error, DBAPIError):
                    raise
                failures[subject.id] = _reason(error)
        self._write(connection, changes, now_s)
        delete_journals(connection, journals.keys() - failures.keys())

        updated = [subject for subject in subjects if subject.id not in failures]
        changes, reviews_left = Changes(), _REVIEWS_PER_BATCH if epochs else len(updated)
        for subject in updated:
            review = Review(subject, self._settings, now_s)
            review_at = review.due_at()
            if review_at is not None and review_at <= now_s and reviews_left:
                reviews_left -= 1
                review_at = self._review(connection, review, changes)
            subject.due_at = self._due_at(connection, subject, review_at, now_s)
        self._write(connection, changes, now_s)
        save_subjects(connection, updated)
        return failures

    def _recall_hours(self, connection: Connection, subjects: list[SubjectRow]) -> None:
        """The live path keeps none in memory. One query for many costs less than two for each."""
        caches = ((subject, self._caches.get(subject.id)) for subject in subjects)
        wanted = [
            (row, cache.hours) for row, cache in caches if cache and not cache.hours and cache.holds_for(row)
        ]
        recall_hours(connection, wanted)

    def _needs_its_day(self, subject: SubjectRow, epochs: Collection[str], refresh_minutes: int) -> bool:
        """Whether the day is about to be summarised, and is not in memory."""
        cache, labelling = self._caches.get(subject.id), subject.progress.labelling
        if (cache and cache.logs and cache.holds_for(subject)) or labelling.is_recomputing:
            return False
        is_due = refresh_minutes == 1 if subject.id in epochs else labelling.waiting is not None
        return is_due or subject.journaled > 0

    def _update(
        self,
        connection: Connection,
        subject: SubjectRow,
        epochs: list[Epoch],
        journal: list[Entry],
        recalled: Recalled | None,
        refresh_minutes: int,
        turn: Turn,
        now_s: float,
    ) -> Changes:
        # Taken out first, so that a failure leaves no half-changed cache behind.
        cache = self._caches.pop(subject.id, None)
        apply_profile_records(subject, epochs, now_s)
        begins = subject.progress.labelling.needs_recompute
        # Later turns are left to `tick`, so that they do not slow the subject's own live records.
        stretch = turn.take(connection, subject) if begins or not epochs else None
        recomputing = begins or stretch is not None
        if cache is None or not cache.holds_for(subject) or recomputing:
            cache = WorkingSet(subject.token)
            self._live.forget(subject.id)
        had_journal = subject.journaled > 0
        update = SubjectUpdate(
            connection, subject, cache, self._settings, now_s, None if recomputing else recalled
        )
        # The figures of a subject whose day was put off are behind their newest minute.
        is_told = self._publish_latest and subject.progress.labelling.waiting is None
        told = subject.latest() if is_told else None
        changes = update.run(epochs, refresh_minutes, stretch, journal)
        waiting = subject.progress.labelling.waiting
        if self._publish_latest and waiting is None and (latest := subject.latest()) and latest != told:
            changes.put_latest(latest)
        if waiting is not None and len(range(*waiting)) >= self._settings.refresh_minutes:
            self._put_off[subject.id] = None
        else:
            self._put_off.pop(subject.id, None)
        # Not while a batch is applied: behind a backlog, the other devices' data may still be on its way.
        if not epochs and now_s >= self._listening_from(now_s):
            Watch(connection, subject, self._settings, now_s).time(changes)
        if recomputing or had_journal or changes.upserts or changes.deletes or changes.decisions:
            subject.token = cache.token = new_token()
            cache.journaled = 0
            self._live.forget(subject.id)
            self._hand_over(subject.id, cache, update)
        if subject.id in self._live:
            cache.shrink()
        else:
            update.shrink_context()
        self._caches[subject.id] = cache
        if len(self._caches) > self._settings.cached_subjects:
            self._live.forget(self._caches.popitem(last=False)[0])
        return changes

    def _hand_over(self, subject: str, cache: WorkingSet, update: SubjectUpdate) -> None:
        if len(self._caches) + 1 < self._settings.large_fleet:
            return
        try:
            self._live.follow(subject, cache, update)
        except DBAPIError:
            raise
        except Exception:
            _log.exception("the live path cannot follow a subject, who stays with the reference")

    def _review(self, connection: Connection, review: Review, changes: Changes) -> float | None:
        """Returns when the next review is due. A failed one costs no minute, and is tried again later."""
        found = Changes()
        try:
            review.run(connection, found)
        except DBAPIError:
            raise
        except Exception as error:
            _reason(error)
            return review.postpone()
        changes.extend(found)
        return review.due_at()

    def _listening_from(self, now_s: float) -> float:
        """After our own downtime every device seems silent, so each gets time to reconnect."""
        return self._started_at + _RECONNECT_S if self._started_at <= now_s else now_s

    def _due_at(
        self, connection: Connection, subject: SubjectRow, review_at: float | None, now_s: float
    ) -> float | None:
        progress = subject.progress
        if progress.labelling.is_recomputing:
            return now_s
        look_at = Watch(connection, subject, self._settings, now_s).next_look()
        times = [None if look_at is None else max(look_at, self._listening_from(now_s))]
        # On the live path, a routine review waits for the day's next refresh.
        self._live.look_again_at(
            subject.id, _earliest([*times, review_at if progress.reviews.review_soon else None])
        )
        times.append(review_at)
        times += [closes_at(progress, kind) for kind in progress.open.open_bouts]
        # While data streams in, its next minute does this work, in the process that has the cache.
        paused_at = (subject.glance.heard_at or 0) + PAUSE_S
        if progress.open.day_open_until is not None:
            times.append(max(60.0 * progress.open.day_open_until, paused_at))
        if progress.labelling.waiting is not None:
            times.append(paused_at)
        return _earliest(times)

    def _write(self, connection: Connection, changes: Changes, now_s: float) -> None:
        changes.write(connection, now_s, self._publish)
        for alert, withheld in changes.decisions:
            if withheld is not None:
                metrics.WITHHELD.labels(withheld).inc()
                continue
            metrics.ALERTS.labels(alert.type).inc()
            if rule_for(alert.type).for_wearer and not self._settings.as_live:
                metrics.ALERT_LATENCY.observe(max(0.0, now_s - alert.time.timestamp()))


def _earliest(times: list[float | None]) -> float | None:
    return min((time for time in times if time is not None), default=None)


def _reason(error: Exception) -> str:
    if isinstance(error, UserError):
        return str(error)
    _log.error("the behaviour stage failed for one subject", exc_info=error)
    return f"the behaviour stage failed with {type(error).__name__}: {str(error)[:200]}"
