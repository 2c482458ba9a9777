"""The records that devices send. One definition serves Kafka, HTTP and JSON Schema."""

import datetime as dt
from datetime import datetime
from typing import Annotated, Literal, TypeVar

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from actimodels.placement import Placement
from actistream.profile import Age, RestingHeartRate

# No control character, which logs and PostgreSQL mishandle, and nothing that a URL path would take apart.
Identifier = Annotated[str, Meta(min_length=1, max_length=128, pattern=r"^(?!\.\.?\Z)[^\x00-\x1f\x7f/]+\Z")]
Instant = Annotated[datetime, Meta(tz=True)]
Unit = Literal["g", "mg", "m/s2", "m/s^2", "m/s²"]

STANDARD_GRAVITY = 9.80665
G_PER_UNIT: dict[Unit, float] = {
    "g": 1.0,
    "mg": 0.001,
    "m/s2": 1 / STANDARD_GRAVITY,
    "m/s^2": 1 / STANDARD_GRAVITY,
    "m/s²": 1 / STANDARD_GRAVITY,
}
MIN_RATE_HZ, MAX_RATE_HZ = 10, 400
SLOWEST_RATE_HZ = 4.5  # that is taken; under MIN_RATE_HZ, steps are less exact
MIN_BPM, MAX_BPM = 25, 240
MAX_INTERVAL_S = 86_400
MAX_TOTALS_SPAN_S = 366 * 86_400

CountsScale = Literal["actigraph", "actical", "actiwatch", "unknown"]
Origin = Literal["automatic", "file"]
Posture = Literal["sitting", "standing", "lying"]

_Steps = Annotated[float, Meta(ge=0, le=1_000_000)]
_Interval = Annotated[float, Meta(ge=1, le=MAX_INTERVAL_S)]
_INT16 = np.dtype("<i2")


