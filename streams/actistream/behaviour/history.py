"""A subject's stored hours, read through a cache, and the labelled minutes that they give."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import partial

import msgspec
import numpy as np
from sqlalchemy import Connection

from actimodels.rest import CONTEXT_MINUTES
from actistream.behaviour.day_basis import DailyTotal
from actistream.behaviour.fusion import PLACEMENT_ORDER
from actistream.behaviour.hour import (
    OUTSIDE_LOG,
    ROWS,
    ZERO_BETWEEN_TOTALS,
    Hour,
    Kind,
    Stream,
    reported_rows,
)
from actistream.behaviour.implied import logged_days, with_zeros_around
from actistream.behaviour.intervals import intervals_of, shares_by_hour
from actistream.behaviour.labels import Labelled, hours_of, label_minutes, overlap, with_context
from actistream.behaviour.learning import Learning
from actistream.behaviour.local_time import LocalTime, shared_local_time
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.thresholds import Thresholds
from actistream.clock import EPOCH_DAY, minute_of
from actistream.epochs import MotionPiece, PulsePiece
from actistream.errors import RecordError
from actistream.records import DailyTotals, Minutes, Totals
from actistream.store.changes import Changes
from actistream.store.hours import read_hour_numbers, read_hours, read_hours_since
from actistream.store.journal import Entry
from actistream.store.progress import Part
from actistream.store.sketches import Sketch
from actistream.store.subjects import SubjectRow

# The furthest that a daily total, or the day of a sleep log, is stored from the subject's minutes.
_MARGIN_HOURS = 48

Journaled = MotionPiece | PulsePiece | Minutes
_decode_journaled = msgspec.msgpack.Decoder(Journaled).decode


class _Margin(Part):
    hours_beyond_extent: bool = False


def _hour_of_total(day: date) -> int:
    """Noon in UTC, whatever the subject's zone. No zone begins the day later, so retention keeps it."""
    return (day - EPOCH_DAY).days * 24 + 12


def local_time_of(subject: SubjectRow, settings: BehaviourSettings) -> LocalTime:
    return shared_local_time(subject.progress.zone_changes() or ((0, settings.timezone or "UTC"),))


def span_of(epoch: MotionPiece | PulsePiece | Minutes | Totals) -> range:
    if isinstance(epoch, Totals):
        intervals = intervals_of(epoch)
        return range(
            min(each.first_minute for each in intervals), max(each.stop_minute for each in intervals)
        )
    if isinstance(epoch, Minutes):
        first = minute_of(epoch.start)
        return range(first, first + max(epoch.lengths))
    return range(epoch.minute, epoch.minute + 1)


def _read_through(
    connection: Connection, subject: SubjectRow, stored: range, cache: dict[int, Hour], span: range
) -> list[Hour]:
    """The hours of the span. `stored` are the minutes that the store held when the transaction began."""
    wanted = hours_of(span)
    missing = [hour for hour in wanted if hour not in cache]
    if missing:
        cache.update({hour: Hour() for hour in missing})
        reach = hours_of(stored)
        if stored and subject.progress.part(_Margin).hours_beyond_extent:
            reach = range(reach.start - _MARGIN_HOURS, reach.stop + _MARGIN_HOURS)
        if to_read := overlap(range(missing[0], missing[-1] + 1), reach):
            for hour, data in read_hours(connection, subject.id, to_read):
                if cache[hour].is_empty:
                    cache[hour] = Hour.from_bytes(data)
    return [cache[hour] for hour in wanted]


