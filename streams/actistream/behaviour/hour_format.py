"""The stored form of an hour: MessagePack within zlib, whose checksum tells damage.

Format 4 codes rows of movement and pulse as `hour_pieces` says. All other rows, and all those of formats
1 to 3, are stored column by column.
"""

import zlib
from array import array
from functools import cache
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from actimodels.minutes import UNKNOWN
from actistream.behaviour.hour_pieces import PIECE_KINDS, decode_pieces, encode_pieces
from actistream.behaviour.hour_rows import MILLION, ROWS, Kind, Stream
from actistream.records import Source
from actistream.store.compression import decompress

FORMAT_VERSION = 4


class Contents(NamedTuple):
    rows: dict[Stream, bytes]
    reports: "dict[Stream, array[int]]"
    sources: dict[Stream, Source]


class _Version(msgspec.Struct, array_like=True):
    """All that a later format must share with this one."""

    version: int


class _Stored(_Version):
    # With the checksums of the reports seen. Format 1 has other numbers there, which are dropped.
    streams: list[tuple[Stream, bytes, list[int]]]
    sources: list[tuple[Stream, Source]] = []


_decode_version = msgspec.msgpack.Decoder(_Version).decode
_decode_stored = msgspec.msgpack.Decoder(_Stored).decode


def pack_hour(hour: Contents) -> bytes:
    streams = [
        (stream, _pack_rows(stream.kind, rows), list(hour.reports.get(stream, ())))
        for stream, rows in sorted(hour.rows.items())
    ]
    plain = msgspec.msgpack.encode(_Stored(FORMAT_VERSION, streams, sorted(hour.sources.items())))
    # Coded pieces cannot be made smaller, and trying would take as long as coding them.
    is_coded = not hour.sources and all(stream.kind in PIECE_KINDS for stream in hour.rows)
    return zlib.compress(plain, zlib.Z_NO_COMPRESSION if is_coded else zlib.Z_DEFAULT_COMPRESSION)


def unpack_hour(data: bytes) -> Contents:
    try:
        plain = decompress(data)
        version = _decode_version(plain).version
        if version <= FORMAT_VERSION:
            return _contents(_decode_stored(plain))
    except (ValueError, OverflowError, msgspec.DecodeError) as error:
        raise ValueError(f"a stored hour is damaged: {error}") from error
    raise ValueError(f"stored minutes have format {version}; this release reads up to {FORMAT_VERSION}")


def _contents(stored: _Stored) -> Contents:
    hour = Contents({}, {}, dict(stored.sources))
    for stream, packed, reports in stored.streams:
        hour.rows[stream] = _unpack_rows(stream.kind, packed, stored.version)
        if reports and stored.version > 1:
            hour.reports[stream] = array("I", reports)
    return hour


def _pack_rows(kind: Kind, rows: bytes) -> bytes:
    if kind in PIECE_KINDS:
        return encode_pieces(kind, rows)
    # Like bytes side by side compress well.
    table = np.frombuffer(bytearray(rows), np.uint8).reshape(-1, ROWS[kind].itemsize)
    table[:, 0] -= _row_numbers(len(table))
    return table.T.tobytes()


def _unpack_rows(kind: Kind, packed: bytes, version: int) -> bytes:
    if version >= 4 and kind in PIECE_KINDS:
        return decode_pieces(kind, packed)
    if version < 3 and kind == "reported":
        return _from_whole_steps(packed)
    return _by_row(packed, ROWS[kind].itemsize, 60 if kind == "motion" else 0).tobytes()


def _by_row(packed: bytes, row_bytes: int, seconds: int = 0) -> NDArray[np.uint8]:
    """A row's `seconds` are not among the columns, but follow them, minute after minute."""
    flat, count, split = np.frombuffer(packed, np.uint8), len(packed) // row_bytes, row_bytes - seconds
    table = np.empty((count, row_bytes), np.uint8)
    table[:, :split] = flat[: count * split].reshape(split, count).T
    table[:, split:] = flat[count * split :].reshape(count, seconds)
    table[:, 0] += _row_numbers(count)
    return table


def _from_whole_steps(packed: bytes) -> bytes:
    """Formats 1 and 2 have reported minutes with whole steps, and without the last two columns."""
    older = _by_row(packed, ROWS["reported"].itemsize - 8).view("<i4")
    table = np.hstack((older, np.full((60, 2), UNKNOWN, "<i4")))
    steps = table.view(ROWS["reported"])["steps"]
    steps[steps > 0] *= MILLION
    return table.tobytes()


@cache
def _row_numbers(count: int) -> NDArray[np.uint8]:
    """Taken from the low byte of consecutive minutes, these leave a constant."""
    return np.arange(count).astype(np.uint8)
