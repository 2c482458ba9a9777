"""Ordinary packets of many sensors through one kernel: checked, converted, timed and tracked.

A packet is ordinary if it is packed, has a fixed rate, is exactly the next on its lane's grid, has no empty
row, and is plainly in the unit that it names. The kernel refuses nothing. What it declines is left for
`check_record` and `SubjectSignals.update`, which are the reference.
"""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import batch_kernel
from actimodels.signal.blocks import take_block
from actimodels.signal.compilation import Record, inlined_part
from actimodels.signal.motion import MotionMinute, read_minute
from actimodels.signal.pipeline import MINUTE, STREAM, advance
from actistream.clock import nanoseconds_of
from actistream.intake import MAX_G, PROBED_SAMPLES, TYPICAL_G
from actistream.records import G_PER_UNIT, Accel
from actistream.signal.lane import ROUNDING_NS, Lane
from actistream.signal.runs import SECOND_NS, Samples, Times

# So far inside intake's limits that rounding cannot matter.
_LEAST_TYPICAL_G, _MOST_TYPICAL_G, _MOST_G = 1.01 * TYPICAL_G[0], 0.99 * TYPICAL_G[1], 0.99 * MAX_G
_LATEST_NS = 2**62

_PACKET = np.dtype(
    [
        ("lane", "<i8"),
        ("is_float", "<i8"),
        ("count", "<i8"),  # of samples
        ("start_ns", "<i8"),
        ("origin_ns", "<i8"),
        ("rate_hz", "<f8"),
        ("g_per_value", "<f8"),
    ],
    align=True,
)
_pack_packet = struct.Struct("<5q2d").pack
# Of a packet that is declined, `last_ns` stays 0.
_RESULT = np.dtype(
    [("first", "<i8"), ("last_ns", "<i8"), ("minutes", "<i8"), ("last", "<f4", (3,))], align=True
)
_unpack_results = struct.Struct("<3q12s4x").iter_unpack

_STREAM_BYTES, _MINUTE_BYTES = STREAM.itemsize, MINUTE.itemsize
_FIELDS: Any = STREAM.fields
_EVEN_AT, _ODD_AT = _FIELDS["even_minute"][1], _FIELDS["odd_minute"][1]


class Tracked(NamedTuple):
    """What a packet gave. `first` is its place on the grid, and `last` its last sample, in g."""

    first: int
    samples: int
    start_ns: int
    last_ns: int
    last: bytes
    minutes: Sequence[MotionMinute]


class Packets:
    """Works on copies of the lanes' trackers, so nothing has changed until `hand_back`."""

    def __init__(self) -> None:
        self._rows: dict[int, int] = {}
        self._streams: list[bytearray] = []
        self._packets: list[bytes] = []
        self._sizes: list[tuple[int, int]] = []
        self._packed: dict[str, list[bytes]] = {"int16": [], "float32": []}
        self._longest, self._most_minutes = 0, 0

    def __len__(self) -> int:
        return len(self._packets)

    def add(self, lane: Lane, record: Accel) -> bool:
        """Whether it may be ordinary. Its parts must be known to agree, and its lane to be open-ended."""
        grid, packed, stream = lane.grid, record.packed, lane.tracker.running_stream()
        if packed is None or stream is None or grid is None or grid.rate_hz != record.rate_hz:
            return False
        start_ns = nanoseconds_of(record.start)
        if record.offsets_ms is not None or not 0 < grid.origin_ns < start_ns < _LATEST_NS:
            return False
        row = self._rows.setdefault(id(lane), len(self._streams))
        if row == len(self._streams):
            self._streams.append(stream)
        is_float = record.packed_type == "float32"
        count, g_per_value = len(packed) // (12 if is_float else 6), record.scale * G_PER_UNIT[record.unit]
        self._packets.append(
            _pack_packet(row, is_float, count, start_ns, grid.origin_ns, grid.rate_hz, g_per_value)
        )
        self._sizes.append((count, start_ns))
        self._packed[record.packed_type].append(packed)
        self._longest = max(self._longest, count)
        self._most_minutes += int(count / grid.rate_hz) // 60 + 2
        return True

    def track(self) -> list[Tracked | None]:
        """For each packet, None if it is declined. So then are the later ones of its lane."""
        memory = bytearray().join(self._streams)
        self._memory = memoryview(memory)
        results = np.zeros(len(self), _RESULT)
        minutes = np.empty(self._most_minutes * _MINUTE_BYTES, np.uint8)
        _track(
            np.frombuffer(memory, STREAM),
            np.frombuffer(memory, np.uint8),
            np.frombuffer(b"".join(self._packets), _PACKET),
            np.frombuffer(b"".join(self._packed["int16"]), "<i2"),
            np.frombuffer(b"".join(self._packed["float32"]), "<f4"),
            np.empty(self._longest, np.int64),
            np.empty((self._longest, 3), np.float32),
            results,
            minutes,
        )
        tracked: list[Tracked | None] = []
        stop, view = 0, minutes.data
        for (first, last_ns, completed, last), (count, start_ns) in zip(
            _unpack_results(results.tobytes()), self._sizes, strict=True
        ):
            own: Sequence[MotionMinute] = ()
            if completed:
                start, stop = stop, stop + completed * _MINUTE_BYTES
                own = [read_minute(view, at) for at in range(start, stop, _MINUTE_BYTES)]
            tracked.append(Tracked(first, count, start_ns, last_ns, last, own) if last_ns else None)
        return tracked

    def hand_back(self, lane: Lane) -> None:
        """Bring the lane's tracker up to the last of its packets that was tracked."""
        row = self._rows[id(lane)]
        self._streams[row][:] = self._memory[row * _STREAM_BYTES : (row + 1) * _STREAM_BYTES]


