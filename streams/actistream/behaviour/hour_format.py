"""The stored form of an hour."""

from array import array
from functools import cache
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from actimodels.minutes import UNKNOWN
from actistream.behaviour.hour_rows import MILLION, PIECE_HEAD, ROWS, Kind, Stream
from actistream.records import Source
from actistream.store.compression import compress, decompress

FORMAT_VERSION = 3
_STEPS = 1


class Contents(NamedTuple):
    rows: dict[Stream, bytes]
    reports: "dict[Stream, array[int]]"
    sources: dict[Stream, Source]


class _Stored(msgspec.Struct, array_like=True):
    version: int
    # With the checksums of the reports seen. Format 1 has other numbers there, which are dropped.
    streams: list[tuple[Stream, bytes, list[int]]]
    sources: list[tuple[Stream, Source]] = []


def pack_hour(hour: Contents) -> bytes:
    streams = [
        (stream, _by_column(stream.kind, rows), list(hour.reports.get(stream, ())))
        for stream, rows in sorted(hour.rows.items())
    ]
    # An hour is written again every minute until it is full, and only then is worth squeezing.
    full = any(
        PIECE_HEAD.unpack_from(rows, len(rows) - ROWS[stream.kind].itemsize)[0] % 60 == 59
        for stream, rows in hour.rows.items()
    )
    stored = _Stored(FORMAT_VERSION, streams, sorted(hour.sources.items()))
    return compress(msgspec.msgpack.encode(stored), tightly=full)


def unpack_hour(data: bytes) -> Contents:
    stored = msgspec.msgpack.decode(decompress(data), type=_Stored)
    if stored.version > FORMAT_VERSION:
        raise ValueError(
            f"stored minutes have format {stored.version}; this release reads up to {FORMAT_VERSION}"
        )
    hour = Contents({}, {}, dict(stored.sources))
    for stream, columns, reports in stored.streams:
        is_older = stored.version < 3 and stream.kind == "reported"
        hour.rows[stream] = _from_whole_steps(columns) if is_older else _by_row(stream.kind, columns)
        if reports and stored.version > 1:
            hour.reports[stream] = array("I", reports)
    return hour


def _from_whole_steps(columns: bytes) -> bytes:
    """Formats 1 and 2 have reported minutes with whole steps, and without the last two columns."""
    packed = np.frombuffer(columns, np.uint8).reshape(-1, 60).T.copy()
    packed[:, 0] += _row_numbers(60)
    table = np.hstack((packed.view("<i4"), np.full((60, 2), UNKNOWN, "<i4")))
    table[table[:, _STEPS] > 0, _STEPS] *= MILLION
    return table.tobytes()


@cache
def _column_bytes(kind: Kind) -> int:
    return ROWS[kind].itemsize - (60 if kind == "motion" else 0)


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
