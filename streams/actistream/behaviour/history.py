"""A subject's stored hours, read through a cache, and the labelled minutes that they give."""

from sqlalchemy import Connection

from actimodels.rest import CONTEXT_MINUTES
from actistream.behaviour.hour import Hour, Stream, reported_rows
from actistream.behaviour.labels import Labelled, hours_of, label_minutes, overlap, with_context
from actistream.behaviour.local_time import LocalTime, shared_local_time
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import minute_of
from actistream.epochs import MotionPiece, PulsePiece
from actistream.errors import RecordError
from actistream.records import Minutes
from actistream.store.changes import Changes
from actistream.store.hours import read_hour_numbers, read_hours
from actistream.store.subjects import SubjectRow


def local_time_of(subject: SubjectRow, settings: BehaviourSettings) -> LocalTime:
    return shared_local_time(subject.progress.zone_changes() or ((0, settings.timezone or "UTC"),))


def span_of(epoch: MotionPiece | PulsePiece | Minutes) -> range:
    if isinstance(epoch, Minutes):
        first = minute_of(epoch.start)
        return range(first, first + max(epoch.lengths))
    return range(epoch.minute, epoch.minute + 1)


class History:
    """Lives for one transaction. `cache` may outlive it, and holds an empty Hour where the store has none."""

    def __init__(
        self, connection: Connection, subject: SubjectRow, settings: BehaviourSettings, cache: dict[int, Hour]
    ) -> None:
        self.connection = connection
        self.subject = subject
        self.settings = settings
        self.local_time = local_time_of(subject, settings)
        self._reach = subject.progress.reach
        self._cache = cache
        self._stored = self.extent

    @property
    def extent(self) -> range:
        """From the subject's oldest minute to the newest."""
        reach = self._reach
        if reach.oldest_minute is None or reach.newest_minute is None:
            return range(0)
        return range(reach.oldest_minute, reach.newest_minute + 1)

    def is_pruned(self, span: range) -> bool:
        """Whether retention has deleted minutes of the span, so that its results must stay as they are."""
        return span.start < (self._reach.pruned_before or 0)

    def add(self, epoch: MotionPiece | PulsePiece | Minutes) -> list[range]:
        """Store an epoch, and return the minutes that it may have changed: none for a repeat."""
        reach, span = self._reach, span_of(epoch)
        if self.is_pruned(span):
            raise RecordError("the record is older than the retention period of this subject's minutes")
        found = self._hours(span)
        if isinstance(epoch, Minutes):
            stream = Stream("reported", epoch.device, epoch.placement)
            changed = [
                range(int(rows[0, 0]), int(rows[-1, 0]) + 1)
                for hour, rows in zip(found, reported_rows(epoch, span.start), strict=True)
                if hour.add_reported(stream, rows)
            ]
        elif isinstance(epoch, MotionPiece):
            changed = [span] if found[0].add_motion(epoch) else []
        else:
            changed = [span] if found[0].add_pulse(epoch) else []

        if changed:
            extent = self.extent or changed[0]
            reach.oldest_minute = min(extent.start, changed[0].start)
            reach.newest_minute = max(extent.stop, changed[-1].stop) - 1
        return changed

    def label(self, span: range) -> Labelled | None:
        """Labels that are right throughout `span`, which must lie within the extent."""
        window = overlap(with_context(span), self.extent)
        return label_minutes(
            self._hours(window), window, self.subject.profile, self.local_time, self.settings
        )

    def spans_with_data(self) -> list[range]:
        hours = read_hour_numbers(self.connection, self.subject.id)
        return [range(hour * 60, hour * 60 + 60) for hour in hours]

    def save(self, changes: Changes) -> None:
        for number, hour in self._cache.items():
            if hour.unsaved:
                changes.put_hour(self.subject.id, number, hour.to_bytes())
                hour.unsaved = False

    def keep_only_near(self, minutes: set[int]) -> None:
        """Forget the hours that new data next to those minutes would not read, and shrink the context."""
        reach = 2 * CONTEXT_MINUTES
        wanted = {hour for minute in minutes for hour in hours_of(range(minute - reach, minute + reach))}
        for hour in self._cache.keys() - wanted:
            del self._cache[hour]
        for hour in self._cache.keys() - {minute // 60 for minute in minutes}:
            self._cache[hour].shrink()

    def _hours(self, span: range) -> list[Hour]:
        wanted = hours_of(span)
        missing = [hour for hour in wanted if hour not in self._cache]
        if missing:
            self._cache.update({hour: Hour() for hour in missing})
            stored = overlap(range(missing[0], missing[-1] + 1), hours_of(self._stored))
            if stored:
                for hour, data in read_hours(self.connection, self.subject.id, stored):
                    if self._cache[hour].is_empty:
                        self._cache[hour] = Hour.from_bytes(data)
        return [self._cache[hour] for hour in wanted]
