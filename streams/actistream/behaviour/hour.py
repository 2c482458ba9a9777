"""One UTC hour of a subject's epochs: the stored truth that every result is derived from."""

import struct
import zlib
from array import array
from collections.abc import Iterator
from functools import cache
from typing import Literal, NamedTuple, Self

import msgspec
import numpy as np
from cramjam import lz4
from numpy.typing import NDArray

from actimodels.daily.segments import ABSENT
from actimodels.minutes import UNKNOWN
from actimodels.placement import Placement
from actistream.epochs import MotionPiece, PulsePiece
from actistream.records import MAX_BPM, MIN_BPM, Minutes
from actistream.store.compression import compress, decompress

FORMAT_VERSION = 2

Kind = Literal["motion", "pulse", "reported"]

_PIECE = [("minute", "<i4"), ("first_second", "u1"), ("length", "u1"), ("final", "u1"), ("readings", "u1")]
_PIECE_HEAD = struct.Struct("<iBBBB")
_MOTION_HEAD = struct.Struct("<iBBBBbBBBH3I3h3H")
_PULSE_ROW = struct.Struct("<iBBBBHb")

# ENMO, SD and reported heart rate are stored in tenths.
ROWS: dict[Kind, np.dtype[np.void]] = {
    "motion": np.dtype(
        [
            *_PIECE,
            ("vertical_axis", "i1"),
            ("moving_seconds", "u1"),
            ("upright_seconds", "u1"),
            ("lying_seconds", "u1"),
            ("enmo", "<u2"),
            ("counts", "<u4", 3),
            ("mean", "<i2", 3),
            ("sd", "<u2", 3),
            ("seconds", "u1", 60),
        ]
    ),
    "pulse": np.dtype([*_PIECE, ("bpm_sum", "<u2"), ("contact", "i1")]),
    "reported": np.dtype(
        [(name, "<i4") for name in ("minute", "steps", "counts", "bpm", "contact", "asleep")]
    ),
}
_REPORTED_COLUMNS = len(ROWS["reported"].names or ())
_REMEMBERED_REPORTS = 240
_ABSENT = bytes([ABSENT])


class Stream(NamedTuple):
    kind: Kind
    device: str
    placement: Placement | None


class _Stored(msgspec.Struct, array_like=True):
    version: int
    # With the checksums of the reports seen. Format 1 has other numbers there, which are dropped.
    streams: list[tuple[Stream, bytes, list[int]]]