class Source(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What a source can show, beyond its resolution, which the type of its records gives.

    `absent` is what a time without steps means. `sampled_share` is the share of the time in which the sensor
    runs. With `sleep_log`, a day that has minutes `asleep` is awake outside them. `delay_s` is how long data
    usually takes to arrive.
    """

    absent: Literal["unknown", "zero", "not_worn"] = "unknown"
    sampled_share: Annotated[float, Meta(ge=0.01, le=1)] = 1.0
    counts_scale: CountsScale = "actigraph"
    sleep_log: bool = False
    delay_s: Annotated[float, Meta(ge=0, le=30 * 86_400)] | None = None
    origin: Origin = "automatic"


class Accel(Struct, tag="accel", kw_only=True, omit_defaults=True):
    """Acceleration with gravity included: `x`, `y`, `z`, or `packed` little-endian triples.

    Each value times `scale` is in `unit`. Samples are `rate_hz` apart, or at `offsets_ms` from `start`.
    """

    subject: Identifier
    device: Identifier = "default"
    placement: Placement = "wrist"
    start: Instant
    rate_hz: Annotated[float, Meta(ge=SLOWEST_RATE_HZ, le=MAX_RATE_HZ)] | None = None
    offsets_ms: list[float] | None = None
    unit: Unit = "g"
    scale: Annotated[float, Meta(gt=0, le=1000)] = 1.0
    x: list[float] | None = None
    y: list[float] | None = None
    z: list[float] | None = None
    packed: bytes | None = None
    packed_type: Literal["int16", "float32"] = "int16"
    source: Source | None = None

    @property
    def packed_sample_bytes(self) -> int:
        return 6 if self.packed_type == "int16" else 12

    @property
    def sample_count(self) -> int:
        return len(self.x or ()) if self.packed is None else len(self.packed) // self.packed_sample_bytes

    @property
    def duration_s(self) -> float:
        if self.offsets_ms:
            return self.offsets_ms[-1] / 1000
        return self.sample_count / (self.rate_hz or MIN_RATE_HZ)

    def samples_g(self) -> NDArray[np.float32]:
        """The samples as rows of x, y, z in g."""
        factor = np.float32(self.scale * G_PER_UNIT[self.unit])
        if self.packed is not None and self.packed_type == "int16":
            values = np.frombuffer(self.packed, _INT16).astype(np.float32)
            values *= factor
            return values.reshape(-1, 3)
        # Values too large to hold become infinite, which intake refuses.
        with np.errstate(over="ignore", invalid="ignore"):
            if self.packed is not None:
                samples = np.frombuffer(self.packed, "<f4").astype(np.float32).reshape(-1, 3)
            else:
                samples = np.array((self.x, self.y, self.z), np.float32).T.copy()
            samples *= factor
        return samples


class HeartRate(Struct, tag="heart_rate", kw_only=True, omit_defaults=True):
    """Readings at `offsets_ms` from `start`; a lone reading needs none. Impossible values are missing."""

    subject: Identifier
    device: Identifier = "default"
    start: Instant
    offsets_ms: list[float] | None = None
    bpm: list[float | None]
    contact: list[bool | None] | None = None
    source: Source | None = None

    @property
    def duration_s(self) -> float:
        return self.offsets_ms[-1] / 1000 if self.offsets_ms else 0.0


class Minutes(Struct, tag="minutes", kw_only=True, omit_defaults=True):
    """Consecutive minutes from the one that holds `start`. Null is unknown.

    `counts` are the vector magnitude at the wrist and the vertical axis elsewhere. With `replace`, a null
    erases what the device had sent for that minute and series. With `spread_s`, the steps and counts
    are even shares of totals over about that long, and show no more than `Totals` do.
    """

    subject: Identifier
    device: Identifier = "default"
    placement: Placement = "wrist"
    start: Instant
    steps: list[Annotated[float, Meta(ge=0, le=1000)] | None] | None = None
    counts: list[Annotated[float, Meta(ge=0, le=1_000_000)] | None] | None = None
    bpm: list[float | None] | None = None
    contact: list[bool | None] | None = None
    asleep: list[bool | None] | None = None
    posture: list[Posture | None] | None = None
    source: Source | None = None
    replace: bool = False
    spread_s: _Interval | None = None

    @property
    def lengths(self) -> set[int]:
        series = (self.steps, self.counts, self.bpm, self.contact, self.asleep, self.posture)
        return {len(values) for values in series if values is not None}

    @property
    def duration_s(self) -> float:
        """From `start` to the beginning of the last minute."""
        return 60.0 * (max(self.lengths, default=1) - 1)


class Totals(Struct, tag="totals", kw_only=True, omit_defaults=True):
    """Totals over intervals, which do not show what happened in any one minute. Null is unknown.

    The intervals are `interval_s` long and end to end from `start`, or `durations_s` long and at `offsets_s`
    from it. Each replaces what the device had sent for its time; with `replace`, so does a null.
    """

    subject: Identifier
    device: Identifier = "default"
    placement: Placement = "wrist"
    start: Instant
    interval_s: _Interval | None = None
    offsets_s: list[Annotated[float, Meta(ge=0, le=MAX_TOTALS_SPAN_S)]] | None = None
    durations_s: list[_Interval] | None = None
    steps: list[_Steps | None] | None = None
    counts: list[Annotated[float, Meta(ge=0, le=1e9)] | None] | None = None
    source: Source | None = None
    replace: bool = False

    @property
    def lengths(self) -> set[int]:
        series = (self.steps, self.counts, self.offsets_s, self.durations_s)
        return {len(values) for values in series if values is not None}

    def intervals(self) -> list[tuple[float, float]]:
        """Where each begins and ends, in seconds from `start`."""
        if self.interval_s is not None:
            length = self.interval_s
            return [(index * length, (index + 1) * length) for index in range(max(self.lengths, default=0))]
        pairs = zip(self.offsets_s or (), self.durations_s or (), strict=False)
        return [(offset, offset + duration) for offset, duration in pairs]

    @property
    def duration_s(self) -> float:
        """From `start` to the beginning of the last interval, which may still be under way."""
        return max((begin for begin, _ in self.intervals()), default=0.0)

    def fault(self) -> str | None:
        """Why its parts do not agree, if they do not."""
        if self.steps is None and self.counts is None:
            return "a totals record needs `steps` or `counts`"
        given = (self.interval_s is not None, self.offsets_s is not None, self.durations_s is not None)
        if given not in ((True, False, False), (False, True, True)):
            return "a totals record needs either `interval_s`, or `offsets_s` with `durations_s`"
        if len(self.lengths) > 1:
            return f"the arrays of a totals record differ in length: {sorted(self.lengths)}"
        if self.duration_s > MAX_TOTALS_SPAN_S:
            return "a totals record may span at most a year; split it"
        if sum(end - begin for begin, end in self.intervals()) > 2 * MAX_TOTALS_SPAN_S:
            return "the intervals of a totals record may add up to at most two years; split it"
        return None


class DailyTotals(Struct, tag="daily", kw_only=True, omit_defaults=True):
    """Steps of consecutive local days from `date`, which stay on those dates in any zone. Null is unknown.

    With `replace`, a null erases the total that the device had sent for that day.
    """

    subject: Identifier
    device: Identifier = "default"
    placement: Placement = "wrist"
    date: dt.date
    steps: list[_Steps | None]
    source: Source | None = None
    replace: bool = False

    @property
    def lengths(self) -> set[int]:
        return {len(self.steps)}

    @property
    def start(self) -> datetime:
        """When the first day begins in the zone that is furthest ahead."""
        return datetime.combine(self.date, dt.time(), dt.timezone(dt.timedelta(hours=14)))

    @property
    def duration_s(self) -> float:
        """From `start` to the beginning of the last day."""
        return 86_400.0 * (len(self.steps) - 1)


class ProfileUpdate(Struct, tag="profile", kw_only=True, omit_defaults=True):
    """Profile fields that travel with the data. A change of zone applies from `start`, or from arrival."""

    subject: Identifier
    start: Instant | None = None
    timezone: str | None = None
    age: Age | None = None
    resting_hr: RestingHeartRate | None = None
    simulated: bool | None = None


Record = Accel | HeartRate | Minutes | ProfileUpdate | Totals | DailyTotals
# What a device has worked out itself, and needs no signal work.
Reported = Minutes | Totals | DailyTotals

AnyRecord = TypeVar("AnyRecord", bound=Record)
_FROM_FILE = Source(origin="file")


def from_file(record: AnyRecord) -> AnyRecord:
    """The record, which is changed in place, marked as having come in a file."""
    if not isinstance(record, ProfileUpdate):
        record.source = _FROM_FILE if record.source is None else replace(record.source, origin="file")
    return record


def end_s_of(record: Record) -> float:
    """When a device could have sent it, in seconds since 1970: for minutes, once the last is over."""
    if isinstance(record, ProfileUpdate):
        return 0.0 if record.start is None else record.start.timestamp()
    if isinstance(record, Totals):
        return record.start.timestamp() + max((end for _, end in record.intervals()), default=0.0)
    return record.start.timestamp() + record.duration_s + (60 if isinstance(record, Minutes) else 0)
