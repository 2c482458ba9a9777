"""The Sensor Logger app's HTTP push."""

from collections import defaultdict
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from actimodels.placement import Placement
from actistream.errors import RecordError
from actistream.readers.machinery.zones import MILLISECOND, Times, instant
from actistream.records import Accel, HeartRate, Record

NO_GRAVITY = "Turn on the Gravity sensor in Sensor Logger: its Accelerometer leaves gravity out"

_AXES = ("x", "y", "z")
_WRIST_FIELDS = tuple(f"{part}{axis}" for part in ("acceleration", "gravity") for axis in "XYZ")
# Between 1 g and 9.8 m/s², the only two units that the app uses.
_UNIT_BOUNDARY = 4
# A push may end between a sample and its gravity.
_FEWEST_TO_MISS_GRAVITY = 3

Values = NDArray[np.float64]


class _Reading(Struct):
    name: str = ""
    time: int | float | str = 0
    values: Any = None


class _Push(Struct, rename="camel"):
    payload: list[_Reading]
    device_id: str = ""


_DECODER = msgspec.json.Decoder(_Push)


def records_from_push(
    body: bytes, subject: str, placement: Placement | None = None, device: str | None = None
) -> list[Record]:
    """The phone's acceleration (in a pocket, unless `placement` says otherwise), and a watch's, with pulse.

    The text of a RecordError is meant for the phone's user. The records are not yet checked.
    """
    try:
        push = _DECODER.decode(body)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise RecordError(f"This is not a Sensor Logger push: {str(error)[:200]}") from None
    sensors = defaultdict(list)
    for reading in push.payload:
        sensors[reading.name.lower().replace(" ", "")].append(reading)
    suffix = "".join(character for character in push.device_id if character.isalnum())[:8]
    phone = device or f"phone-{suffix}".rstrip("-")
    watch = f"{device}-watch" if device else f"watch-{suffix}".rstrip("-")

    records: list[Record] = []
    times, samples = _phone_acceleration(sensors)
    if len(times):
        records.append(_accel(subject, phone, placement or "pocket", times, samples, samples))
    times, motion = _series(sensors["wristmotion"], _WRIST_FIELDS)
    if len(times):
        records.append(_accel(subject, watch, "wrist", times, motion[:3] + motion[3:], motion[3:]))
    times, bpm = _series(sensors["heartrate"], ("bpm",))
    if len(times):
        start, offsets = instant(times[0]), _offsets_ms(times)
        records.append(
            HeartRate(subject=subject, device=watch, start=start, offsets_ms=offsets, bpm=bpm[0].tolist())
        )
    if not records and len(sensors["accelerometer"]) >= _FEWEST_TO_MISS_GRAVITY:
        raise RecordError(NO_GRAVITY)
    return records


def _phone_acceleration(sensors: dict[str, list[_Reading]]) -> tuple[Times, Values]:
    times, total = _series(sensors["totalacceleration"], _AXES)
    if len(times):
        return times, total
    times, movement = _series(sensors["accelerometer"], _AXES)
    gravity_times, gravity = _series(sensors["gravity"], _AXES)
    if len(times) and len(gravity_times):
        return times, with_gravity(times, movement, gravity_times, gravity)
    return _series(sensors["accelerometeruncalibrated"], _AXES)


def with_gravity(times: Times, movement: Values, gravity_times: Times, gravity: Values) -> Values:
    at, known = times - gravity_times[0], gravity_times - gravity_times[0]
    total: Values = movement + np.array([np.interp(at, known, axis) for axis in gravity])
    return total


def _series(readings: list[_Reading], fields: tuple[str, ...]) -> tuple[Times, Values]:
    """In order of time. A reading that lacks a value is left out."""
    rows = {}
    for reading in readings:
        try:
            time_ns, values = int(reading.time), [float(reading.values[field]) for field in fields]
        except (KeyError, TypeError, ValueError, OverflowError):
            continue
        if 0 <= time_ns < 2**63 and all(abs(value) < 1e6 for value in values):
            rows[time_ns] = values
    times = sorted(rows)
    return np.array(times, np.int64), np.array([rows[time] for time in times]).reshape(-1, len(fields)).T


def _offsets_ms(times: Times) -> list[float]:
    offsets: list[float] = np.round((times - times[0]) / MILLISECOND, 3).tolist()
    return offsets


def _accel(
    subject: str, device: str, placement: Placement, times: Times, samples: Values, gravity: Values
) -> Accel:
    x, y, z = samples.tolist()
    return Accel(
        subject=subject,
        device=device,
        placement=placement,
        start=instant(times[0]),
        offsets_ms=_offsets_ms(times),
        unit="m/s2" if np.median(np.linalg.norm(gravity, axis=0)) > _UNIT_BOUNDARY else "g",
        x=x,
        y=y,
        z=z,
    )
