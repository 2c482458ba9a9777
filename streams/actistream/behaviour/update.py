"""One subject's share of a batch: from new epochs, or the passing of time, to changed rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from actimodels.daily.eva import NO_CLASS
from actimodels.minutes import MinuteState
from actimodels.rest.sitting import sitting
from actimodels.rest.wear import provisional
from actistream import metrics
from actistream.behaviour import silence
from actistream.behaviour.crossings import Crossing, find_crossings
from actistream.behaviour.day_log import DayLog
from actistream.behaviour.days import Days
from actistream.behaviour.history import History
from actistream.behaviour.hour import Hour
from actistream.behaviour.labels import Labelled
from actistream.behaviour.nudges import Nudges, note_responses
from actistream.behaviour.review import note_revised
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.sources import WHOLE_ENOUGH_SECONDS
from actistream.clock import minute_of
from actistream.epochs import Epoch, PulsePiece
from actistream.records import ProfileUpdate
from actistream.results.day import Day
from actistream.store.changes import Changes
from actistream.store.subjects import SubjectRow

# More new minutes than this at once is an upload, whose review should not wait for the hour.
_UPLOAD_MINUTES = 15
_RECENT_MINUTES = 5
_WALKING_STEPS = 5
_STATE_NAMES = {MinuteState.NOT_WORN: "not_worn", MinuteState.ASLEEP: "asleep"}
_LATE, _REPEATED = metrics.LATE.labels("behaviour"), metrics.REPEATED.labels("behaviour")


@dataclass(slots=True)
class SubjectCache:
    """What is worth keeping between batches. It holds while the subject's row has the same token."""

    token: int
    hours: dict[int, Hour] = field(default_factory=dict)
    logs: dict[date, DayLog] = field(default_factory=dict)
    settled_nudges: set[tuple[int, int]] = field(default_factory=set)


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


def _is_premature(crossing: Crossing, labelled: Labelled) -> bool:
    """Whether the newest minute, still unfinished, reaches the limit only by being rounded up."""
    seconds = labelled.fused.minutes["seconds"]
    if crossing.minute != labelled.span.stop - 1 or seconds[-1] == 60:
        return False
    first = crossing.start - labelled.span.start
    sliver = first > 0 and seconds[first - 1] < WHOLE_ENOUGH_SECONDS
    return int(seconds[max(0, first - sliver) :].sum()) < crossing.limit * 60 - 1


