"""Keeps a subject's days and bouts up to date. Only the days that a change can reach are touched."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

import msgspec

from actimodels.daily.bouts import Run
from actistream.behaviour.day_log import BOUT_TYPES, DayLog
from actistream.behaviour.day_summary import DaySummary, pack_span
from actistream.behaviour.history import History
from actistream.behaviour.labels import Labelled, joined, overlap, with_context
from actistream.behaviour.local_time import MINUTES_A_DAY
from actistream.behaviour.midnight import overlapping_bouts, reaches_end, reaches_start
from actistream.behaviour.plausibility import check_day, check_hours
from actistream.behaviour.recomputing import Stretch
from actistream.behaviour.resting import RestingRates, usable_low
from actistream.behaviour.revisions import first_revision, retraction_revision
from actistream.behaviour.working_set import Recalled
from actistream.results.bout import BoutType
from actistream.results.day import Day
from actistream.store.changes import Changes
from actistream.store.hours import read_bouts_begun, read_dates, read_hour_numbers, read_stored_day
from actistream.store.progress import SubjectProgress
from actistream.store.results import as_bout

# A bout stays open for this long after its data stops.
OPEN_MINUTES = 15
_CHECK_MINUTES = 15


def newest_for(progress: SubjectProgress, kind: BoutType) -> int:
    """The newest minute that could have ended a bout of this kind."""
    labelling = progress.labelling
    return (labelling.newest_pulse if kind == "heart_mvpa" else labelling.newest_movement) or 0


def closes_at(progress: SubjectProgress, kind: BoutType) -> float:
    return 60.0 * (newest_for(progress, kind) + 1 + OPEN_MINUTES)


class Days:
    """Lives for one transaction; `cache` may outlive it. Call `relabel` and `touch`, then `summarise`."""

    def __init__(self, history: History, cache: dict[date, DayLog], recalled: Recalled | None = None) -> None:
        self._recalled = recalled or Recalled()
        self._history = history
        self._open = history.subject.progress.open
        self._local_time = history.local_time
        self._logs = cache
        self._kept = set(cache)
        self._resting = RestingRates(history)
        self._changed: dict[date, range] = {}
        self._touched: set[date] = set()

    def relabel(self, spans: Iterable[range]) -> Iterator[tuple[Labelled, range]]:
        """Relabel all that depends on those minutes, oldest first; yield each part and where it holds."""
        for affected in joined(overlap(with_context(span), self._history.extent) for span in spans):
            parts = [affected]
            if len(affected) > MINUTES_A_DAY:
                dates = self._local_time.dates_in(affected)
                parts = [overlap(affected, self._local_time.minutes_of(day)) for day in dates]
            for part in parts:
                labelled = self._history.label(part)
                if labelled is not None:
                    for day in self._local_time.dates_in(part):
                        self._patch(day, labelled, overlap(part, self._local_time.minutes_of(day)))
                    yield labelled, part

    def _patch(self, day: date, labelled: Labelled, minutes: range) -> None:
        whole_day = minutes == overlap(self._local_time.minutes_of(day), self._history.extent)
        log = self._log(day, labelled=not whole_day)
        changed = log.take(labelled, minutes)
        # What a day that was not in memory held before is unknown.
        self._mark(day, changed if day in self._kept else minutes)

    def _mark(self, day: date, minutes: range) -> None:
        if minutes:
            before = self._changed.get(day, minutes)
            self._changed[day] = range(min(before.start, minutes.start), max(before.stop, minutes.stop))

    def touch(self, day: date) -> None:
        """Have a day summarised again although its minutes are unchanged."""
        self._touched.add(day)

    def revise_total(self, day: date) -> None:
        """A daily total has changed."""
        self.touch(day)
        if day in self._logs:
            self._logs[day].daily_total = self._history.daily_total(day)

    def summarise(
        self, changes: Changes, now_s: float, provisional: int | None, advance: int = 1
    ) -> list[tuple[Day, bool]]:
        """Write the days and bouts that changed; return those days, and whether each still exists.

        `provisional` is the count of the newest minutes that no wear rule has decided, if it has changed.
        A day's revision rises by `advance`.
        """
        self._follow_heart_rate()
        for day, changed in list(self._changed.items()):
            self._touch_neighbours(self._logs[day], changed)

        still_open = self._open
        self._touched.update(self._local_time.date_of(start) for start in still_open.open_bouts.values())
        if still_open.day_open_until is not None:
            self._touched.add(self._local_time.date_of(still_open.day_open_until - 1))
            # A daily total can come before its day has begun in the subject's zone.
            if now_s >= 60 * still_open.day_open_until and self._history.reaches_beyond_extent:
                self._touched.add(self._local_time.date_of(still_open.day_open_until))
        still_open.open_bouts, still_open.day_open_until = {}, None

        revised = []
        for day in sorted(self._touched | self._changed.keys()):
            log = self._ready(day)
            if not self._history.is_pruned(log.span):
                result = self._summarise(log, changes, now_s, provisional, advance)
                if result is not None:
                    revised.append(result)
        if closed := [day for day, remains in revised if remains and day.closed]:
            check_hours(self._history, closed, now_s)
        return revised

    def keep_only_near(self, minutes: set[int]) -> None:
        near = [with_context(range(minute, minute + 1)) for minute in minutes]
        for day, log in list(self._logs.items()):
            if not any(overlap(log.span, span) for span in near):
                del self._logs[day]

    def _follow_heart_rate(self) -> None:
        waiting = set(self._changed)
        while waiting:
            day = min(waiting)
            waiting.remove(day)
            log = self._log(day)
            was_ready = log.ready
            if self._resting.set_zone(log) or (not was_ready and log.zone_floor_bpm is not None):
                self._mark(day, log.span)
            log.follow_bouts()
            self.touch(day)
            for later in self._resting.days_that_follow(log):
                waiting.add(later)
                if later in self._logs:
                    self._logs[later].earlier_lows = None

    def _touch_neighbours(self, changed_log: DayLog, changed: range) -> None:
        log: DayLog | None = changed_log
        minutes = changed
        while log and reaches_start(log, minutes) and (log := self._log_at(log.span.start - 1)):
            self.touch(log.date)
            minutes = log.span[-1:]
        log, minutes = changed_log, changed
        while log and reaches_end(log, minutes) and (log := self._log_at(log.span.stop)):
            self.touch(log.date)
            log.joined_starts.clear()
            minutes = log.span[:1]

    def _log_at(self, minute: int) -> DayLog | None:
        return self._ready(self._local_time.date_of(minute)) if minute in self._history.extent else None

    def _ready(self, day: date) -> DayLog:
        log = self._log(day)
        if not log.ready:
            self._resting.set_zone(log)
            log.follow_bouts()
        return log

    def _log(self, day: date, labelled: bool = True) -> DayLog:
        if day in self._logs:
            self._logs[day].expand()
            return self._logs[day]
        history = self._history
        log = self._logs[day] = DayLog(day, self._local_time.minutes_of(day), history.settings)
        minutes = overlap(log.span, history.extent)
        if labelled and minutes and (window := history.label(minutes)):
            log.take(window, minutes)
        log.daily_total = history.daily_total(day)

        if (stored := self._stored_day(day)) is not None:
            _remember(log, stored, msgspec.json.encode(stored))
        bouts = self._recalled.bouts.pop(day, None)
        log.stored_bouts = (
            read_bouts_begun(history.connection, history.subject.id, log.span) if bouts is None else bouts
        )
        return log

    def _stored_day(self, day: date) -> Day | None:
        if day not in self._recalled.days:
            return read_stored_day(self._history.connection, self._history.subject.id, day)
        body = self._recalled.days[day]
        return None if body is None else msgspec.json.decode(body, type=Day)

    def _summarise(
        self, log: DayLog, changes: Changes, now_s: float, provisional: int | None, advance: int
    ) -> tuple[Day, bool] | None:
        history = self._history
        bouts = {kind: overlapping_bouts(log, kind, self._log_at) for kind in BOUT_TYPES}
        self._write_bouts(log, bouts, changes, now_s)

        summary = DaySummary(log, bouts, history.subject.profile, self._local_time, history.settings)
        if not summary.has_data:
            stored = self._stored_day(log.date)
            if stored is None:
                return None
            stored.revision = retraction_revision(history.subject.progress, stored.revision + advance - 1)
            changes.drop_dated("days", history.subject.id, log.date, stored)
            log.stored_hash = log.stored_low = None
            return stored, False

        closed = max(now_s / 60, history.extent.stop - 1) >= log.span.stop
        if closed:
            log.provisional_minutes = 0
        else:
            self._open.day_open_until = self._open.day_open_until or log.span.stop
            if provisional is not None:
                log.provisional_minutes = min(provisional, len(log.labels))
        day = summary.day(history.subject.id, self._open.open_bouts.get("sedentary"), closed)
        is_new = log.stored_hash is None
        day.revision = first_revision(history.subject.progress) if is_new else log.stored_revision + advance
        body = msgspec.json.encode(day)
        if _fingerprint(body) == log.stored_hash:
            return None
        _remember(log, day, body)
        is_live = len(self._changed.get(log.date, ())) < _CHECK_MINUTES and log.daily_total is None
        # A live day is looked at a few times an hour, which keeps the cost of its minutes down.
        if closed or not is_live or len(log.labels) >= log.checked_minutes + _CHECK_MINUTES:
            check_day(history, day, log, now_s)
            log.checked_minutes = len(log.labels)
        changes.put_dated(
            "days", history.subject.id, log.date, msgspec.Raw(body), span=pack_span(summary.span)
        )
        return day, True

    def _write_bouts(
        self, log: DayLog, bouts: dict[BoutType, list[Run]], changes: Changes, now_s: float
    ) -> None:
        """A bout is stored by the day on which it starts."""
        progress, subject = self._history.subject.progress, self._history.subject.id
        current = {}
        first_minute = log.span.start
        for kind, runs in bouts.items():
            open_from = newest_for(progress, kind) + 1 - log.bouts(kind).max_dip_minutes
            for start, stop in runs:
                is_open = stop >= open_from and now_s < closes_at(progress, kind)
                if is_open:
                    self._open.open_bouts[kind] = start
                if start >= first_minute:
                    current[kind, start] = (stop, is_open)

        if current == log.stored_bouts:
            return
        for key in sorted(log.stored_bouts.keys() - current.keys()):
            changes.put_bout(as_bout(subject, *key, *log.stored_bouts[key], retracted=True))
        for key, value in current.items():
            if log.stored_bouts.get(key) != value:
                changes.put_bout(as_bout(subject, *key, *value))
        log.stored_bouts = current

    def touch_stored(self, stretch: Stretch | None = None) -> None:
        """After a change of zone, a stored day may have no minutes left. A total's day never had any."""
        history = self._history
        connection, subject = history.connection, history.subject
        hours, first, last = stretch or Stretch(read_hour_numbers(connection, subject.id))
        self._touched.update(history.days_with_totals(hours))
        if history.extent:
            oldest = max(history.extent.start, subject.progress.reach.pruned_before or 0)
            first = max(first, self._local_time.date_of(oldest) - timedelta(days=2))
            self._touched.update(read_dates(connection, subject.id, first, last))


def _fingerprint(body: bytes) -> int:
    """Of all that follows the revision in a day's JSON."""
    return hash(body[body.index(b',"timezone":') :])


def _remember(log: DayLog, day: Day, body: bytes) -> None:
    log.stored_hash = _fingerprint(body)
    log.stored_revision = day.revision
    log.stored_low = usable_low(day.heart)
    log.provisional_minutes = day.provisional_minutes
