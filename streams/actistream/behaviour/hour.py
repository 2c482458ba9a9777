"""One UTC hour of a subject's epochs: the stored truth that every result is derived from."""

import zlib
from array import array
from collections.abc import Iterator
from math import nan
from typing import Self, get_args

import msgspec
import numpy as np
from cramjam import lz4
from numpy.typing import NDArray

from actimodels.minutes import UNKNOWN
from actistream.behaviour.hour_format import Contents, pack_hour, unpack_hour
from actistream.behaviour.hour_rows import MILLION, PIECE_HEAD, ROWS, Kind, Stream, motion_row, pulse_row
from actistream.behaviour.intervals import SHARE, Share, laid_over
from actistream.epochs import MotionPiece, PulsePiece
from actistream.records import MAX_BPM, MIN_BPM, Minutes, Posture, Source

__all__ = [
    "MILLION",
    "OUTSIDE_LOG",
    "POSTURES",
    "ROWS",
    "ZERO_BETWEEN_TOTALS",
    "Hour",
    "Kind",
    "Stream",
    "motion_row",
    "pulse_row",
    "reported_rows",
]

_COLUMN_NAMES = ROWS["reported"].names or ()
_REPORTED_COLUMNS = len(_COLUMN_NAMES)
_STEPS, _COUNTS, _BPM, _CONTACT, _SPREAD = map(
    _COLUMN_NAMES.index, ("steps", "counts", "bpm", "contact", "spread")
)
POSTURES: tuple[Posture, ...] = get_args(Posture)
# In reported rows: steps that no total covers, from a source that leaves out zeros; a minute outside a
# sleep log on a day that has one; and, on the way in, a value to be erased.
ZERO_BETWEEN_TOTALS, OUTSIDE_LOG, _ERASE = -2, -2, -3
_REMEMBERED_REPORTS = 240


