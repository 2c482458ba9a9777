"""Garmin .fit: heart rate and cadence of an activity, or heart rate and step totals of all-day monitoring."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import fitdecode
import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.day_counter import DayCounter
from actistream.readers.machinery.intervals import Intervals, Spool, intervals_of
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, heart_rate_records
from actistream.readers.machinery.zones import DAY, MILLISECOND, MINUTE, SECOND, Times
from actistream.records import Record

_SECONDS_1970_TO_1989_12_31 = 631_065_600
_ON_FOOT = ("walking", "running", "hiking", "mountaineering", "snowshoeing")
_ON_FOOT_INDOORS = ("treadmill", "indoor_running", "indoor_walking")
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
_ROWS_HELD = 20_000
_MOST_SESSIONS = 1000
# Smart recording leaves a few seconds between records; more than this is a pause.
_LONGEST_RECORD_S = 30
_LONGEST_SPREAD_S, _LONGEST_REST_S = 3600, 86_400


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Garmin .fit file", "garmin")
    with closing(Spool()) as spool:
        log = _Log(recording, spool)
        for name, fields in _messages(recording):
            log.take(name, fields)
        yield from log.records()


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
                if frame.frame_type != fitdecode.FIT_FRAME_DATA:
                    continue
                if frame.name == "hr":
                    yield (
                        "hr",
                        {field.name: _array(field.raw_value) for field in frame.fields if field.field_def},
                    )
                else:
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


def _array(raw: object) -> list[int]:
    """Whole numbers as they are stored, with 0 for one that is marked as missing."""
    items = raw if isinstance(raw, tuple | list | bytes) else () if raw is None else [raw]
    return [item if isinstance(item, int) and 0 <= item < 2**32 else 0 for item in items]


def _is_plain(value: object) -> bool:
    return isinstance(value, str) or (isinstance(value, int | float) and 0 <= value < 2**32)


def _number(fields: dict[str, Any], name: str) -> float | None:
    value = fields.get(name)
    return value if isinstance(value, int | float) else None


def _nanoseconds(fit_seconds: Any) -> Times:
    seconds = np.array(fit_seconds) + _SECONDS_1970_TO_1989_12_31
    milliseconds: Times = np.rint(seconds * 1000).astype(np.int64)
    return milliseconds * MILLISECOND


class _Strap:
    """Beats that a chest strap stored and sent afterwards. Its clock counts 1/1024 s from no fixed time."""

    def __init__(self) -> None:
        self._zero_s: float | None = None
        self._ticks = 0

    def beats(self, fields: dict[str, list[int]]) -> Iterator[tuple[float, int]]:
        ticks = fields.get("event_timestamp", [])
        if ticks and fields.get("timestamp"):
            fraction_s = sum(fields.get("fractional_timestamp", [])[:1]) / 32768
            self._zero_s = fields["timestamp"][0] + fraction_s - ticks[0] / 1024
        if not ticks:
            # Only the low 12 bits of each time are packed here.
            packed = bytes(byte & 0xFF for byte in fields.get("event_timestamp_12", []))
            bits = int.from_bytes(packed, "little")
            ticks = [bits >> 12 * place & 0xFFF for place in range(len(packed) * 8 // 12)]
        is_whole = bool(fields.get("event_timestamp"))
        for tick, bpm in zip(ticks, fields.get("filtered_bpm", []), strict=False):
            if bpm and self._zero_s is not None:
                self._ticks = tick if is_whole else self._ticks + (tick - self._ticks) % 0x1000
                yield self._zero_s + self._ticks / 1024, bpm


class _Log:
    """Rows wait on disk to the end of the file, where its sessions tell their sports."""

    def __init__(self, recording: Recording, spool: Spool) -> None:
        self._recording = recording
        self._spool = spool
        self._rows: defaultdict[str, list[tuple[float, float, float]]] = defaultdict(list)
        self._strap = _Strap()
        self._counter = DayCounter(recording)
        # The start and end of each session, and whether it was on foot.
        self._sessions: list[tuple[float, float, bool]] = []
        self._on_foot = False
        self._now_s = self._offset_s = 0
        # The interval that the latest message about activity closes.
        self._since_s = self._until_s = 0

    def take(self, name: str, fields: dict[str, Any]) -> None:
        if name == "hr":
            for beat_s, rate in self._strap.beats(fields):
                self._hold("strap", beat_s, beat_s, rate)
            return
        self._set_clock(fields)
        if name == "user_profile":
            self._recording.state_age(_number(fields, "age") or 0)
        elif name == "sport":
            self._on_foot = _is_on_foot(fields)
        elif name == "session":
            self._take_session(fields)
        elif name == "monitoring_info":
            self._since_s = self._until_s = self._now_s
        elif name == "record":
            self._take_cadence(fields)
        elif name == "monitoring" and "activity_type" in fields:
            self._take_total(fields)
        # Monitoring writes 0 while the watch is off the wrist.
        if name in ("record", "monitoring") and (bpm := _number(fields, "heart_rate")):
            self._hold("pulse", self._now_s, self._now_s, bpm)

    def _set_clock(self, fields: dict[str, Any]) -> None:
        if (time_s := _number(fields, "timestamp")) is not None:
            self._now_s = int(time_s)
        elif (low_bits := _number(fields, "timestamp_16")) is not None:
            self._now_s += (int(low_bits) - self._now_s + 0x100) % 0x10000 - 0x100
        if (local_s := _number(fields, "local_timestamp")) is not None and time_s is not None:
            offset_s = round((local_s - time_s) / 900) * 900
            if abs(offset_s) <= 14 * 3600:
                self._offset_s = offset_s
                self._recording.state_offset(offset_s, int(_nanoseconds(local_s)))

    def _hold(self, measure: str, start_s: float, end_s: float, value: float) -> None:
        if start_s >= 0 and end_s < 2**32:
            self._rows[measure].append((start_s, end_s, value))
        if len(self._rows[measure]) > _ROWS_HELD:
            self._store(measure)

    def _store(self, measure: str) -> None:
        if held := self._rows.pop(measure):
            starts, ends, values = zip(*held, strict=True)
            self._spool.add(measure, 0, intervals_of(_nanoseconds(starts), _nanoseconds(ends), values))

    def _advance(self) -> None:
        if self._now_s != self._until_s:
            self._since_s, self._until_s = self._until_s or self._now_s, self._now_s

    def _take_session(self, fields: dict[str, Any]) -> None:
        if "sport" not in fields or len(self._sessions) >= _MOST_SESSIONS:
            return
        start_s, length_s = _number(fields, "start_time"), _number(fields, "total_elapsed_time")
        end_s = self._now_s if start_s is None or length_s is None else start_s + length_s
        if start_s is None:
            start_s = self._sessions[-1][1] if self._sessions else 0
        self._sessions.append((start_s, min(end_s, 2**32), _is_on_foot(fields)))

    def _take_cadence(self, fields: dict[str, Any]) -> None:
        self._advance()
        cadence = _number(fields, "cadence")
        length_s = self._until_s - self._since_s
        if cadence is not None and 0 < length_s <= _LONGEST_RECORD_S:
            strides_per_minute = cadence + (_number(fields, "fractional_cadence") or 0)
            on_foot = fields.get("activity_type") in _ON_FOOT or self._on_foot
            steps = round(2 * strides_per_minute * length_s / 60, 3)
            self._hold("strides" if on_foot else "cadence", self._since_s, self._until_s, steps)

    def _take_total(self, fields: dict[str, Any]) -> None:
        """Walking and running each have a total for the day so far, in steps or in strides."""
        self._advance()
        kind = fields["activity_type"]
        total = _number(fields, "steps")
        if total is None and (strides := _number(fields, "cycles")) is not None:
            total = 2 * strides
        self._counter.reach(self._since_s, self._until_s, self._offset_s)
        steps = self._counter.rise(kind, total) if kind in _ON_FOOT and total is not None else 0.0
        if 0 < self._until_s - self._since_s <= _LONGEST_REST_S:
            self._hold("totals", self._since_s, self._until_s, steps)

    def records(self) -> Iterator[Record]:
        self._counter.finish()
        for measure in list(self._rows):
            self._store(measure)
        totals = MinuteTotals(self._recording)
        for day in self._spool.days():
            yield from self._pulse_records(day)
            self._add_steps(totals, self._walked(day))
            self._add_steps(totals, _summed(self._of_day("totals", day)))
            yield from totals.overflow()
        yield from totals.finish()

    def _of_day(self, measure: str, day: int) -> Intervals:
        rows = self._spool.between(measure, day * DAY, (day + 1) * DAY).get(0, intervals_of([], [], []))
        return rows[rows["start"] >= day * DAY]

    def _pulse_records(self, day: int) -> Iterator[Record]:
        """A strap is believed before the wrist."""
        wrist, strap = self._of_day("pulse", day), self._of_day("strap", day)
        rows = np.concatenate((strap, wrist[~np.isin(wrist["start"] // MINUTE, strap["start"] // MINUTE)]))
        times, kept = self._recording.place(rows["start"])
        return heart_rate_records(self._recording, times, rows["value"][kept])

    def _walked(self, day: int) -> Intervals:
        """Cadence is of strides only on foot. A session's sport wins over what was said before it."""
        said, unsure = self._of_day("strides", day), self._of_day("cadence", day)
        rows = np.concatenate((said, unsure))
        on_foot = np.arange(len(rows)) < len(said)
        middles = rows["start"] + (rows["end"] - rows["start"]) // 2
        for start_s, end_s, is_on_foot in self._sessions:
            on_foot[(middles >= _nanoseconds(start_s)) & (middles <= _nanoseconds(end_s))] = is_on_foot
        if on_foot.any():
            self._recording.assume("an activity's steps are its cadence over time")
        elif len(rows) and not self._sessions:
            self._recording.warn("it does not say that its sport is on foot, so its cadence gives no steps")
        return rows[on_foot]

    def _add_steps(self, totals: MinuteTotals, rows: Intervals) -> None:
        starts, kept = self._recording.place(rows["start"])
        ends, steps = starts + (rows["end"] - rows["start"])[kept], rows["value"][kept]
        totals.cover(starts, ends, "steps", 0)
        starts = np.maximum(starts, ends - _LONGEST_SPREAD_S * SECOND)
        if steps.any():
            totals.spread(starts[steps > 0], ends[steps > 0], "steps", steps[steps > 0])


def _is_on_foot(fields: dict[str, Any]) -> bool:
    return fields.get("sport") in _ON_FOOT or fields.get("sub_sport") in _ON_FOOT_INDOORS


def _summed(rows: Intervals) -> Intervals:
    """Walking and running are two rows for the same time."""
    spans, owners = np.unique(np.column_stack((rows["start"], rows["end"])), axis=0, return_inverse=True)
    return intervals_of(spans[:, 0], spans[:, 1], np.bincount(owners.ravel(), rows["value"], len(spans)))
