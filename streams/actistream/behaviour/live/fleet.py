"""The subjects that the live path follows: their slots, and the way from epochs to rows in the store."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import inf

import numpy as np
from sqlalchemy import Connection

from actistream.behaviour.day_log import BOUT_TYPES
from actistream.behaviour.live.advance import STATES, Desk, advance
from actistream.behaviour.live.arrivals import ArrivalsBuilder, last_minute_of
from actistream.behaviour.live.priming import Sender, begin_vigil, prime
from actistream.behaviour.live.tables import (
    BOUT_CHANGE,
    MOST_BOUT_CHANGES,
    OPEN,
    OUTCOME,
    RETRACTED,
    Rules,
    Tables,
)
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.update import PAUSE_S, SubjectUpdate
from actistream.behaviour.working_set import WorkingSet
from actistream.clock import time_of
from actistream.epochs import Epoch, encode_epoch
from actistream.results.latest import LatestMinute
from actistream.store.changes import Changes
from actistream.store.journal import JournalWrite, lock_journals
from actistream.store.results import as_bout

_FIRST_SLOTS = 64


def next_refresh(subject: str, from_minute: int, every_minutes: int) -> int:
    """Each subject has a minute of their own, so that the load is even."""
    return from_minute + (zlib.crc32(subject.encode()) - from_minute) % every_minutes


@dataclass(slots=True)
class _Followed:
    """The day is to be stored at `refresh_minute`, and the rules must have a look by `due_at`."""

    slot: int
    cache: WorkingSet
    sender: Sender
    date: date
    refresh_minute: int
    due_at: float


class LiveFleet:
    """A subject's state holds while their row has the token and the journal that their cache has."""

    def __init__(self, settings: BehaviourSettings, publish_latest: bool = False) -> None:
        self._publish_latest = publish_latest
        self._refresh_minutes = settings.fleet_refresh_minutes
        mvpa_minutes, mvpa_dip = settings.mvpa_bout_minutes, settings.mvpa_dip_minutes
        self._rules = Rules(
            settings.count_rule == "troiano",
            settings.break_steps,
            settings.heart_gap_minutes,
            (settings.sedentary_bout_minutes, mvpa_minutes, mvpa_minutes),
            (0, mvpa_dip, mvpa_dip),
        )
        self._followed: dict[str, _Followed] = {}
        # The first minute that could bring a nudge. It is known of more subjects, as just after midnight.
        self._alert_from: dict[str, int] = {}
        self._tables, self._desk = Tables.with_room_for(0), Desk.empty()
        self._free: list[int] = []

    def __contains__(self, subject: str) -> bool:
        return subject in self._followed

    def follow(self, subject: str, cache: WorkingSet, update: SubjectUpdate) -> None:
        """Go on from an update of the reference, if that is possible."""
        if (handover := update.handover()) is None:
            return
        history, log, window, vigil = handover
        slot = self._free[-1] if self._free else self._grow()
        if (alert_from := begin_vigil(self._tables, slot, vigil, window)) is None:
            return
        self._alert_from[subject] = alert_from
        if log is None or (sender := prime(self._tables, slot, history, log, window.labelled)) is None:
            return
        refresh_minute = next_refresh(subject, history.extent.stop, self._refresh_minutes)
        self._followed[subject] = _Followed(self._free.pop(), cache, sender, log.date, refresh_minute, inf)

    def look_again_at(self, subject: str, due_at: float | None) -> None:
        """Have the subject's row fall due by then, however their minutes stream."""
        if followed := self._followed.get(subject):
            followed.due_at = inf if due_at is None else due_at

    def forget(self, subject: str) -> None:
        self._alert_from.pop(subject, None)
        if followed := self._followed.pop(subject, None):
            self._free.append(followed.slot)

    def foresees(self, subject: str) -> bool:
        return subject in self._alert_from

    def foresee(self, subject: str, alert_from: int) -> None:
        """For a subject whom it does not follow yet."""
        self._alert_from.setdefault(subject, alert_from)

    def may_wait(self, epoch: Epoch) -> bool:
        """Whether no nudge can depend on it. Any thread may ask."""
        minute = last_minute_of(epoch)
        return minute is not None and minute < self._alert_from.get(epoch.subject, 0)

    def take(
        self, connection: Connection, epochs: Mapping[str, Sequence[Epoch]], now_s: float, changes: Changes
    ) -> dict[str, bool]:
        """Journal all of a subject's epochs or none. Returns those taken, and whether their day is due."""
        offered = [subject for subject in epochs if subject in self._followed]
        if not offered:
            return {}
        # 1. Lock all the batch's subjects at once, in the usual order, and gather the rows of ours.
        stored, builder = lock_journals(connection, epochs), ArrivalsBuilder()
        batch: list[tuple[str, _Followed]] = []
        for subject in offered:
            followed, own = self._followed[subject], epochs[subject]
            cache = followed.cache
            is_current = stored.get(subject) == (cache.token, cache.journaled)
            if is_current and builder.add(followed.slot, followed.sender, own):
                batch.append((subject, followed))
                # Now, so that a failure from here on leaves a state that no longer matches its row.
                cache.journaled += len(own)

        # 2. Run the kernel.
        outcomes, bouts = np.zeros(len(batch), OUTCOME), np.empty(MOST_BOUT_CHANGES * len(batch), BOUT_CHANGE)
        count = advance(self._tables, builder.build(), self._rules, float(now_s), self._desk, outcomes, bouts)

        # 3. Write what it took.
        taken, write = {}, JournalWrite()
        for (subject, followed), outcome in zip(batch, outcomes.tolist(), strict=True):
            is_taken, newest, state, sat_minutes, steps, mvpa, self._alert_from[subject] = outcome
            own, cache = epochs[subject], followed.cache
            if not is_taken:
                cache.journaled -= len(own)
                self.forget(subject)
                continue
            taken[subject] = newest >= followed.refresh_minute
            for number, epoch in enumerate(own, cache.journaled + 1 - len(own)):
                write.entries.append((subject, number, newest, now_s, encode_epoch(epoch)))
            state, sat_minutes = STATES[state], None if sat_minutes < 0 else sat_minutes
            steps, mvpa = None if steps < 0 else steps, None if mvpa < 0 else mvpa
            due_at = min(now_s + PAUSE_S, followed.due_at)
            write.glances.append(
                (subject, cache.journaled, due_at, now_s, newest, state, sat_minutes, steps, mvpa)
            )
            if self._publish_latest:
                changes.put_latest(
                    LatestMinute(subject, time_of(newest), state, sat_minutes, followed.date, steps, mvpa)
                )
        write.save(connection)
        for position, kind, start, stop, status in bouts[:count].tolist():
            subject, followed = batch[position]
            is_open, is_retracted = bool(status & OPEN), bool(status & RETRACTED)
            changes.put_bout(as_bout(subject, BOUT_TYPES[kind], start, stop, is_open, is_retracted))
            log = followed.cache.logs[followed.date]
            log.note_bout(BOUT_TYPES[kind], start, start if is_retracted else stop, is_open)
        return taken

    def _grow(self) -> int:
        """Returns a free slot. Memory is not resident until its slots are used."""
        count = len(self._tables.states)
        larger = Tables.with_room_for(max(2 * count, _FIRST_SLOTS))
        for old, new in zip(self._tables, larger, strict=True):
            new[:count].view(np.uint8)[:] = old.view(np.uint8)
        self._tables = larger
        self._free = list(range(len(larger.states) - 1, count - 1, -1))
        return self._free[-1]
