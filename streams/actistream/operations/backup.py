"""A store as one stream that SQLite and PostgreSQL can both be filled from.

The stream is gzip around MessagePack frames, each after its length in 4 bytes, big-endian: a Header, any
number of Rows, and an End. It names the revision of the schema, which a later release builds, fills and
then upgrades like any other store.
"""

import gzip
import time
import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.metadata import version
from typing import IO, Any

import msgspec
from msgspec import Struct

from actistream.errors import UserError
from actistream.store.database import Database
from actistream.store.restorations import mark_restored
from actistream.store.snapshots import Refill, RowsDoNotFit, Snapshot, UnknownRevision

FORMAT = 1
_MAX_FRAME_BYTES = 1 << 30
_NOT_A_BACKUP = "this is not a backup written by `actistream backup`"


class Header(Struct, tag="actistream-backup"):
    format: int
    release: str = ""
    schema: str = ""
    created: datetime | None = None


class Rows(Struct, tag="rows"):
    table: str
    columns: list[str]
    rows: list[list[Any]]


class End(Struct, tag="end"):
    counts: dict[str, int]


Frame = Header | Rows | End
_decode = msgspec.msgpack.Decoder(Frame).decode


def write_backup(database: Database, output: IO[bytes], now_s: float) -> Counter[str]:
    """The store as of one instant, while others go on writing. Returns the number of rows by table."""
    counts: Counter[str] = Counter()
    # Closed only on success, so that an interrupted backup cannot end like a whole one.
    stream = gzip.GzipFile(filename="", mode="wb", compresslevel=3, fileobj=output, mtime=0)

    def write(frame: Frame) -> None:
        data = msgspec.msgpack.encode(frame)
        stream.write(len(data).to_bytes(4) + data)

    with database.read() as connection:
        snapshot = Snapshot(connection)
        write(
            Header(FORMAT, version("actistream"), snapshot.revision, datetime.fromtimestamp(int(now_s), UTC))
        )
        for table, columns, rows in snapshot.parts():
            write(Rows(table, columns, rows))
            counts[table] += len(rows)
    write(End(dict(counts)))
    stream.close()
    return counts


def restore_backup(
    database: Database, source: IO[bytes], now_s: float | None = None
) -> tuple[Header, Counter[str]]:
    """Fill an empty store, in one transaction: a damaged backup leaves it empty."""
    frames = _read_frames(source)
    header = _read_header(frames)
    counts: Counter[str] = Counter()
    with database.write() as connection:
        try:
            refill = Refill(connection, header.schema)
        except UnknownRevision:
            raise _too_new(header) from None
        last: Frame = header
        for last in frames:
            if isinstance(last, Rows):
                _insert(refill, last)
                counts[last.table] += len(last.rows)
        if last != End(dict(counts)):
            raise UserError("the backup is cut short; nothing was restored")
        refill.finish()
        mark_restored(connection, time.time() if now_s is None else now_s)
    return header, counts


def _read_frames(source: IO[bytes]) -> Iterator[Frame]:
    try:
        with gzip.GzipFile(mode="rb", fileobj=source) as stream:
            while length := int.from_bytes(stream.read(4)):
                if length > _MAX_FRAME_BYTES:
                    raise UserError("the backup is damaged; nothing was restored")
                yield _decode(stream.read(length))
    except EOFError:
        raise UserError("the backup is cut short; nothing was restored") from None
    except (gzip.BadGzipFile, zlib.error, msgspec.DecodeError, UnicodeError, RecursionError):
        raise UserError("the backup is damaged; nothing was restored") from None


def _read_header(frames: Iterator[Frame]) -> Header:
    try:
        header = next(frames, None)
    except UserError:
        header = None
    if not isinstance(header, Header):
        raise UserError(f"{_NOT_A_BACKUP}, or its start is damaged")
    if header.format > FORMAT:
        raise _too_new(header)
    return header


def _too_new(header: Header) -> UserError:
    return UserError(f"the backup was written by a newer actistream ({header.release!r}); upgrade this one")


def _insert(refill: Refill, frame: Rows) -> None:
    # The checksum comes only at the end, so damage can first show as rows that do not fit.
    try:
        refill.insert(frame.table, frame.columns, frame.rows)
    except RowsDoNotFit:
        raise UserError("the backup is damaged; nothing was restored") from None
