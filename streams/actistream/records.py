"""The records that devices send. One definition serves Kafka, HTTP and JSON Schema."""

from datetime import datetime
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct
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
MIN_BPM, MAX_BPM = 25, 240


class Accel(Struct, tag="accel", kw_only=True, omit_defaults=True):
    """Acceleration with gravity included: `x`, `y`, `z`, or `packed` little-endian triples.

    Each value times `scale` is in `unit`. Samples are `rate_hz` apart, or at `offsets_ms` from `start`.
    """

    subject: Identifier
    device: Identifier = "default"
    placement: Placement = "wrist"
    start: Instant
    rate_hz: Annotated[float, Meta(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] | None = None
    offsets_ms: list[float] | None = None
    unit: Unit = "g"
    scale: Annotated[float, Meta(gt=0, le=1000)] = 1.0
    x: list[float] | None = None
    y: list[float] | None = None
    z: list[float] | None = None
    packed: bytes | None = None
    packed_type: Literal["int16", "float32"] = "int16"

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
            return np.frombuffer(self.packed, "<i2").astype(np.float32).reshape(-1, 3) * factor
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

    @property
    def duration_s(self) -> float:
        return self.offsets_ms[-1] / 1000 if self.offsets_ms else 0.0


class Minutes(Struct, tag="minutes", kw_only=True, omit_defaults=True):
    """Consecutive minutes from the one that holds `start`. Null is unknown, and erases nothing.

    `counts` are the vector magnitude at the wrist and the vertical axis elsewhere.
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

    @property
    def lengths(self) -> set[int]:
        series = (self.steps, self.counts, self.bpm, self.contact, self.asleep)
        return {len(values) for values in series if values is not None}

    @property
    def duration_s(self) -> float:
        """From `start` to the beginning of the last minute."""
        return 60.0 * (max(self.lengths, default=1) - 1)


class ProfileUpdate(Struct, tag="profile", kw_only=True, omit_defaults=True):
    """Profile fields that travel with the data. A change of zone applies from `start`, or from arrival."""

    subject: Identifier
    start: Instant | None = None
    timezone: str | None = None
    age: Age | None = None
    resting_hr: RestingHeartRate | None = None
    simulated: bool | None = None


Record = Accel | HeartRate | Minutes | ProfileUpdate


def end_s_of(record: Record) -> float:
    """When a device could have sent it, in seconds since 1970: for minutes, once the last is over."""
    if isinstance(record, ProfileUpdate):
        return 0.0 if record.start is None else record.start.timestamp()
    return record.start.timestamp() + record.duration_s + (60 if isinstance(record, Minutes) else 0)
