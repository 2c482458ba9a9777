"""Garmin .fit: heart rate and cadence of an activity, or heart rate and step totals of all-day monitoring."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import fitdecode
import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, heart_rate_records
from actistream.readers.machinery.zones import SECOND, Times
from actistream.records import Record

_SECONDS_1970_TO_1989_12_31 = 631_065_600
_ON_FOOT = ("walking", "running", "hiking")
# The library trusts a file's own definitions of its fields, and fails in many ways on damaged ones.
_DAMAGE = (
    fitdecode.FitError,
    struct.error,
    AssertionError,
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
)
_ROWS_HELD = 100_000
# Smart recording leaves a few seconds between records; more than this is a pause.
_LONGEST_RECORD_S = 30
_LONGEST_SPREAD_S, _LONGEST_REST_S = 3600, 86_400


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Garmin .fit file", "garmin")
    log = _Log(recording)
    for name, fields in _messages(recording):
        log.take(name, fields)
        if log.rows_held > _ROWS_HELD:
            yield from log.release()
    yield from log.release()
    yield from log.totals.finish()


def _messages(recording: Recording) -> Iterator[tuple[str, dict[str, Any]]]:
    """With no processor, times stay whole seconds of the FIT epoch."""
    with recording.source.open() as stream:
        frames = fitdecode.FitReader(
            stream,
            processor=None,
            check_crc=fitdecode.CrcCheck.RAISE,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        )
        try:
            for frame in frames:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    fields = {field.name: field.value for field in frame.fields}
                    yield frame.name, {name: value for name, value in fields.items() if _is_plain(value)}
        except fitdecode.FitEOFError:
            recording.source.damage.add("the file is truncated")
        except fitdecode.FitCRCError:
            recording.warn("its checksum is wrong, so some values may be")
        except UserError:
            raise
        except _DAMAGE:
            recording.source.damage.add("the file is damaged")


def _is_plain(value: object) -> bool:
    return isinstance(value, str) or (isinstance(value, int | float) and 0 <= value < 2**32)


def _number(fields: dict[str, Any], name: str) -> float | None:
    value = fields.get(name)
    return value if isinstance(value, int | float) else None


def _nanoseconds(fit_seconds: Any) -> Times:
    return (np.array(fit_seconds, np.int64) + _SECONDS_1970_TO_1989_12_31) * SECOND


class _Log:
    def __init__(self, recording: Recording) -> None:
        self.totals = MinuteTotals(recording)
        self._recording = recording
        self._pulses: list[tuple[int, float]] = []
        self._steps: defaultdict[tuple[int, int], float] = defaultdict(float)
        self._sport: str | None = None
        self._now_s = 0
        # The interval that the latest message about activity closes.
        self._since_s = self._until_s = 0
        self._steps_today: dict[str, float] = {}

    @property
    def rows_held(self) -> int:
        return len(self._pulses) + len(self._steps)

    def take(self, name: str, fields: dict[str, Any]) -> None:
        if (time_s := _number(fields, "timestamp")) is not None:
            self._now_s = int(time_s)
        elif (low_bits := _number(fields, "timestamp_16")) is not None:
            self._now_s += (int(low_bits) - self._now_s + 0x100) % 0x10000 - 0x100
        if (local_s := _number(fields, "local_timestamp")) is not None and time_s is not None:
            offset_s = round((local_s - time_s) / 900) * 900
            if abs(offset_s) <= 14 * 3600:
                self._recording.state_offset(offset_s, int(_nanoseconds(local_s)))

        if name == "user_profile":
            self._recording.state_age(_number(fields, "age") or 0)
        elif name == "sport":
            self._sport = fields.get("sport")
        elif name == "monitoring_info":
            self._since_s = self._until_s = self._now_s
        elif name == "record":
            self._take_cadence(fields)
        elif name == "monitoring" and "activity_type" in fields:
            self._take_total(fields)
        # Monitoring writes 0 while the watch is off the wrist.
        if name in ("record", "monitoring") and (bpm := _number(fields, "heart_rate")):
            self._pulses.append((self._now_s, bpm))

    def _advance(self) -> None:
        if self._now_s != self._until_s:
            self._since_s, self._until_s = self._until_s or self._now_s, self._now_s

    def _take_cadence(self, fields: dict[str, Any]) -> None:
        self._advance()
        cadence = _number(fields, "cadence")
        length_s = self._until_s - self._since_s
        on_foot = fields.get("activity_type") in _ON_FOOT or self._sport in _ON_FOOT
        if cadence is not None and on_foot and 0 < length_s <= _LONGEST_RECORD_S:
            strides_per_minute = cadence + (_number(fields, "fractional_cadence") or 0)
            self._steps[self._since_s, self._until_s] = round(2 * strides_per_minute * length_s / 60, 3)
            self._recording.assume("an activity's steps are its cadence over time")

    def _take_total(self, fields: dict[str, Any]) -> None:
        """Walking and running each have a total for the day so far, in steps or in strides."""
        self._advance()
        kind = fields["activity_type"]
        total = _number(fields, "steps")
        if total is None and (strides := _number(fields, "cycles")) is not None:
            total = 2 * strides
        steps = 0.0
        if kind in _ON_FOOT and total is not None:
            before = self._steps_today.get(kind, 0)
            steps = total - before if total >= before else total
            self._steps_today[kind] = total
        # Totals at the very start of a file were counted in the one before.
        if 0 < self._until_s - self._since_s <= _LONGEST_REST_S:
            self._steps[self._since_s, self._until_s] += steps

    def release(self) -> Iterator[Record]:
        recording = self._recording
        if self._pulses:
            seconds, bpm = zip(*self._pulses, strict=True)
            times, kept = recording.place(_nanoseconds(seconds))
            yield from heart_rate_records(recording, times, np.array(bpm, np.float64)[kept])
        if self._steps:
            intervals = np.array(list(self._steps))
            starts, kept = recording.place(_nanoseconds(intervals[:, 0]))
            ends = starts + np.diff(intervals)[kept, 0] * SECOND
            steps = np.array(list(self._steps.values()), np.float64)[kept]
            self.totals.cover(starts, ends, "steps", 0)
            starts = np.maximum(starts, ends - _LONGEST_SPREAD_S * SECOND)
            self.totals.spread(starts[steps > 0], ends[steps > 0], "steps", steps[steps > 0])
        self._pulses.clear()
        self._steps.clear()