def recall_hours(connection: Connection, caches: Iterable[tuple[SubjectRow, dict[int, Hour]]]) -> None:
    """Fill empty caches with the hours that a minute after each subject's newest is labelled from."""
    by_first: dict[int, dict[str, dict[int, Hour]]] = {}
    for subject, cache in caches:
        if (newest := subject.progress.reach.newest_minute) is not None:
            by_first.setdefault((newest - 2 * CONTEXT_MINUTES) // 60, {})[subject.id] = cache
    for first, own in by_first.items():
        for subject_id, hour, data in read_hours_since(connection, own, first):
            # It is read again when it is needed, where its fault holds up no one else.
            with suppress(Exception):
                own[subject_id][hour] = Hour.from_bytes(data)


class History:
    """Lives for one transaction. `cache` may outlive it, and holds an empty Hour where the store has none."""

    def __init__(
        self,
        connection: Connection,
        subject: SubjectRow,
        settings: BehaviourSettings,
        cache: dict[int, Hour],
        thresholds: dict[int, Thresholds] | None = None,
        sketches: Mapping[int, Sketch | None] | None = None,
    ) -> None:
        self.connection = connection
        self.subject = subject
        self.settings = settings
        self.local_time = local_time_of(subject, settings)
        self._reach = subject.progress.reach
        self._cache = cache
        self._stored = self.extent
        self._hours = partial(_read_through, connection, subject, self._stored, cache)
        self._thresholds = {} if thresholds is None else thresholds
        self.learning = Learning(
            connection, subject, settings, self.local_time, self._hours, self._thresholds, sketches
        )

    @property
    def extent(self) -> range:
        """From the subject's oldest minute to the newest."""
        reach = self._reach
        if reach.oldest_minute is None or reach.newest_minute is None:
            return range(0)
        return range(reach.oldest_minute, reach.newest_minute + 1)

    def hours_in(self, span: range) -> list[Hour]:
        return self._hours(span)

    def is_pruned(self, span: range) -> bool:
        """Whether retention has deleted minutes of the span, so that its results must stay as they are."""
        return span.start < (self._reach.pruned_before or 0)

    @property
    def reaches_beyond_extent(self) -> bool:
        return self.subject.progress.part(_Margin).hours_beyond_extent

    def add(
        self, epoch: MotionPiece | PulsePiece | Minutes | Totals, now_s: float | None = None
    ) -> list[range]:
        """Store an epoch, and return the minutes that it may have changed: none for a repeat."""
        span = span_of(epoch)
        self._check_kept(span)
        if isinstance(epoch, Minutes):
            return self._add_minutes(epoch, span)
        if isinstance(epoch, Totals):
            return self._add_totals(epoch, now_s)
        [hour] = self._hours(span)
        is_new = hour.add_motion(epoch) if isinstance(epoch, MotionPiece) else hour.add_pulse(epoch)
        if not is_new:
            return []
        self._extend(span)
        return [span]

    def add_journaled(self, entry: Entry) -> tuple[Journaled, list[range]]:
        """As `add`, but what retention has overtaken is left out."""
        epoch = _decode_journaled(entry.epoch)
        is_kept = self._reach.pruned_before is None or not self.is_pruned(span_of(epoch))
        return epoch, self.add(epoch, entry.heard_at) if is_kept else []

    def add_daily(self, record: DailyTotals, now_s: float) -> list[date]:
        """Store daily totals, and return the days whose total has changed."""
        self._check_kept(self.local_time.minutes_of(record.date))
        self.subject.progress.part(_Margin).hours_beyond_extent = True
        stream, changed = Stream("daily", record.device, record.placement), []
        for index, steps in enumerate(record.steps):
            if steps is None and not record.replace:
                continue
            day = record.date + timedelta(days=index)
            hour = self._hour(_hour_of_total(day))
            is_new = hour.add_daily(stream, 60 * _hour_of_total(day), steps, record.replace)
            if hour.declare(stream, record.source, is_new):
                changed.append(day)
        for day in changed[:1] + changed[-1:]:
            minutes = self.local_time.minutes_of(day)
            if not overlap(minutes, self.extent):
                noon = min(minutes.start + len(minutes) // 2, int(now_s // 60))
                self._extend(range(noon, noon + 1))
        return changed

    def daily_total(self, day: date) -> DailyTotal | None:
        """That of the best placed device that counted any steps."""
        if not self.reaches_beyond_extent:
            return None
        hour, totals = self._hour(_hour_of_total(day)), []
        for stream, rows in hour.streams().items():
            if stream.kind == "daily" and (steps := np.frombuffer(rows, ROWS["daily"])["steps"][0]) >= 0:
                origin = hour.sources[stream].origin if stream in hour.sources else "automatic"
                rank = (not steps, PLACEMENT_ORDER.index(stream.placement), stream.device)
                totals.append((rank, DailyTotal(round(steps), stream.placement, origin)))
        return min(totals)[1] if totals else None

    def days_with_totals(self, hours: Iterable[int]) -> list[date]:
        if not self.reaches_beyond_extent:
            return []
        days = {EPOCH_DAY + timedelta(days=hour // 24) for hour in hours}
        return [day for day in sorted(days) if self.daily_total(day) is not None]

    def _check_kept(self, span: range) -> None:
        if self.is_pruned(span):
            raise RecordError("the record is older than the retention period of this subject's minutes")

    def _extend(self, span: range) -> None:
        extent = self.extent or span
        self._reach.oldest_minute = min(extent.start, span.start)
        self._reach.newest_minute = max(extent.stop, span.stop) - 1

    def _add_minutes(self, record: Minutes, span: range) -> list[range]:
        stream, source = Stream("reported", record.device, record.placement), record.source
        changed = []
        for hour, rows in zip(self._hours(span), reported_rows(record, span.start), strict=True):
            minutes, before = range(int(rows[0, 0]), int(rows[-1, 0]) + 1), hour.sources.get(stream)
            if hour.declare(stream, source, hour.add_reported(stream, rows, record.replace)):
                self._extend(minutes)
                changed.append(minutes if hour.sources.get(stream) == before else self._whole_hour(minutes))
        if source is not None and source.absent == "zero" and record.steps is not None:
            changed += self._add_zeros(record, [span], 0 if record.spread_s is None else ZERO_BETWEEN_TOTALS)
        if source is not None and source.sleep_log and record.asleep is not None:
            self.subject.progress.part(_Margin).hours_beyond_extent = True
            days = logged_days(span.start, record.asleep, self.local_time)
            implied = self._imply(stream, "asleep", days, OUTSIDE_LOG)
            changed += filter(None, [overlap(minutes, self.extent) for minutes in implied])
        return changed

    def _add_totals(self, record: Totals, now_s: float | None) -> list[range]:
        intervals, changed = intervals_of(record, now_s), []
        series: dict[Kind, list[float | None] | None] = {
            "step_totals": record.steps,
            "count_totals": record.counts,
        }
        for kind, amounts in series.items():
            stream = Stream(kind, record.device, record.placement)
            by_hour = shares_by_hour(intervals, amounts, record.replace) if amounts else {}
            for number, shares in by_hour.items():
                hour = self._hour(number)
                if hour.declare(stream, record.source, hour.add_shares(stream, shares, record.replace)):
                    first = min(share.first_minute for share in shares)
                    self._extend(range(first, max(share.stop_minute for share in shares)))
                    changed.append(self._whole_hour(range(60 * number, 60 * number + 1)))
        if record.source is not None and record.source.absent == "zero" and record.steps is not None:
            spans = [range(interval.first_minute, interval.stop_minute) for interval in intervals]
            changed += self._add_zeros(record, spans, ZERO_BETWEEN_TOTALS)
        return changed

    def _whole_hour(self, minutes: range) -> range:
        start = minutes.start - minutes.start % 60
        return overlap(range(start, start + 60), self.extent)

    def _add_zeros(self, record: Minutes | Totals, spans: list[range], zero: int) -> list[range]:
        stream = Stream("reported", record.device, record.placement)
        around = with_zeros_around(spans, stream, zero, self.extent, self._hour)
        changed = self._imply(stream, "steps", around, zero)
        for minutes in changed:
            self._hour(minutes.start // 60).declare(stream, record.source, changed=True)
            self._extend(minutes)
        return changed

    def _imply(self, stream: Stream, column: str, spans: Iterable[range], value: int) -> list[range]:
        changed = []
        for whole in spans:
            span = range(max(whole.start, self._reach.pruned_before or whole.start), whole.stop)
            for number, hour in zip(hours_of(span), self._hours(span), strict=True):
                minutes = overlap(span, range(60 * number, 60 * number + 60))
                if minutes and hour.imply(stream, column, minutes, value):
                    changed.append(minutes)
        return changed

    def label(self, span: range) -> Labelled | None:
        """Labels that are right throughout `span`, which must lie within the extent."""
        window = overlap(with_context(span), self.extent)
        profile, thresholds = self.subject.profile, self.learning.thresholds
        return label_minutes(self._hours(window), window, profile, self.local_time, self.settings, thresholds)

    def learn_from(self, changed: Iterable[range]) -> list[range]:
        """Returns the other minutes whose labels may change with what is learned from those."""
        kept = range(max(self._stored.start, self._reach.pruned_before or 0), self._stored.stop)
        return self.learning.revise(changed, kept)

    def spans_with_data(self, hours: Iterable[int] | None = None) -> list[range]:
        """The minutes of those stored hours, or of all."""
        if hours is None:
            hours = read_hour_numbers(self.connection, self.subject.id)
        return [range(hour * 60, hour * 60 + 60) for hour in hours]

    def save(self, changes: Changes) -> None:
        for number, hour in self._cache.items():
            if hour.unsaved:
                changes.put_hour(self.subject.id, number, hour.to_bytes())
                hour.unsaved = False

    def keep_only_near(self, minutes: set[int]) -> None:
        """Forget the hours that new data next to those minutes would not read."""
        reach = 2 * CONTEXT_MINUTES
        wanted = {hour for minute in minutes for hour in hours_of(range(minute - reach, minute + reach))}
        for hour in self._cache.keys() - wanted:
            del self._cache[hour]
        for day in self._thresholds.keys() - {hour // 24 for hour in wanted}:
            del self._thresholds[day]

    def shrink_but_for(self, minutes: set[int]) -> None:
        for hour in self._cache.keys() - {minute // 60 for minute in minutes}:
            self._cache[hour].shrink()

    def _hour(self, number: int) -> Hour:
        return self._hours(range(60 * number, 60 * number + 1))[0]
