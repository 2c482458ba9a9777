"""RADAR-base's Kafka topics: Avro, one sample in each message, with or without Confluent's framing."""

import io
from typing import Any, NamedTuple

import fastavro
import msgspec

from actimodels.placement import Placement
from actistream.errors import RecordError
from actistream.readers.machinery.zones import SECOND, instant
from actistream.records import Accel, HeartRate, Identifier, Record, Unit

_FRAME_BYTES = 5
_SECONDS_1970_TO_2000 = 946_684_800
_YEAR_S = 366 * 86_400


def _schema(name: str, **fields: Any) -> Any:
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return fastavro.parse_schema({"type": "record", "name": name, "fields": listed})


_TIMES = {"time": "double", "timeReceived": "double"}
_KEY = _schema("Key", projectId=["null", "string"], userId="string", sourceId="string")
_ACCELERATION = _schema("Acceleration", **_TIMES, x="float", y="float", z="float")
_POLAR_ACCELERATION = _schema("PolarAcceleration", deviceName="string", **_TIMES, x="int", y="int", z="int")
_POLAR_HEART_RATE = _schema(
    "PolarHeartRate",
    deviceName="string",
    **_TIMES,
    heartRate="int",
    rrsMs={"type": "array", "items": "int"},
    rrAvailable="boolean",
    contactStatus="boolean",
    contactStatusSupported="boolean",
)


class _Topic(NamedTuple):
    schema: Any
    device: str
    placement: Placement
    unit: Unit = "g"


_TOPICS = {
    "android_phone_acceleration": _Topic(_ACCELERATION, "phone", "pocket"),
    "android_empatica_e4_acceleration": _Topic(_ACCELERATION, "e4", "wrist"),
    "android_polar_acceleration": _Topic(_POLAR_ACCELERATION, "polar", "wrist", "mg"),
    "android_polar_heart_rate": _Topic(_POLAR_HEART_RATE, "polar", "wrist"),
}
TOPICS = tuple(_TOPICS)


def record_from_radar(topic: str, key: bytes | None, value: bytes | None) -> Record:
    """The message as a record of one sample, for the subject `userId`. The record is not yet checked."""
    if topic not in _TOPICS:
        raise RecordError(f"{topic[:100]!r} is not one of the RADAR-base topics that are read")
    kind = _TOPICS[topic]
    names, sample = _decode(key, _KEY, "key"), _decode(value, kind.schema, "value")
    try:
        subject = msgspec.convert(names["userId"], Identifier)
        device = msgspec.convert(f"{kind.device}-{names['sourceId']}", Identifier)
    except msgspec.ValidationError as error:
        raise RecordError(f"the key's userId or sourceId is not valid: {error}") from None

    time_s = _seconds(sample["time"])
    # A Polar sensor's own clock counts from the year 2000.
    if (
        kind.device == "polar"
        and abs(_seconds(sample["timeReceived"]) - time_s - _SECONDS_1970_TO_2000) < _YEAR_S
    ):
        time_s += _SECONDS_1970_TO_2000
    if not 0 <= time_s < 2**33:
        raise RecordError(f"`time` is {sample['time']!r}, which is no date")
    start = instant(round(time_s * SECOND))
    if "heartRate" in sample:
        contact = [sample["contactStatus"]] if sample["contactStatusSupported"] else None
        return HeartRate(
            subject=subject, device=device, start=start, bpm=[sample["heartRate"]], contact=contact
        )
    is_strap = "H10" in sample.get("deviceName", "")
    return Accel(
        subject=subject,
        device=device,
        placement="chest" if is_strap else kind.placement,
        start=start,
        offsets_ms=[0.0],
        unit=kind.unit,
        x=[float(sample["x"])],
        y=[float(sample["y"])],
        z=[float(sample["z"])],
    )


def _seconds(time: float) -> float:
    return time / SECOND if time > 1e14 else time


def _decode(data: bytes | None, schema: Any, part: str) -> Any:
    """A frame begins with a zero byte, but so may bare Avro: the reading that uses every byte is right."""
    data = data or b""
    for skipped in (_FRAME_BYTES, 0) if data.startswith(b"\0") else (0,):
        stream = io.BytesIO(data[skipped:])
        try:
            decoded = fastavro.schemaless_reader(stream, schema)
        except (EOFError, IndexError, ValueError, OverflowError):
            continue
        if not stream.read(1):
            return decoded
    raise RecordError(f"the {part} is not in the Avro schema of this RADAR-base topic")
