"""ActiGraph .gt3x: a zip of `info.txt` and either `log.bin` or, from the oldest devices, `activity.bin`."""

import re
import struct
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from actistream.errors import UserError
from actistream.readers.formats.actilife import from_ticks, state_wearer
from actistream.readers.machinery.acceleration import Axes, Chunk, accel_records
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.signatures import Part
from actistream.readers.machinery.sources import Source
from actistream.readers.machinery.zones import SECOND, Times
from actistream.records import Record

_HEADER = struct.Struct("<BBIH")
_SEPARATOR = 0x1E
_PACKED_SAMPLES, _EVENT, _WIDE_SAMPLES, _DAMAGE = 0, 3, 26, -1
_SLEEP_BEGINS, _SLEEP_ENDS = b"\x08", b"\x09"
_SECONDS_PER_CHUNK = 600
# No battery lasts longer, so more than this is a fault of the clock and would take hours to fill.
_LONGEST_SLEEP_S, _MOST_SLEEP_S = 21 * 86_400, 62 * 86_400

# Type, local time in seconds, payload.
_Entry = tuple[int, int, bytes]


def find_parts(members: Mapping[str, Source]) -> list[Part]:
    info_file = members.get("info.txt")
    for name in ("log.bin", "activity.bin"):
        samples = members.get(name)
        if samples and (info_file or samples.damage or samples.head[:1] == bytes([_SEPARATOR])):
            return [Part(samples, partial(read, info_file=info_file))]
    return []


