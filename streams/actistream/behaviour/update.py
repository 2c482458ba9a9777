"""One subject's share of a batch: from new epochs, or the passing of time, to changed rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from actimodels.compiled import kernel
from actimodels.daily.eva import NO_CLASS
from actimodels.minutes import Minutes, MinuteState
from actimodels.rest.sitting import sitting
from actimodels.rest.wear import provisional
from actistream import metrics
from actistream.behaviour.alerts.views import Arrival, NewMinutes, Vigil, Window
from actistream.behaviour.alerts.watch import Watch
from actistream.behaviour.day_log import DayLog
from actistream.behaviour.days import Days
from actistream.behaviour.history import History
from actistream.behaviour.labels import Labelled, Labels
from actistream.behaviour.plausibility import check_zone
from actistream.behaviour.recomputing import Stretch, Turn
from actistream.behaviour.review import mark_stale
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.sources import WHOLE_ENOUGH_SECONDS
from actistream.behaviour.working_set import Recalled, WorkingSet
from actistream.clock import minute_of
from actistream.epochs import Epoch, Measured, Notice, PulsePiece
from actistream.records import DailyTotals, ProfileUpdate
from actistream.results.day import Day
from actistream.store.changes import Changes
from actistream.store.journal import Entry
from actistream.store.notices import put_notice
from actistream.store.subjects import State, SubjectRow

# More new minutes than this at once is an upload, whose review should not wait for the hour.
_UPLOAD_MINUTES = 15
RECENT_MINUTES = 5
# A stream that is silent for so long has paused.
PAUSE_S = 90
_WALKING_STEPS = 5
_DAILY_DELAY_S = 86_400
_ALL_DAYS = 100_000
_LATE, _REPEATED = metrics.LATE.labels("behaviour"), metrics.REPEATED.labels("behaviour")


class Handover(NamedTuple):
    """What the live path goes on from. The window ends with the newest minute.

    The log is of that minute's day, or None if the day has ended.
    """

    history: History
    log: DayLog | None
    window: Window
    vigil: Vigil


def apply_profile_records(subject: SubjectRow, epochs: Sequence[Epoch], now_s: float) -> None:
    for epoch in epochs:
        if isinstance(epoch, ProfileUpdate):
            given = {name: getattr(epoch, name) for name in ("timezone", "age", "resting_hr", "simulated")}
            zone = subject.profile.timezone
            if zone and not _is_bare_offset(zone) and _is_bare_offset(epoch.timezone or ""):
                del given["timezone"]
            changes = {name: value for name, value in given.items() if value is not None}
            subject.change_profile(
                changes, minute_of(epoch.start) if epoch.start else int(now_s // 60), now_s
            )


def _is_bare_offset(zone: str) -> bool:
    """Such a zone, read from a file, knows no daylight saving, so it must not replace a real one."""
    return zone.startswith("Etc/")


def _around(spans: list[range]) -> range:
    if len(spans) == 1:
        return spans[0]
    return range(min(span.start for span in spans), max(span.stop for span in spans))


def _arrival(epoch: Measured, minutes: range, delay_s: float | None) -> Arrival:
    return Arrival(epoch.device, None if isinstance(epoch, PulsePiece) else epoch.placement, minutes, delay_s)


@kernel
def newest_known(
    minutes: Minutes, intensity: NDArray[np.int8], labels: Labels, start: int, stop: int
) -> tuple[int, int]:
    """The last index in that range with movement, and the last with a pulse; -1 for none."""
    movement = pulse = -1
    for index in range(start, stop):
        if minutes[index]["seconds"] >= WHOLE_ENOUGH_SECONDS and intensity[index] != NO_CLASS:
            movement = index
        if labels[index]["bpm_measured"]:
            pulse = index
    return movement, pulse


class SubjectUpdate:
    def __init__(
        self,
        connection: Connection,
        subject: SubjectRow,
        cache: WorkingSet,
        settings: BehaviourSettings,
        now_s: float,
        recalled: Recalled | None = None,
    ) -> None:
        recalled = recalled or Recalled()
        cache.hours |= recalled.hours
        self._subject = subject
        self._labelling = subject.progress.labelling
        self._now_s = now_s
        self._history = History(
            connection, subject, settings, cache.hours, cache.thresholds, recalled.sketches
        )
        self._logs = cache.logs
        self._days = Days(self._history, cache.logs, recalled)
        self._watch = Watch(connection, subject, settings, now_s)
        self._changes = Changes()
        self._provisional: int | None = None
        self._moving_now = False
        self._has_totals = False
        self._newest: Window | None = None
        self._near: set[int] = set()

    def run(
        self,
        epochs: Sequence[Epoch],
        refresh_minutes: int,
        stretch: Stretch | None = None,
        journal: Sequence[Entry] = (),
    ) -> Changes:
        """`stretch` is rebuilt too, and needs an empty cache. The caller deletes the `journal`."""
        labelling, history, changes = self._labelling, self._history, self._changes
        if labelling.needs_recompute:
            stretch = Turn(_ALL_DAYS).take(history.connection, self._subject)
        # 1. Store the new minutes.
        journaled = self._merge(journal)
        # Readers have seen a revision for each of the journal's epochs.
        advance, self._subject.journaled = self._subject.journaled + 1, 0
        new = self._store(epochs)
        history.save(changes)
        if labelling.waiting is not None:
            new.insert(0, range(*labelling.waiting))
        may_wait = epochs and stretch is None and not journal
        labelling.waiting = self._may_wait(new, refresh_minutes) if may_wait else None
        if labelling.waiting is not None:
            return changes
        upload = stretch is not None or self._has_totals or sum(map(len, new)) > _UPLOAD_MINUTES
        is_only_merged = bool(journaled) and not new and stretch is None
        glance, new = self._subject.glance, journaled + new
        sat_minutes = glance.sat_minutes

        # 2. Learn from the days that have ended, and label again what was labelled by other thresholds.
        outdated = [] if stretch is None else history.spans_with_data(stretch.hours)
        outdated += history.learn_from(outdated + new)
        if stretch is not None:
            self._days.touch_stored(stretch)
        for labelled, valid in self._days.relabel(outdated) if outdated else ():
            self._note_newest(labelled, valid)
            if valid.stop == history.extent.stop:
                self._note_state(self._window(labelled, valid))

        # 3. Label the new minutes, with the neighbours whose wear or sleep they may decide.
        windows = [self._window(labelled, valid) for labelled, valid in self._days.relabel(new)]
        for window in windows:
            self._note_newest(window.labelled, window.valid)
            if window.valid.stop == history.extent.stop:
                self._note_state(window)
                self._newest = window

        # 4. Show them to the alert rules.
        if windows:
            self._watch.minutes(NewMinutes(windows, self._moving_now), changes)

        # 5. Revise days and bouts, and leave word for the review.
        revised = self._days.summarise(changes, self._now_s, self._provisional, advance)
        for day, remains in revised:
            self._note_day(day, remains, upload, new)
        if upload or any(day.closed for day, _ in revised):
            check_zone(history, self._now_s)
        self._note_open_bout()
        if is_only_merged and glance.state == "sitting":
            # It was counted when the minute came, from a bout that time may have closed since.
            glance.sat_minutes = sat_minutes
        history.learning.save(changes)

        self._near = {history.extent.stop - 1, *(minutes.stop - 1 for minutes in new[-1:])}
        history.keep_only_near(self._near)
        self._days.keep_only_near(self._near)
        return changes

    def shrink_context(self) -> None:
        """After `run`, have the cached hours take less memory, but for those that the next epoch may join."""
        if self._near:
            self._history.shrink_but_for(self._near)

    def preview(self, journal: Sequence[Entry]) -> Changes:
        """The days and bouts that the journal would change, for a reader. It raises no alert."""
        for labelled, valid in self._days.relabel(self._merge(journal)):
            self._note_newest(labelled, valid)
        self._days.summarise(self._changes, self._now_s, self._provisional, journal[-1].number)
        return self._changes

    def handover(self) -> Handover | None:
        """After `run`. None unless that labelled the newest minute, and the rules keep a vigil."""
        window, history = self._newest, self._history
        if window is None or self._labelling.is_recomputing:
            return None
        log = self._logs.get(history.local_time.date_of(window.valid.stop - 1))
        if log and (not log.ready or log.stored_hash is None or self._now_s >= 60 * log.span.stop):
            log = None
        vigil = self._watch.vigil(window)
        return None if vigil is None else Handover(history, log, window, vigil)

    def _merge(self, journal: Sequence[Entry]) -> list[range]:
        """Returns the minutes from the first that the journal changes to the last."""
        changed: list[range] = []
        look = self._watch.look
        for entry in journal:
            epoch, own = self._history.add_journaled(entry)
            if own:
                look.now_s = entry.heard_at
                self._watch.arrival(
                    _arrival(epoch, _around(own), epoch.source.delay_s if epoch.source else None)
                )
                changed += own
        look.now_s = self._now_s
        return [_around(changed)] if changed else []

    def _store(self, epochs: Sequence[Epoch]) -> list[range]:
        new: list[range] = []
        for epoch in epochs:
            if isinstance(epoch, ProfileUpdate):
                continue
            if isinstance(epoch, Notice):
                progress = self._subject.progress
                put_notice(progress, epoch.kind, epoch.device, epoch.minute, epoch.message, self._now_s)
                continue
            if isinstance(epoch, DailyTotals):
                self._store_daily(epoch)
                continue
            newest = self._history.extent.stop
            changed = self._history.add(epoch, self._now_s)
            if not changed:
                _REPEATED.inc()
                continue
            minutes = _around(changed)
            if minutes.start < newest - RECENT_MINUTES:
                _LATE.inc()
            self._note_arrival(epoch, minutes, epoch.source.delay_s if epoch.source else None)
            new += changed
        return new

    def _store_daily(self, record: DailyTotals) -> None:
        days = self._history.add_daily(record, self._now_s)
        if not days:
            _REPEATED.inc()
            return
        self._has_totals = True
        for day in days:
            self._days.revise_total(day)
        first, last = map(self._history.local_time.minutes_of, (days[0], days[-1]))
        stop = min(last.stop, int(self._now_s // 60) + 1)
        delay_s = record.source.delay_s if record.source else None
        self._note_arrival(record, range(min(first.start, stop - 1), stop), delay_s or _DAILY_DELAY_S)

    def _note_arrival(self, epoch: Measured, minutes: range, delay_s: float | None) -> None:
        self._watch.arrival(_arrival(epoch, minutes, delay_s))
        self._subject.glance.heard_at = self._now_s

    def _may_wait(self, new: list[range], refresh_minutes: int) -> tuple[int, int] | None:
        """The new minutes, if `refresh_minutes` lets them wait for more and no alert can be among them."""
        if not new or self._has_totals:
            return None
        first, stop = min(minutes.start for minutes in new), self._history.extent.stop
        if stop - first >= refresh_minutes:
            return None
        return None if self._watch.is_urgent(range(first, stop)) else (first, stop)

    def _note_newest(self, labelled: Labelled, valid: range) -> None:
        labelling, fused, part = self._labelling, labelled.fused, labelled.part(valid)
        movement, pulse = newest_known(fused.minutes, fused.intensity, labelled.labels, part.start, part.stop)
        if movement >= 0:
            labelling.newest_movement = max(labelling.newest_movement or 0, labelled.span.start + movement)
        if pulse >= 0:
            labelling.newest_pulse = max(labelling.newest_pulse or 0, labelled.span.start + pulse)
        if valid.stop == self._history.extent.stop:
            self._provisional = provisional(fused.minutes, fused.worn)

    def _window(self, labelled: Labelled, valid: range) -> Window:
        return Window(labelled, valid, *sitting(labelled.fused.minutes))

    def _note_state(self, window: Window) -> None:
        """What the subject is doing now. The window ends with their newest minute."""
        labelled, glance = window.labelled, self._subject.glance
        minutes = labelled.fused.minutes
        # A minute's pulse arrives before its movement, and its first seconds before the rest.
        behind = labelled.span.stop - 1 - (self._labelling.newest_movement or 0)
        index = len(minutes) - 1 - (behind if behind <= RECENT_MINUTES else 0)
        self._moving_now = any(steps >= _WALKING_STEPS for steps in minutes["steps"][index + 1 :].tolist())
        label = labelled.labels[index]
        awake: State = "sitting" if label["sitting"] else "active" if label["class_plus_one"] else "awake"
        state: State = "asleep" if label["in_bed"] else awake
        if label["state"] == MinuteState.NOT_WORN:
            state = "not_worn"
        if state == "asleep" and window.safe[index] and not self._watch.look.knows_zone:
            state = "sitting"
        self._labelling.sat_minutes = int(window.sat[index])
        glance.state, glance.sat_minutes = state, self._labelling.sat_minutes if state == "sitting" else None

    def _note_day(self, day: Day, remains: bool, upload: bool, new: list[range]) -> None:
        late = any(minutes.stop < self._now_s / 60 - _UPLOAD_MINUTES for minutes in new)
        # A day that closes as data streams in waits its turn, or all reviews would fall on midnight.
        mark_stale(self._subject.progress.reviews, day.date, day.closed, soon=upload or late or not new)
        glance = self._subject.glance
        if not remains and day.date == glance.date:
            glance.steps = glance.mvpa_minutes = None
        if remains and day.date == self._history.local_time.date_of(self._history.extent.stop - 1):
            glance.date, glance.steps = day.date, day.steps
            glance.mvpa_minutes = day.heart.target_minutes if day.mvpa.minutes is None else day.mvpa.minutes

    def _note_open_bout(self) -> None:
        glance, began = self._subject.glance, self._subject.progress.open.open_bouts.get("sedentary")
        if glance.state == "sitting" and began is not None:
            glance.sat_minutes = (self._labelling.newest_movement or 0) + 1 - began