class Hour:
    """The rows of each stream in time order, packed as in ROWS. Each `add` says if a row changed.

    `sources` has what was last declared of a stream.
    """

    __slots__ = ("_reports", "_shrunk", "_streams", "sources", "unsaved")

    def __init__(self) -> None:
        self._streams: dict[Stream, bytes] = {}
        self._reports: dict[Stream, array[int]] = {}
        self._shrunk = False
        self.sources: dict[Stream, Source] = {}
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
        return self.add_row(Stream("motion", piece.device, piece.placement), motion_row(piece), piece.source)

    def add_pulse(self, piece: PulsePiece) -> bool:
        return self.add_row(Stream("pulse", piece.device, None), pulse_row(piece), piece.source)

    def add_row(self, stream: Stream, row: bytes, source: Source | None) -> bool:
        """Add a piece that `motion_row` or `pulse_row` has packed."""
        return self.declare(stream, source, self._add_piece(stream, row))

    def declare(self, stream: Stream, source: Source | None, changed: bool) -> bool:
        """Note the source of rows just added, and return whether they or it changed anything."""
        before = self.sources.get(stream)
        if source == before or stream not in self._streams:
            return changed
        if not changed:
            if source is None:
                return False
            # What was sent live does not become an upload by coming again in a file, nor the reverse.
            source = msgspec.structs.replace(source, origin=(before or Source()).origin)
            if source == (before or Source()):
                return False
        if source is None:
            source = msgspec.structs.replace(before or Source(), origin="automatic")
        self.sources[stream], self.unsaved = source, True
        return True

    def _add_piece(self, stream: Stream, row: bytes) -> bool:
        minute, first, length, final, readings = PIECE_HEAD.unpack_from(row)
        size = ROWS[stream.kind].itemsize
        if length < 1 or first + length > 60:
            raise ValueError("a piece must lie within its minute")
        if len(row) != size:
            raise ValueError(f"a {stream.kind} row has {size} bytes, not {len(row)}")
        self._expand()
        rows = self._streams.get(stream, b"")
        # Walk back from the end, where live data belongs, to the stored pieces that this one overlaps.
        start = stop = len(rows)
        while start:
            old_minute, old_first, old_length, old_final, old_readings = PIECE_HEAD.unpack_from(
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

    def add_reported(self, stream: Stream, rows: NDArray[np.int32], replace: bool = False) -> bool:
        """Merge consecutive reported minutes field by field; a new value corrects the old.

        Rows that have come before are a redelivery, which must not undo the corrections since.
        """
        known = rows != UNKNOWN
        if not known[:, 1:].any() or self._is_repeat(stream, _as_checked(rows), replace):
            return False
        table = self._table(stream, int(rows[0, 0]))
        stored = table[rows[0, 0] % 60 :][: len(rows)]
        lost_pulse = False
        if replace:
            erased = rows == _ERASE
            lost_pulse = self._erase_pulse(stream.device, rows[erased[:, _BPM], 0])
            rows = np.where(erased, np.int32(UNKNOWN), rows)
        # A true minute that corrects a share of a total takes its mark away.
        known[:, _SPREAD] = known[:, _STEPS] | known[:, _COUNTS]
        differs = known & (rows != stored)
        if not (lost_pulse or differs.any()):
            return False
        if replace:
            self._forget_reports(stream)
        stored[differs] = rows[differs]
        self._streams[stream] = table.tobytes()
        return True

    def imply(self, stream: Stream, column: str, minutes: range, value: int) -> bool:
        """Give the value to those reported minutes of this hour for which nothing as good is known."""
        table = self._table(stream, minutes.start)
        values = table[minutes.start % 60 :, _COLUMN_NAMES.index(column)][: len(minutes)]
        unknown = (values < 0) if value >= 0 else (values == UNKNOWN)
        if not unknown.any():
            return False
        values[unknown] = value
        self._streams[stream], self.unsaved = table.tobytes(), True
        return True

    def with_steps(self, stream: Stream, least: int) -> list[int]:
        """The reported minutes that have steps, or a mark for them, of at least that."""
        rows = np.frombuffer(self.streams().get(stream, b""), ROWS["reported"])
        minutes: list[int] = rows["minute"][(rows["steps"] >= least) & (rows["steps"] != UNKNOWN)].tolist()
        return minutes

    def add_shares(self, stream: Stream, shares: list[Share], replace: bool) -> bool:
        if self._is_repeat(stream, np.array(shares, SHARE).tobytes(), replace):
            return False
        self._expand()
        return self._put(stream, laid_over(self._streams.get(stream, b""), shares), replace)

    def add_daily(self, stream: Stream, minute: int, steps: float | None, replace: bool) -> bool:
        row = np.array([(minute, nan if steps is None else steps)], ROWS["daily"]).tobytes()
        return not self._is_repeat(stream, row, replace) and self._put(stream, row, replace)

    def _put(self, stream: Stream, rows: bytes, replace: bool) -> bool:
        self._expand()
        if rows == self._streams.get(stream):
            return False
        if replace:
            self._forget_reports(stream)
        self._streams[stream] = rows
        return True

    def _is_repeat(self, stream: Stream, report: bytes, replace: bool) -> bool:
        """One that replaces says how things stand, even if they stood so before."""
        if replace:
            return False
        checksum = zlib.crc32(report)
        if checksum in self._reports.get(stream, ()):
            return True
        reports = self._reports.setdefault(stream, array("I"))
        reports.append(checksum)
        del reports[:-_REMEMBERED_REPORTS]
        self.unsaved = True
        return False

    def _forget_reports(self, stream: Stream) -> None:
        """What was erased may be sent again."""
        self._reports.pop(stream, None)
        self.unsaved = True

    def _table(self, stream: Stream, minute: int) -> NDArray[np.int32]:
        """A copy of the stream's reported minutes."""
        self._expand()
        if stream in self._streams:
            return np.frombuffer(self._streams[stream], "<i4").reshape(60, -1).copy()
        table = np.full((60, _REPORTED_COLUMNS), UNKNOWN, "<i4")
        table[:, 0] = np.arange(60) + minute - minute % 60
        return table

    def _erase_pulse(self, device: str, minutes: NDArray[np.int32]) -> bool:
        stream = Stream("pulse", device, None)
        rows = np.frombuffer(self._streams.get(stream, b""), ROWS["pulse"])
        kept = rows[~np.isin(rows["minute"], minutes)]
        if len(kept) == len(rows):
            return False
        self._streams[stream] = kept.tobytes()
        if not len(kept):
            del self._streams[stream]
            self.sources.pop(stream, None)
        return True

    def to_bytes(self) -> bytes:
        self._expand()
        return pack_hour(Contents(self._streams, self._reports, self.sources))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        hour = cls()
        hour._streams, hour._reports, hour.sources = unpack_hour(data)
        return hour


def _as_checked(rows: NDArray[np.int32]) -> bytes:
    """Rows that format 2 could hold are checked in its form, so that it knows their redelivery."""
    if any(
        row[-2:] != [UNKNOWN, UNKNOWN] or (row[_STEPS] > 0 and row[_STEPS] % MILLION) for row in rows.tolist()
    ):
        return rows.astype("<i4").tobytes()
    older = rows[:, :-2].astype("<i4")
    older[:, _STEPS] //= MILLION
    return older.tobytes()


def reported_rows(record: Minutes, first_minute: int) -> Iterator[NDArray[np.int32]]:
    """A `minutes` record as rows for `add_reported`, an hour at a time."""
    [count] = record.lengths
    table = np.full((count, _REPORTED_COLUMNS), np.nan)
    table[:, 0] = np.arange(first_minute, first_minute + count)
    postures = None
    if record.posture is not None:
        postures = [None if posture is None else POSTURES.index(posture) for posture in record.posture]
    series = (record.steps, record.counts, record.bpm, record.contact, record.asleep, postures)
    given = [column for column, values in enumerate(series, 1) if values is not None]
    for column in given:
        table[:, column] = np.array(series[column - 1], float)
    steps, bpm, contact = table[:, _STEPS], table[:, _BPM], table[:, _CONTACT]
    bpm[~((bpm >= MIN_BPM) & (bpm <= MAX_BPM)) | (contact == 0)] = np.nan
    bpm *= 10
    steps *= MILLION
    if record.source is not None and record.source.absent == "not_worn" and record.steps is not None:
        contact[np.isnan(contact) & ~np.isnan(steps)] = 1
        given.append(_CONTACT)
    if record.spread_s is not None:
        table[~np.isnan(table[:, [_STEPS, _COUNTS]]).all(axis=1), _SPREAD] = 1
    if record.replace:
        table[:, given] = np.nan_to_num(table[:, given], nan=_ERASE)
    rows = np.where(np.isnan(table), UNKNOWN, table.round()).astype(np.int32)
    for start in range(-(first_minute % 60), count, 60):
        yield rows[max(start, 0) : start + 60]
