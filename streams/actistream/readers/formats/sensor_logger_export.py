"""The Sensor Logger app's export: a CSV file for each sensor, in a zip or a folder."""

import csv
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from actistream.errors import UserError
from actistream.readers.formats.sensor_logger import with_gravity
from actistream.readers.machinery.acceleration import Chunk, accel_records
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.signatures import Part
from actistream.readers.machinery.sources import Source
from actistream.readers.machinery.tables.columns import RAW
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.layout import find_layout
from actistream.readers.machinery.tables.rows import raw_chunks, table_records
from actistream.readers.machinery.text import head_text
from actistream.readers.machinery.zones import NO_TIME
from actistream.records import Record

_FORMAT = "a Sensor Logger export"


def find_parts(members: Mapping[str, Source]) -> list[Part]:
    """The phone's best source of acceleration with gravity, and whatever a watch added."""
    if "metadata.csv" not in members or b"appVersion" not in members["metadata.csv"].head:
        return []
    files = {name: member for name, member in members.items() if member.head.strip().count(b"\n")}
    lines = head_text(members["metadata.csv"], None).splitlines()[:2]
    metadata = dict(zip(*csv.reader(line[:10_000] for line in lines), strict=False)) if lines[1:] else {}
    zone = metadata.get("recording timezone")

    parts = []
    phone = ["totalacceleration.csv", "accelerometeruncalibrated.csv", "accelerometer.csv"]
    if "gravity.csv" in files:
        phone.insert(1, "accelerometer.csv")
    if name := next((name for name in phone if name in files), None):
        parts.append(Part(files[name], partial(_read_phone, zone=zone, gravity=files.get("gravity.csv"))))
    if "wristmotion.csv" in files:
        parts.append(Part(files["wristmotion.csv"], partial(_read_wrist, zone=zone)))
    if "heartrate.csv" in files:
        parts.append(Part(files["heartrate.csv"], partial(_read_pulse, zone=zone)))
    return parts


def _read_phone(recording: Recording, zone: str | None, gravity: Source | None) -> Iterator[Record]:
    recording.recognise(_FORMAT, "phone", worn_at="pocket")
    recording.state_zone(zone)
    chunks = _chunks(recording, recording.source)
    if recording.source.base_name == "accelerometer.csv":
        if gravity is None:
            raise UserError("it has gravity removed; record again with Sensor Logger's Gravity sensor on")
        chunks = _joined(chunks, _chunks(recording, gravity))
    return accel_records(recording, chunks)


def _read_wrist(recording: Recording, zone: str | None) -> Iterator[Record]:
    recording.recognise(_FORMAT, "watch")
    recording.state_zone(zone)
    movement, gravity = (_chunks(recording, recording.source, part) for part in ("acceleration", "gravity"))
    return accel_records(recording, _joined(movement, gravity))


def _read_pulse(recording: Recording, zone: str | None) -> Iterator[Record]:
    recording.recognise(_FORMAT, "watch")
    recording.state_zone(zone)
    return table_records(recording, open_table(recording))


def _chunks(recording: Recording, source: Source, prefix: str = "") -> Iterator[Chunk]:
    layout = find_layout(head_text(source, None), {axis: prefix + axis for axis in RAW})
    if not layout.columns.is_raw or "time" not in layout.columns.index:
        raise UserError(f"{source.base_name} lacks the columns time, {prefix}x, {prefix}y and {prefix}z")
    for times, axes, _ in raw_chunks(recording, open_table(recording, layout, source)):
        known = times != NO_TIME
        if known.any():
            yield times[known], axes[:, known]


def _joined(movement: Iterator[Chunk], gravity: Iterator[Chunk]) -> Iterator[Chunk]:
    """Add gravity, reading only as much of it as each chunk of movement needs."""
    known_times, known = np.empty(0, np.int64), np.empty((3, 0))
    for times, axes in movement:
        while not (len(known_times) and known_times[-1] >= times[-1]) and (more := next(gravity, None)):
            known_times, known = np.append(known_times, more[0]), np.append(known, more[1], axis=1)
        if not len(known_times):
            return
        yield times, with_gravity(times, axes, known_times, known)
        spent = max(0, int(np.searchsorted(known_times, times[-1])) - 1)
        known_times, known = known_times[spent:], known[:, spent:]