class Hour:
    """The rows of each stream in time order, packed as in ROWS. Each `add` says if a row changed."""

    __slots__ = ("_reports", "_shrunk", "_streams", "unsaved")

    def __init__(self) -> None:
        self._streams: dict[Stream, bytes] = {}
        self._reports: dict[Stream, array[int]] = {}
        self._shrunk = False
        self.unsaved = False

    @property
    def is_empty(self) -> bool:
        return not self._streams

    def streams(self) -> dict[Stream, bytes]:
        if self._shrunk:
            return {stream: bytes(lz4.decompress_block(rows)) for stream, rows in self._streams.items()}
        return self._streams

    def shrink(self) -> None:
        """Take less memory until the next change, at the price of slower reading."""
        if not self._shrunk:
            self._streams = {
                stream: bytes(lz4.compress_block(rows, mode="high_compression", compression=4))
                for stream, rows in self._streams.items()
            }
            self._shrunk = True

    def _expand(self) -> None:
        self._streams, self._shrunk = self.streams(), False

    def add_motion(self, piece: MotionPiece) -> bool:
        head = _MOTION_HEAD.pack(
            piece.minute,
            piece.first_second,
            len(piece.seconds),
            piece.final,
            0,
            UNKNOWN if piece.vertical_axis is None else piece.vertical_axis,
            piece.moving_seconds,
            piece.upright_seconds,
            piece.lying_seconds,
            min(round(piece.enmo_mg * 10), 0xFFFF),
            *piece.counts,
            *[max(-0x7FFF, min(round(mean), 0x7FFF)) for mean in piece.mean_mg],
            *[min(round(sd * 10), 0xFFFF) for sd in piece.sd_mg],
        )
        seconds = (_ABSENT * piece.first_second + piece.seconds).ljust(60, _ABSENT)
        return self._add_piece(Stream("motion", piece.device, piece.placement), head + seconds)

    def add_pulse(self, piece: PulsePiece) -> bool:
        contact = UNKNOWN if piece.contact is None else piece.contact
        row = _PULSE_ROW.pack(
            piece.minute, piece.first_second, piece.length, 0, piece.readings, piece.bpm_sum, contact
        )
        return self._add_piece(Stream("pulse", piece.device, None), row)

    def _add_piece(self, stream: Stream, row: bytes) -> bool:
        minute, first, length, final, readings = _PIECE_HEAD.unpack_from(row)
        size = ROWS[stream.kind].itemsize
        if length < 1 or first + length > 60:
            raise ValueError("a piece must lie within its minute")
        self._expand()
        rows = self._streams.get(stream, b"")
        # Walk back from the end, where live data belongs, to the stored pieces that this one overlaps.
        start = stop = len(rows)
        while start:
            old_minute, old_first, old_length, old_final, old_readings = _PIECE_HEAD.unpack_from(
                rows, start - size
            )
            if (old_minute, old_first + old_length) <= (minute, first):
                break
            start -= size
            if (old_minute, old_first) >= (minute, first + length):
                stop = start
                continue
            old_rank, rank = (old_final, old_length, old_readings), (final, length, readings)
            # A final piece that comes again, even from a restarted stream, is a repeat.
            if old_rank > rank or (old_rank == rank and final):
                return False
        if rows[start:stop] == row:
            return False
        self._streams[stream] = rows[:start] + row + rows[stop:]
        self.unsaved = True
        return True

    def add_reported(self, stream: Stream, rows: NDArray[np.int32]) -> bool:
        """Merge consecutive reported minutes field by field; a new value corrects the old.

        Rows that have come before are a redelivery, which must not undo the corrections since.
        """
        known, checksum = rows != UNKNOWN, zlib.crc32(rows.astype("<i4").tobytes())
        if checksum in self._reports.get(stream, ()) or not known[:, 1:].any():
            return False
        reports = self._reports.setdefault(stream, array("I"))
        reports.append(checksum)
        del reports[:-_REMEMBERED_REPORTS]
        self.unsaved = True
        self._expand()
        offset = int(rows[0, 0]) % 60
        if stream in self._streams:
            table = np.frombuffer(self._streams[stream], "<i4").reshape(60, -1).copy()
        else:
            table = np.full((60, _REPORTED_COLUMNS), UNKNOWN, "<i4")
            table[:, 0] = np.arange(60) + rows[0, 0] - offset
        stored = table[offset : offset + len(rows)]
        differs = known & (rows != stored)
        if not differs.any():
            return False
        stored[differs] = rows[differs]
        self._streams[stream] = table.tobytes()
        return True

    def to_bytes(self) -> bytes:
        self._expand()
        streams = [
            (stream, _by_column(stream.kind, rows), list(self._reports.get(stream, ())))
            for stream, rows in sorted(self._streams.items())
        ]
        # An hour is written again every minute until it is full, and only then is worth squeezing.
        full = any(
            _PIECE_HEAD.unpack_from(rows, len(rows) - ROWS[stream.kind].itemsize)[0] % 60 == 59
            for stream, rows in self._streams.items()
        )
        return compress(msgspec.msgpack.encode(_Stored(FORMAT_VERSION, streams)), tightly=full)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        stored = msgspec.msgpack.decode(decompress(data), type=_Stored)
        if stored.version > FORMAT_VERSION:
            raise ValueError(
                f"stored minutes have format {stored.version}; this release reads up to {FORMAT_VERSION}"
            )
        hour = cls()
        for stream, columns, reports in stored.streams:
            hour._streams[stream] = _by_row(stream.kind, columns)
            if reports and stored.version > 1:
                hour._reports[stream] = array("I", reports)
        return hour


@cache
def _column_bytes(kind: Kind) -> int:
    return _MOTION_HEAD.size if kind == "motion" else ROWS[kind].itemsize


def _by_column(kind: Kind, rows: bytes) -> bytes:
    """Like bytes side by side compress well. The seconds of consecutive minutes already are."""
    table, split = (
        np.frombuffer(bytearray(rows), np.uint8).reshape(-1, ROWS[kind].itemsize),
        _column_bytes(kind),
    )
    table[:, 0] -= _row_numbers(len(table))
    return table[:, :split].T.tobytes() + table[:, split:].tobytes()


def _by_row(kind: Kind, columns: bytes) -> bytes:
    flat, split = np.frombuffer(columns, np.uint8), _column_bytes(kind)
    count = len(flat) // ROWS[kind].itemsize
    head, seconds = flat[: count * split], flat[count * split :]
    table = np.hstack((head.reshape(split, count).T, seconds.reshape(count, -1)))
    table[:, 0] += _row_numbers(count)
    return table.tobytes()


@cache
def _row_numbers(count: int) -> NDArray[np.uint8]:
    """Taken from the low byte of consecutive minutes, these leave a constant."""
    return np.arange(count).astype(np.uint8)


def reported_rows(record: Minutes, first_minute: int) -> Iterator[NDArray[np.int32]]:
    """A `minutes` record as rows for `add_reported`, an hour at a time."""
    [count] = record.lengths
    table = np.full((count, _REPORTED_COLUMNS), np.nan)
    table[:, 0] = np.arange(first_minute, first_minute + count)
    for column, values in enumerate(
        (record.steps, record.counts, record.bpm, record.contact, record.asleep), 1
    ):
        if values is not None:
            table[:, column] = np.array(values, float)
    bpm = table[:, 3]
    bpm[~((bpm >= MIN_BPM) & (bpm <= MAX_BPM)) | (table[:, 4] == 0)] = np.nan
    bpm *= 10
    rows = np.where(np.isnan(table), UNKNOWN, table.round()).astype(np.int32)
    for start in range(-(first_minute % 60), count, 60):
        yield rows[max(start, 0) : start + 60]
