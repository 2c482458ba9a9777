"""Records played back as devices would have sent them: in order of time, paced, and moved to the present."""

import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import UTC, timedelta
from typing import Literal

import msgspec

from actistream.clock import Clock
from actistream.cutting import cut
from actistream.intake import decode_record
from actistream.records import DailyTotals, Record, end_s_of

Shift = Literal["end-now", "start-now"]

_RECORDS_PER_BATCH = 50


def play(
    records: Iterable[Record],
    speed: float | None,
    shift: Shift | None,
    clock: Clock = time.time,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[list[Record]]:
    """Batches, each given when its last sample is due at `speed` times real time; at once without a speed.

    A shift is by whole minutes, so that every minute keeps its samples.
    """
    # An unnamed database lives on disk, so sorting takes no memory however long the recording is.
    with closing(sqlite3.connect("")) as spool:
        spool.execute("CREATE TABLE pieces (end_s REAL, record BLOB)")
        first_s, last_s = float("inf"), float("-inf")
        for record in records:
            for piece in cut(record, max_seconds=None if speed is None else max(1, speed)):
                end_s = end_s_of(piece)
                spool.execute("INSERT INTO pieces VALUES (?, ?)", (end_s, msgspec.msgpack.encode(piece)))
                if piece.start is not None:
                    first_s, last_s = min(first_s, piece.start.timestamp()), max(last_s, end_s)
        if first_s > last_s:
            return
        spool.execute("CREATE INDEX by_time ON pieces (end_s)")

        began_s = clock()
        moved_s = 0.0
        if shift is not None:
            moved_s = (began_s - (last_s if shift == "end-now" else first_s)) // 60 * 60
        if shift == "start-now":
            began_s = first_s + moved_s
        batch: list[Record] = []
        for end_s, payload in spool.execute("SELECT end_s, record FROM pieces ORDER BY end_s, rowid"):
            due_s = began_s + (end_s - first_s) / speed if speed else began_s
            if batch and (due_s > clock() or len(batch) == _RECORDS_PER_BATCH):
                yield batch
                batch = []
            if due_s > clock():
                sleep(max(0, due_s - clock()))
            piece = decode_record(payload)
            if isinstance(piece, DailyTotals):
                piece.date += timedelta(days=moved_s // 86_400)
            elif piece.start is not None:
                piece.start = piece.start.astimezone(UTC) + timedelta(seconds=moved_s)
            batch.append(piece)
        yield batch