def read(recording: Recording, info_file: Source | None) -> Iterator[Record]:
    lines = info_file.head.decode("utf-8-sig", "replace").splitlines() if info_file else []
    info = {name.strip().lower(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    serial = info.get("serial number", "")
    recording.recognise("an ActiGraph .gt3x recording", f"actigraph {serial}")
    start_ns = from_ticks(info.get("start date"))
    if offset := re.match(r"([+-]?)(\d\d?):(\d\d)", info.get("timezone", "")):
        seconds = int(offset[2]) * 3600 + int(offset[3]) * 60
        recording.state_offset(-seconds if offset[1] == "-" else seconds, start_ns or 0)
    state_wearer(recording, info)

    rate_hz = round(_positive(info.get("sample rate")) or recording.options.rate_hz or 0)
    per_g = _positive(info.get("acceleration scale")) or (341 if serial.startswith(("NEO", "CLE")) else 256)
    if recording.source.base_name == "activity.bin":
        if start_ns is None or not rate_hz:
            raise UserError("its info.txt, with the start and the sample rate, is missing")
        chunks = _old_chunks(recording.source, start_ns, rate_hz)
    else:
        chunks = _Log(recording, rate_hz).chunks(from_ticks(info.get("last sample time")))

    def in_g() -> Iterator[Chunk]:
        nonlocal per_g
        is_known = bool(info)
        for times, axes in chunks:
            if not is_known:
                gravity = np.median(np.linalg.norm(axes, axis=0))
                per_g, is_known = (341 if gravity > 300 else 256), True
                recording.assume(f"without its info.txt, {per_g} units make 1 g")
            yield recording.from_device_clock(times), axes / per_g

    return accel_records(recording, in_g(), "g", certain=True)


def _positive(text: str | None) -> float | None:
    number = re.fullmatch(r"[1-9]\d{1,3}(?:[.,]\d*)?", text or "")
    return float(number[0].replace(",", ".")) if number else None


def _unpack_12_bit(rows: NDArray[np.uint8]) -> Axes:
    """Each row of bytes holds big-endian 12-bit values in the order y, x, z."""
    count = rows.shape[1] * 2 // 9 * 3
    first_bytes = np.arange(count) * 3 // 2
    pairs = rows[:, first_bytes].astype(np.uint16) << 8 | rows[:, first_bytes + 1]
    pairs[:, 1::2] <<= 4
    values = pairs.astype(np.int16) >> 4
    axes: Axes = values.reshape(-1, 3).T[[1, 0, 2]].astype(np.float64)
    return axes


def _old_chunks(source: Source, start_ns: int, rate_hz: int) -> Iterator[Chunk]:
    count = 0
    with source.open() as stream:
        while block := stream.read(9 * 30_000):
            axes = _unpack_12_bit(np.frombuffer(block, np.uint8)[None, :])
            samples = np.arange(count, count + axes.shape[1])
            yield start_ns + samples * SECOND // rate_hz, axes
            count += axes.shape[1]


def _entries(recording: Recording) -> Iterator[_Entry]:
    """The log's entries whose checksum holds. After a bad one, the search goes on at the next separator."""
    rest = b""
    is_lost = False
    for block in recording.source.blocks():
        data = rest + block
        parity = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        position = 0
        while position + _HEADER.size <= len(data):
            separator, kind, time_s, size = _HEADER.unpack_from(data, position)
            end = position + _HEADER.size + size + 1
            if separator == _SEPARATOR and end > len(data):
                break
            if separator == _SEPARATOR and parity[end] ^ parity[position] == 0xFF:
                yield kind, time_s, data[position + _HEADER.size : end - 1]
                position, is_lost = end, False
                continue
            # Zeros are padding.
            if separator and not is_lost:
                is_lost = True
                recording.skip("damaged stretches of the log")
                yield _DAMAGE, 0, b""
            found = data.find(_SEPARATOR, position + 1)
            position = len(data) if found < 0 else found
        rest = data[position:]
    if rest.strip(b"\0"):
        recording.source.damage.add("the file is truncated")


class _Log:
    """The device writes a second at a time, and nothing while it lies still: that is idle sleep."""

    def __init__(self, recording: Recording, rate_hz: int) -> None:
        self._recording = recording
        self._rate_hz = rate_hz
        self._waiting: list[_Entry] = []
        self._next_s: int | None = None
        self._last_sample = np.zeros((3, 1))
        self._slept_s = 0

    def chunks(self, end_ns: int | None) -> Iterator[Chunk]:
        is_asleep = False
        for entry in _entries(self._recording):
            kind, time_s, payload = entry
            if kind == _EVENT and payload in (_SLEEP_BEGINS, _SLEEP_ENDS):
                is_asleep = payload == _SLEEP_BEGINS
            elif kind == _DAMAGE:
                self._next_s = None
            elif kind in (_PACKED_SAMPLES, _WIDE_SAMPLES):
                if time_s != self._next_s or len(self._waiting) == _SECONDS_PER_CHUNK:
                    yield from self._decode()
                    yield from self._sleep_until(time_s)
                # An entry of one byte marks a USB connection, during which nothing is measured.
                self._next_s = time_s + 1 if len(payload) >= 6 else None
                if self._next_s is not None:
                    self._waiting.append(entry)
                    is_asleep = False
        yield from self._decode()
        if is_asleep and end_ns is not None and not self._recording.source.damage:
            yield from self._sleep_until(end_ns // SECOND)

    def _times(self, seconds: Times, count: int) -> Times:
        return (seconds[:, None] * SECOND + np.arange(count) * SECOND // self._rate_hz).ravel()

    def _decode(self) -> Iterator[Chunk]:
        for (kind, size), group in groupby(self._waiting, lambda entry: (entry[0], len(entry[2]))):
            _, seconds, payloads = zip(*group, strict=True)
            rows = np.frombuffer(b"".join(payloads), np.uint8).reshape(-1, size)
            if kind == _WIDE_SAMPLES:
                whole = np.ascontiguousarray(rows[:, : size - size % 6])
                axes = whole.view("<i2").reshape(-1, 3).T.astype(np.float64, order="C")
            else:
                axes = _unpack_12_bit(rows)
            count = axes.shape[1] // len(seconds)
            self._rate_hz = self._rate_hz or count
            self._last_sample = axes[:, -1:]
            yield self._times(np.array(seconds), count), axes
        self._waiting.clear()

    def _sleep_until(self, end_s: int) -> Iterator[Chunk]:
        if self._next_s is None or end_s <= self._next_s:
            return
        length_s = end_s - self._next_s
        if length_s > _LONGEST_SLEEP_S or self._slept_s + length_s > _MOST_SLEEP_S:
            self._recording.warn("a gap too long to be idle sleep is left missing")
            return
        self._slept_s += length_s
        self._recording.assume("idle sleep is still time: the last sample is repeated, as ActiLife does")
        for first_s in range(self._next_s, end_s, _SECONDS_PER_CHUNK):
            times = self._times(np.arange(first_s, min(first_s + _SECONDS_PER_CHUNK, end_s)), self._rate_hz)
            yield times, np.repeat(self._last_sample, len(times), axis=1)
