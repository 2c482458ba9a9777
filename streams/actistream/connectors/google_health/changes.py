"""From what Google holds now to records of the hours that have changed."""

import zlib
from collections.abc import Iterator
from itertools import groupby

import msgspec

from actistream.clock import time_of
from actistream.connectors.google_health.answers import Kind, Values
from actistream.connectors.google_health.progress import Sent, Want
from actistream.connectors.google_health.settings import NAME
from actistream.records import Minutes, Source

SOURCE = Source(absent="not_worn", sleep_log=True, delay_s=900)

_EMPTY = 0
_CHECKED_HOURS = 76


class Reading:
    """One kind's answer for a span that starts on the hour, beside what was passed on before."""

    def __init__(self, kind: Kind, span: range, values: Values, sent: Sent, want: Want) -> None:
        self.kind = kind
        self._values = values
        self._sent = sent
        self._want = want
        self._checksums = {minute // 60: _checksum(values, minute) for minute in span[::60]}
        ends = [min(values), max(values) + 1] if values else []
        ends += [sent.start, sent.stop] if sent.stop else []
        self._extent = range(min(ends, default=0), max(ends, default=0))
        # A null beyond all data would erase nothing, and would claim that the data reaches that far.
        self._told = range(max(span.start, self._extent.start), min(span.stop, self._extent.stop))

    @property
    def is_doubtful(self) -> bool:
        """It is empty, and believing that would lose something if it were only a fault of Google's."""
        if self._values or self._want.sure:
            return False
        return self._want.history or any(map(self._has_changed, self._checksums))

    def records(self, subject: str) -> list[Minutes]:
        hours = {hour for hour in self._checksums if self._has_changed(hour)}
        runs = list(self._runs(hours))
        if self.kind == "sleep" and hours:
            # A null also takes away the waking that a log implies, which the logs that remain put back.
            logged = {hour for hour, checksum in self._checksums.items() if checksum != _EMPTY}
            runs = [*self._runs(hours - logged), *self._runs(logged)]
        return [self._record(subject, run) for run in runs]

    def sent_after(self, now_minute: int) -> Sent:
        oldest = now_minute // 60 - _CHECKED_HOURS
        checksums = self._sent.checksums | {
            hour: checksum
            for hour, checksum in self._checksums.items()
            # History leaves an empty hour as it stood.
            if not (self._want.history and checksum == _EMPTY and hour in self._sent.checksums)
        }
        recent = {hour: checksum for hour, checksum in checksums.items() if hour >= oldest}
        return Sent(self._extent.start, self._extent.stop, recent)

    def _has_changed(self, hour: int) -> bool:
        now, before = self._checksums[hour], self._sent.checksums.get(hour)
        if now != _EMPTY:
            return now != before
        if self._want.history or not (self._told.start - 60 < 60 * hour < self._told.stop and self._told):
            return False
        if before is None:
            # Most hours have no sleep, so one that is not remembered is erased only on news of sleep.
            return self.kind != "sleep" or self._want.kinds == ("sleep",)
        return before != _EMPTY

    def _runs(self, hours: set[int]) -> Iterator[range]:
        for _, run in groupby(enumerate(sorted(hours)), lambda pair: pair[1] - pair[0]):
            numbers = [hour for _, hour in run]
            yield range(max(60 * numbers[0], self._told.start), min(60 * numbers[-1] + 60, self._told.stop))

    def _record(self, subject: str, minutes: range) -> Minutes:
        record = Minutes(
            subject=subject, device=NAME, start=time_of(minutes.start), source=SOURCE, replace=True
        )
        values = [self._values.get(minute) for minute in minutes]
        if self.kind == "steps":
            record.steps = values
        elif self.kind == "heart-rate":
            record.bpm = values
        else:
            record.asleep = [None if value is None else bool(value) for value in values]
        return record


def _checksum(values: Values, first: int) -> int:
    hour = [values.get(minute) for minute in range(first, first + 60)]
    return _EMPTY if hour.count(None) == 60 else zlib.crc32(msgspec.json.encode(hour)) + 1
