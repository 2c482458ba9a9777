"""Sensor Logger's push and RADAR-base's messages, built from their published layouts."""

import json
import struct

import numpy as np
import pytest

from actistream.errors import RecordError
from actistream.intake import RecordLimits, check_record
from actistream.readers.formats.radar import record_from_radar
from actistream.readers.formats.sensor_logger import records_from_push
from actistream.records import HeartRate
from support.reading import START, START_S, walk

TIMES = np.arange(50) / 50
TOTAL = walk(TIMES)
GRAVITY = np.tile((0.0, -1.0, 0.0), (50, 1))
G = 9.80665
FRAME = b"\0\0\0\0\x2a"


def readings(name, rows, fields="xyz"):
    return [
        {
            "name": name,
            "time": START_S * 10**9 + round(time * 1e9),
            "values": dict(zip(fields, row, strict=True)),
        }
        for time, row in zip(TIMES, rows.tolist(), strict=False)
    ]


def pushed(payload):
    records = records_from_push(json.dumps({"deviceId": "ab-cd", "payload": payload}).encode(), "p1")
    for record in records:
        check_record(record, RecordLimits(), START_S + 1)
    return records


@pytest.mark.parametrize(
    "payload",
    [
        readings("accelerometer", (TOTAL - GRAVITY) * G) + readings("gravity", GRAVITY * G)[::2],
        readings("accelerometer", TOTAL * 0) + readings("totalacceleration", TOTAL * G)[::-1],
        readings("accelerometeruncalibrated", TOTAL),
        readings("accelerometeruncalibrated", TOTAL * G) + readings("location", TOTAL),
    ],
)
def test_a_phones_push_gives_acceleration_with_gravity(payload):
    [record] = pushed(payload)
    assert (record.start, record.device, record.placement) == (START, "phone-abcd", "pocket")
    assert record.offsets_ms == pytest.approx(TIMES * 1000)
    assert record.samples_g() == pytest.approx(TOTAL, abs=1e-6)


def test_a_watchs_push_gives_wrist_acceleration_and_pulse_of_one_device():
    fields = [f"{part}{axis}" for part in ("acceleration", "gravity") for axis in "XYZ"]
    motion = readings("wrist motion", np.hstack((TOTAL - GRAVITY, GRAVITY)), fields)
    accel, pulse = pushed(motion + readings("heart rate", np.array([[71]]), ["bpm"]))
    assert accel.samples_g() == pytest.approx(TOTAL, abs=1e-6)
    assert (accel.placement, pulse.device, pulse.bpm) == ("wrist", accel.device, [71])


def test_a_push_without_gravity_tells_the_user_what_to_turn_on():
    with pytest.raises(RecordError, match="Turn on the Gravity sensor"):
        pushed(readings("accelerometer", TOTAL - GRAVITY))


def test_a_push_of_other_sensors_or_broken_readings_is_nothing_and_a_broken_body_is_refused():
    assert pushed([{"name": "test"}, {"name": "totalacceleration", "time": 1e30, "values": [1]}]) == []
    with pytest.raises(RecordError, match="not a Sensor Logger push"):
        records_from_push(b'{"payload": 3}', "p1")


def avro_int(number):
    zigzag = number << 1 ^ number >> 63
    return bytes([zigzag]) if zigzag < 128 else bytes([zigzag & 127 | 128, zigzag >> 7])


def avro_text(text):
    return avro_int(len(text)) + text.encode()


def key(user="p1", project=b"\0"):
    return project + avro_text(user) + avro_text("s7")


@pytest.mark.parametrize("frame", [b"", FRAME])
@pytest.mark.parametrize("project", [b"\0", b"\2" + avro_text("study")])
def test_a_radar_sample_is_read_with_or_without_framing(frame, project):
    value = struct.pack("<ddfff", START_S, START_S + 2, 0.25, -1, 0)
    record = record_from_radar("android_phone_acceleration", frame + key(project=project), frame + value)
    check_record(record, RecordLimits(), START_S)
    assert (record.subject, record.device, record.placement, record.start) == (
        "p1",
        "phone-s7",
        "pocket",
        START,
    )
    assert record.samples_g().tolist() == [[0.25, -1, 0]]


@pytest.mark.parametrize("time", [START_S, START_S * 1e9, (START_S - 946_684_800) * 1e9])
def test_polar_times_may_be_seconds_or_nanoseconds_from_1970_or_2000(time):
    value = avro_text("Polar H10") + struct.pack("<dd", time, START_S) + b"".join(map(avro_int, (-980, 5, 0)))
    record = record_from_radar("android_polar_acceleration", key(), value)
    assert (record.start, record.placement) == (START, "chest")
    assert record.samples_g()[0] == pytest.approx((-0.98, 0.005, 0))


def test_polar_heart_rate_carries_its_contact_flag():
    intervals = avro_int(1) + avro_int(845) + b"\0"
    value = avro_text("Polar") + struct.pack("<dd", START_S, START_S) + avro_int(71) + intervals + b"\1\0\1"
    expected = HeartRate(subject="p1", device="polar-s7", start=START, bpm=[71], contact=[False])
    assert record_from_radar("android_polar_heart_rate", key(), value) == expected


@pytest.mark.parametrize(
    ("message_key", "value", "cause"),
    [
        (None, bytes(28), "the key is not"),
        (b"\0" + b"\xfe" * 8 + b"\x7f", bytes(28), "the key is not"),
        (key(), bytes(29), "the value is not"),
        (key("a/b"), bytes(28), "userId"),
        (key(), struct.pack("<ddfff", float("nan"), 0, 0, 0, 1), "no date"),
    ],
)
def test_a_bad_radar_message_is_refused_with_its_reason(message_key, value, cause):
    with pytest.raises(RecordError, match=cause):
        record_from_radar("android_phone_acceleration", message_key, value)