@batch_kernel
def _track(
    streams: NDArray[np.void],
    memory: NDArray[np.uint8],
    packets: NDArray[np.void],
    integers: NDArray[np.int16],
    floats: NDArray[np.float32],
    times_ns: Times,
    xyz: Samples,
    results: NDArray[np.void],
    minutes: NDArray[np.uint8],
) -> None:
    """`memory` is the bytes of `streams`, and `times_ns` and `xyz` are room for the longest packet.

    A lane's packets follow one another.
    """
    integer_at = float_at = minute_at = 0
    declined_lane = -1
    for number in range(len(packets)):
        packet: Record = packets[number]
        result: Record = results[number]
        lane, count = packet.lane, packet.count
        samples, stamps_ns, own = xyz[:count], times_ns[:count], streams[lane : lane + 1]
        if packet.is_float:
            _convert(floats[float_at : float_at + 3 * count], packet.g_per_value, samples)
            float_at += 3 * count
        else:
            _convert(integers[integer_at : integer_at + 3 * count], packet.g_per_value, samples)
            integer_at += 3 * count
        first = _place_on_grid(packet, own[0].last_ns, stamps_ns)
        if lane == declined_lane or first < 0 or not _is_plain(samples):
            declined_lane = lane
            continue

        position, is_on_grid = 0, True
        while position < count:
            if position and is_on_grid:
                reached = take_block(own[0], stamps_ns, samples, position)
                is_on_grid, position = reached >= 0, max(reached, position)
            stop = min(position + 1, count) if is_on_grid else count
            reached = advance(own, stamps_ns[:stop], samples[:stop], position, False, None, None)
            position = reached if reached > 0 else stop
            if own[0].even_minute.complete or own[0].odd_minute.complete:
                at = lane * _STREAM_BYTES + (_EVEN_AT if own[0].even_minute.complete else _ODD_AT)
                for byte in range(_MINUTE_BYTES):
                    minutes[minute_at + byte], memory[at + byte] = memory[at + byte], 0
                minute_at += _MINUTE_BYTES
                result.minutes += 1
        result.first, result.last_ns = first, stamps_ns[count - 1]
        for axis in range(3):
            result.last[axis] = samples[count - 1, axis]


@inlined_part
def _convert(values: NDArray[np.int16] | NDArray[np.float32], g_per_value: float, xyz: Samples) -> None:
    """As `Accel.samples_g`, in single precision."""
    factor, flat = np.float32(g_per_value), xyz.flat
    for index in range(len(values)):
        flat[index] = np.float32(values[index]) * factor


@inlined_part
def _place_on_grid(packet: Record, last_ns: int, times_ns: Times) -> int:
    """As `Lane.take_next`. Fills in the times, and gives the index of the first, or else -1."""
    rate_hz, origin_ns = packet.rate_hz, packet.origin_ns
    position = (packet.start_ns - origin_ns) * rate_hz / SECOND_NS
    first = np.rint(position)
    if abs(position - first) * SECOND_NS > ROUNDING_NS * rate_hz:
        return -1
    if not 0 < packet.start_ns - last_ns < 1.5 * SECOND_NS / rate_hz:
        return -1
    period_ns = SECOND_NS / rate_hz
    for index in range(len(times_ns)):
        times_ns[index] = origin_ns + np.int64(np.floor((first + index) * period_ns + 0.5))
    return int(first) if times_ns[0] > last_ns else -1


@inlined_part
def _is_plain(xyz: Samples) -> bool:
    """No row is empty, no value is too large or not finite, and the median length is near 1 g."""
    is_sound: Any = True
    flat = xyz.flat
    for index in range(xyz.size):
        is_sound &= abs(flat[index]) <= np.float32(_MOST_G)
    for row in range(len(xyz)):
        is_sound &= (xyz[row, 0] != 0) | (xyz[row, 1] != 0) | (xyz[row, 2] != 0)
    probed = short = long = 0
    for row in range(0, len(xyz), len(xyz) // PROBED_SAMPLES + 1):
        squared = xyz[row, 0] * xyz[row, 0] + xyz[row, 1] * xyz[row, 1] + xyz[row, 2] * xyz[row, 2]
        probed += 1
        short += squared < _LEAST_TYPICAL_G * _LEAST_TYPICAL_G
        long += squared > _MOST_TYPICAL_G * _MOST_TYPICAL_G
    return bool(is_sound and short <= probed // 2 < probed - long)
