"""GENEActiv .bin: a text header, then pages of 300 samples in hexadecimal, each with its own time."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from actistream.clock import nanoseconds_of
from actistream.errors import UserError
from actistream.readers.machinery.acceleration import Axes, Chunk, accel_records
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.text import line_blocks
from actistream.readers.machinery.zones import DAY, SECOND
from actistream.records import Record

_SAMPLES_PER_PAGE = 300
_DIGITS_PER_SAMPLE = 12
_PAGES_PER_CHUNK = 200
_HEXADECIMAL = re.compile(rb"[0-9A-Fa-f]*")


class _Page(NamedTuple):
    time_ns: int
    data: bytes


def read(recording: Recording) -> Iterator[Record]:
    text = recording.source.head.partition(b"Recorded Data")[0].decode("latin-1")
    header = {
        name: value.strip(" \0\r") for name, _, value in (line.partition(":") for line in text.split("\n"))
    }
    recording.recognise(
        "a GENEActiv .bin recording", f"geneactiv {header.get('Device Unique Serial Code', '')}"
    )
    try:
        gains = np.array([[int(header[f"{axis} gain"])] for axis in "xyz"], np.float64)
        offsets = np.array([[int(header[f"{axis} offset"])] for axis in "xyz"], np.float64)
        rate_hz = float(header["Measurement Frequency"].removesuffix("Hz").replace(",", "."))
        if not (gains.all() and 1 <= rate_hz <= 1000):
            raise ValueError
    except (KeyError, ValueError, OverflowError):
        raise UserError("it is a GENEActiv file whose header is truncated or damaged") from None

    start_ns = _time_ns(header.get("Start Time", "")) or 0
    recording.state_written_offset(header.get("Time Zone", ""), start_ns)
    recording.state_placement(header.get("Device Location Code", ""))
    if (born_ns := _time_ns(header.get("Date of Birth", ""))) is not None:
        recording.state_age(float((start_ns - born_ns) // (365.25 * DAY)))

    chunks = (
        (recording.from_device_clock(times), (raw * 100 - offsets) / gains)
        for times, raw in _chunks(recording, rate_hz)
    )
    return accel_records(recording, chunks, "g", certain=True)


def _time_ns(text: str) -> int | None:
    parts = [int(part) for part in re.findall("[0-9]{1,4}", text)]
    if len(parts) not in (3, 7) or not 1900 <= parts[0] <= 2200:
        return None
    year, month, day, hour, minute, second, millisecond = [*parts, 0, 0, 0, 0][:7]
    try:
        return nanoseconds_of(datetime(year, month, day, hour, minute, second, millisecond * 1000, UTC))
    except ValueError:
        return None


def _pages(recording: Recording) -> Iterator[_Page]:
    time_ns = None
    count = 0.0
    for block in line_blocks(recording.source.blocks()):
        for line in block.splitlines():
            if line.startswith(b"Page Time:"):
                time_ns = _time_ns(line.decode("latin-1"))
                recording.skip("damaged pages", time_ns is None)
            elif time_ns is not None and len(line) > 40 and b":" not in line:
                digits = _HEXADECIMAL.match(line, 0, _SAMPLES_PER_PAGE * _DIGITS_PER_SAMPLE)
                samples = digits.end() // _DIGITS_PER_SAMPLE if digits else 0
                yield _Page(time_ns, bytes.fromhex(line[: samples * _DIGITS_PER_SAMPLE].decode()))
                time_ns = None
                count += samples / _SAMPLES_PER_PAGE
    promised = re.search(rb"Number of Pages:(\d{1,9})", recording.source.head)
    if promised and count < int(promised[1]):
        recording.source.damage.add(
            f"the file is truncated, with {int(count):,} whole pages of {int(promised[1]):,}"
        )


def _chunks(recording: Recording, rate_hz: float) -> Iterator[Chunk]:
    """Samples are spread evenly up to the next page, since the stated rate is rounded: 85.7 Hz for 600/7."""
    nominal_ns = _SAMPLES_PER_PAGE * SECOND / rate_hz
    pages: list[_Page] = []
    lengths_ns: list[float] = []
    length_ns = nominal_ns
    for page in _pages(recording):
        if pages:
            step_ns = page.time_ns - pages[-1].time_ns
            length_ns = step_ns if abs(step_ns / nominal_ns - 1) < 0.1 else length_ns
            lengths_ns.append(length_ns)
        if len(pages) == _PAGES_PER_CHUNK:
            yield _decode(pages, lengths_ns)
            pages, lengths_ns = [], []
        pages.append(page)
    if pages:
        yield _decode(pages, [*lengths_ns, length_ns])


def _decode(pages: list[_Page], lengths_ns: list[float]) -> Chunk:
    within = np.outer(lengths_ns, np.arange(_SAMPLES_PER_PAGE) / _SAMPLES_PER_PAGE).round().astype(np.int64)
    times = np.array([page.time_ns for page in pages])[:, None] + within
    filled = np.arange(_SAMPLES_PER_PAGE) < np.array([len(page.data) // 6 for page in pages])[:, None]
    # Three signed 12-bit values; the other 12 bits are light and the button.
    data = np.frombuffer(b"".join(page.data for page in pages), np.uint8).reshape(-1, 6).astype(np.int16)
    left_aligned = (
        data[:, 0] << 8 | data[:, 1],
        data[:, 1] << 12 | data[:, 2] << 4,
        data[:, 3] << 8 | data[:, 4],
    )
    raw: Axes = (np.array(left_aligned) >> 4).astype(np.float64)
    return times[filled], raw
