"""Axivity .cwa, from the AX3 and AX6: a header, then sectors of 512 bytes that each bear one time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any
from urllib.parse import parse_qs

import numpy as np
from numpy.typing import NDArray

from actistream.readers.machinery.acceleration import Axes, Chunk, accel_records
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.zones import SECOND, Times
from actistream.records import Record

_HEADER_BYTES = 1024
_SECTOR = np.dtype(
    [
        ("mark", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("time", "<u4"),
        ("light_and_scale", "<u2"),
        ("unused", "V4"),
        ("rate_code", "u1"),
        ("packing", "u1"),
        ("timed_sample", "<i2"),
        ("count", "<u2"),
        ("samples", "u1", 480),
        ("checksum", "<u2"),
    ]
)
_SECTORS_PER_READ = 1024
# By number of axes and bytes for each value (0 for three values in four bytes): the most samples in a sector.
_CAPACITY = {0x30: 120, 0x32: 80, 0x62: 40, 0x92: 26}

Sectors = NDArray[Any]


def read(recording: Recording) -> Iterator[Record]:
    header = recording.source.head[:_HEADER_BYTES]
    upper = b"" if header[11:13] == b"\xff\xff" else header[11:13]
    recording.recognise(
        "an Axivity .cwa recording", f"axivity {int.from_bytes(header[5:7] + upper, 'little')}"
    )
    annotation = parse_qs(header[64:512].strip(b" \0\xff").decode("latin-1"))
    recording.state_placement(" ".join(annotation.get("_p", [])))
    return accel_records(recording, _chunks(recording), "g", certain=True)


def _chunks(recording: Recording) -> Iterator[Chunk]:
    previous = np.empty(0, _SECTOR)
    with recording.source.open() as stream:
        stream.read(_HEADER_BYTES)
        while block := stream.read(_SECTORS_PER_READ * _SECTOR.itemsize):
            if len(block) % _SECTOR.itemsize:
                recording.source.damage.add("the file is truncated")
            # The last sector read is the first again, so that the clock is followed across reads.
            sectors = np.concatenate((previous, _sound_sectors(recording, block)))
            for first, end in pairwise(_edges(sectors)):
                done = int(sectors["count"][0]) if first == 0 and len(previous) else 0
                times, axes = _times(sectors[first:end])[done:], _samples(sectors[first:end])[:, done:]
                yield recording.from_device_clock(times), axes
            previous = sectors[-1:]


def _sound_sectors(recording: Recording, block: bytes) -> Sectors:
    sectors = np.frombuffer(block, _SECTOR, len(block) // _SECTOR.itemsize)
    words = sectors.view("<u2").reshape(-1, _SECTOR.itemsize // 2)
    capacity = np.select([sectors["packing"] == packing for packing in _CAPACITY], list(_CAPACITY.values()))
    sound = (sectors["mark"] == b"AX") & (words.sum(axis=1, dtype=np.uint16) == 0)
    sound &= (sectors["count"] > 0) & (sectors["count"] <= capacity) & (sectors["rate_code"] != 0)
    blank = (words == words[:, :1]).all(axis=1)
    recording.skip("damaged sectors", np.count_nonzero(~sound & ~blank))
    return np.compress(sound, sectors)


def _rates(sectors: Sectors) -> NDArray[np.float64]:
    rates: NDArray[np.float64] = 3200 / 2.0 ** (15 - (sectors["rate_code"] & 0x0F))
    return rates


def _anchors(sectors: Sectors) -> tuple[NDArray[np.int64], Times]:
    """For each sector, the number within it of the one sample whose time is known, and that time."""
    packed = sectors["time"].astype(np.int64)
    months = (((packed >> 26) + 30) * 12 + (packed >> 22 & 0x0F) - 1).astype("M8[M]")
    days = months.astype("M8[D]").astype(np.int64) + (packed >> 17 & 0x1F) - 1
    seconds = days * 86_400 + (packed >> 12 & 0x1F) * 3600 + (packed >> 6 & 0x3F) * 60 + (packed & 0x3F)
    fraction = np.where(sectors["fraction"] & 0x8000, (sectors["fraction"] & 0x7FFF) / 0x8000, 0)
    # For old software's sake, the firmware moved the sample number back by the fraction. Undo that.
    samples = sectors["timed_sample"] + (fraction * np.floor(_rates(sectors))).astype(np.int64)
    return samples, seconds * SECOND + (fraction * SECOND).astype(np.int64)


def _edges(sectors: Sectors) -> list[int]:
    """Where runs of sectors begin and end: at a lost sector, a change of settings or a jump of the clock."""
    if not len(sectors):
        return []
    samples, times = _anchors(sectors)
    expected_s = (np.diff(samples) + sectors["count"][:-1]) / _rates(sectors)[:-1]
    breaks = np.abs(np.diff(times) / SECOND - expected_s) > 0.2 + 0.2 * np.abs(expected_s)
    breaks |= np.diff(sectors["sequence"]) != 1
    for setting in ("packing", "rate_code"):
        breaks |= np.diff(sectors[setting]) != 0
    return [0, *(np.flatnonzero(breaks) + 1).tolist(), len(sectors)]


def _times(sectors: Sectors) -> Times:
    """The sensor runs a few percent off its nominal rate, so times come from the clock alone."""
    counts = sectors["count"].astype(np.int64)
    samples, times = _anchors(sectors)
    samples, firsts = np.unique(samples + np.cumsum(counts) - counts, return_index=True)
    offsets = (times[firsts] - times[0]).astype(np.float64)
    period = SECOND / _rates(sectors)[0]
    if len(samples) > 1:
        period = (offsets[-1] - offsets[0]) / (samples[-1] - samples[0])
    numbers = np.arange(counts.sum())
    beyond = numbers - np.clip(numbers, samples[0], samples[-1])
    result: Times = times[0] + (np.interp(numbers, samples, offsets) + beyond * period).astype(np.int64)
    return result


def _samples(sectors: Sectors) -> Axes:
    packing = int(sectors["packing"][0])
    capacity, axis_count = _CAPACITY[packing], packing >> 4
    data = np.ascontiguousarray(sectors["samples"])
    if packing & 0x0F:
        values = data.view("<i2")[:, : capacity * axis_count].reshape(-1, capacity, axis_count)
        # With a gyroscope, its three values come first.
        accelerometer = slice(0, 3) if axis_count == 3 else slice(3, 6)
        axes = np.moveaxis(values[:, :, accelerometer], 2, 0)
        per_g = 256 * 2.0 ** (sectors["light_and_scale"] >> 13)[:, None]
    else:
        # Three signed 10-bit values, and a shared exponent in the top two bits.
        words = data.view("<i4")
        axes = np.array([(words << shift >> 22) << (words >> 30 & 3) for shift in (22, 12, 2)])
        per_g = np.array(256.0)
    filled = np.arange(capacity) < sectors["count"][:, None]
    in_g: Axes = (axes / per_g).reshape(3, -1)
    return in_g if filled.all() else in_g[:, filled.ravel()]