class SubjectUpdate:
    def __init__(
        self,
        connection: Connection,
        subject: SubjectRow,
        cache: SubjectCache,
        settings: BehaviourSettings,
        now_s: float,
    ) -> None:
        self._subject = subject
        self._progress = subject.progress
        self._settings = settings
        self._now_s = now_s
        self._history = History(connection, subject, settings, cache.hours)
        self._days = Days(self._history, cache.logs)
        self._nudges = Nudges(self._history, cache.settled_nudges, now_s)
        self._changes = Changes()
        self._provisional: int | None = None
        self._moving_now = False

    def run(self, epochs: Sequence[Epoch], refresh_minutes: int) -> Changes:
        progress, history, changes = self._progress, self._history, self._changes
        # 1. Store the new minutes.
        new = self._store(epochs)
        history.save(changes)
        if progress.waiting is not None:
            new.insert(0, range(*progress.waiting))
        progress.waiting = self._may_wait(new, refresh_minutes) if epochs else None
        if progress.waiting is not None:
            return changes

        # 2. Label them, with the neighbours whose wear or sleep they may decide.
        recomputing, progress.needs_recompute = progress.needs_recompute, False
        if recomputing:
            self._days.touch_stored()
            for labelled, valid in self._days.relabel(history.spans_with_data()):
                self._note_newest(labelled, valid)
                if valid.stop == history.extent.stop:
                    self._note_state(labelled, *self._sitting(labelled))
        windows = list(self._days.relabel(new))
        for labelled, valid in windows:
            self._note_newest(labelled, valid)
            self._watch_sitting(labelled, valid)

        # 3. Nudge, and note how earlier nudges were taken.
        self._nudges.decide(changes, self._moving_now)
        for labelled, valid in windows:
            note_responses(progress, labelled, valid, changes)

        # 4. Revise days and bouts, and leave word for the review.
        upload = recomputing or sum(map(len, new)) > _UPLOAD_MINUTES
        for day, remains in self._days.summarise(changes, self._now_s, self._provisional):
            self._note_day(day, remains, upload, new)
        self._note_open_bout()

        near = {history.extent.stop - 1, *(minutes.stop - 1 for minutes in new[-1:])}
        history.keep_only_near(near)
        self._days.keep_only_near(near)
        return changes

    def _store(self, epochs: Sequence[Epoch]) -> list[range]:
        new: list[range] = []
        for epoch in epochs:
            if isinstance(epoch, ProfileUpdate):
                continue
            newest = self._history.extent.stop
            changed = self._history.add(epoch)
            if not changed:
                _REPEATED.inc()
                continue
            minutes = range(changed[0].start, changed[-1].stop)
            if minutes.start < newest - _RECENT_MINUTES:
                _LATE.inc()
            placement = None if isinstance(epoch, PulsePiece) else epoch.placement
            silence.hear(self._progress, epoch.device, placement, minutes, self._now_s)
            self._subject.glance["heard_at"] = self._now_s
            new += changed
        return new

    def _may_wait(self, new: list[range], refresh_minutes: int) -> tuple[int, int] | None:
        """The new minutes, if `refresh_minutes` lets them wait for more and no nudge can be among them."""
        if not new or self._progress.needs_recompute:
            return None
        first, stop = min(minutes.start for minutes in new), self._history.extent.stop
        if stop - first >= refresh_minutes:
            return None
        sat_minutes = max(self._progress.sat_minutes, self._subject.glance["sat_minutes"] or 0)
        longest_sit = sat_minutes + stop - first + 1
        return None if self._nudges.may_be_due(stop - longest_sit, longest_sit) else (first, stop)

    def _note_newest(self, labelled: Labelled, valid: range) -> None:
        progress, fused, part = self._progress, labelled.fused, labelled.part(valid)
        whole = (fused.minutes["seconds"][part] >= WHOLE_ENOUGH_SECONDS) & (fused.intensity[part] != NO_CLASS)
        if len(with_movement := whole.nonzero()[0]):
            progress.newest_movement = max(
                progress.newest_movement or 0, valid.start + int(with_movement[-1])
            )
        if len(with_pulse := labelled.labels["bpm_measured"][part].nonzero()[0]):
            progress.newest_pulse = max(progress.newest_pulse or 0, valid.start + int(with_pulse[-1]))
        if valid.stop == self._history.extent.stop:
            self._provisional = provisional(fused.minutes, fused.worn)

    def _sitting(self, labelled: Labelled) -> tuple[NDArray[np.int16], NDArray[np.bool_]]:
        if not self._nudges.knows_zone:
            labelled.fused.minutes["usual_sleep"] = False
        return sitting(labelled.fused.minutes)

    def _watch_sitting(self, labelled: Labelled, valid: range) -> None:
        part = labelled.part(valid)
        sat, safe = self._sitting(labelled)
        crossings = find_crossings(sat[part], safe[part], valid.start, self._nudges.policy.sitting_limits)
        self._nudges.consider([crossing for crossing in crossings if not _is_premature(crossing, labelled)])
        if valid.stop == self._history.extent.stop:
            self._note_state(labelled, sat, safe)

    def _note_state(self, labelled: Labelled, sat: NDArray[np.int16], safe: NDArray[np.bool_]) -> None:
        """What the subject is doing now. `labelled` ends with their newest minute."""
        minutes = labelled.fused.minutes
        # A minute's pulse arrives before its movement, and its first seconds before the rest.
        behind = labelled.span.stop - 1 - (self._progress.newest_movement or 0)
        index = len(minutes) - 1 - (behind if behind <= _RECENT_MINUTES else 0)
        self._moving_now = bool((minutes["steps"][index + 1 :] >= _WALKING_STEPS).any())
        label = labelled.labels[index]
        awake = "sitting" if label["sitting"] else "active" if label["class_plus_one"] else "awake"
        state = _STATE_NAMES.get(MinuteState(label["state"]), awake)
        if state == "asleep" and safe[index] and not self._nudges.knows_zone:
            state = "sitting"
        sat_minutes = self._progress.sat_minutes = int(sat[index])
        self._subject.glance.update(state=state, sat_minutes=sat_minutes if state == "sitting" else None)

    def _note_day(self, day: Day, remains: bool, upload: bool, new: list[range]) -> None:
        progress, glance = self._progress, self._subject.glance
        late = any(minutes.stop < self._now_s / 60 - _UPLOAD_MINUTES for minutes in new)
        # A day that closes as data streams in waits its turn, or all reviews would fall on midnight.
        progress.review_soon |= upload or late or not new
        note_revised(
            progress, day.date, months_too=day.closed or progress.review_soon or not progress.reviewed_at
        )
        if remains and day.date == self._history.local_time.date_of(self._history.extent.stop - 1):
            mvpa = day.heart.target_minutes if day.mvpa.minutes is None else day.mvpa.minutes
            glance.update(date=day.date, steps=day.steps, mvpa_minutes=mvpa)

    def _note_open_bout(self) -> None:
        progress, glance = self._progress, self._subject.glance
        if glance["state"] == "sitting" and "sedentary" in progress.open_bouts:
            glance["sat_minutes"] = (progress.newest_movement or 0) + 1 - progress.open_bouts["sedentary"]
