"""A store as one stream that SQLite and PostgreSQL can both be filled from.

The stream is gzip around MessagePack frames, each after its length in 4 bytes, big-endian: a Header, any
number of Rows, and an End. It names the revision of the schema, which a later release builds, fills and
then upgrades like any other store.
"""

import gzip
import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime
from importlib.metadata import version
from typing import IO, Any

import msgspec
from alembic.runtime.migration import MigrationContext
from msgspec import Struct
from sqlalchemy import Connection, Date, MetaData, Table, func, inspect, literal, select, text
from sqlalchemy.exc import OperationalError, StatementError

from actistream.access.schema import sessions
from actistream.delivery import schema as _delivery  # noqa: F401 (adds its tables to the metadata)
from actistream.errors import UserError
from actistream.store.database import Database, migrate
from actistream.store.schema import counters, metadata, rejected
from actistream.store.silence_limit import limit_silence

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
        if connection.dialect.name == "postgresql":
            connection.execution_options(isolation_level="REPEATABLE READ")
        _allow_slow_pipe(connection)
        revision = MigrationContext.configure(connection).get_current_revision() or ""
        write(Header(FORMAT, version("actistream"), revision, datetime.fromtimestamp(int(now_s), UTC)))
        for table in metadata.sorted_tables:
            # A restore must not sign anyone back in.
            if table is sessions:
                continue
            # One rejected record can be megabytes.
            query = select(table).execution_options(yield_per=8 if table is rejected else 1000)
            name, columns = str(table.name), [str(column.name) for column in table.c]
            for rows in connection.execute(query).partitions():
                write(Rows(name, columns, [list(row) for row in rows]))
                counts[name] += len(rows)
    write(End(dict(counts)))
    stream.close()
    return counts


def restore_backup(database: Database, source: IO[bytes]) -> tuple[Header, Counter[str]]:
    """Fill an empty store, in one transaction: a damaged backup leaves it empty."""
    frames = _read_frames(source)
    header = _read_header(frames)
    counts: Counter[str] = Counter()
    with database.write() as connection:
        _allow_slow_pipe(connection)
        _require_empty(connection)
        tables = _rebuild_schema(connection, header)
        last: Frame = header
        for last in frames:
            if isinstance(last, Rows):
                _insert(connection, tables, last)
                counts[last.table] += len(last.rows)
        if last != End(dict(counts)):
            raise UserError("the backup is cut short; nothing was restored")
        _continue_numbering(connection, tables)
        migrate(connection)
    return header, counts


def _allow_slow_pipe(connection: Connection) -> None:
    limit_silence(connection, 0)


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


def _require_empty(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":
        connection.execute(text(f"LOCK TABLE {', '.join(metadata.tables)}"))
    for table in metadata.sorted_tables:
        if table is not counters and connection.scalar(select(literal(1)).select_from(table).limit(1)):
            raise UserError(
                f"the store is not empty (it has rows in `{table.name}`); restore into a new "
                "--data-dir or database"
            )


def _rebuild_schema(connection: Connection, header: Header) -> dict[str, Table]:
    """Empty tables as they were when the backup was written."""
    metadata.drop_all(connection)
    connection.execute(text("DROP TABLE alembic_version"))
    others = set(inspect(connection).get_table_names()) | {"alembic_version"}
    try:
        migrate(connection, header.schema)
    except UserError:
        raise _too_new(header) from None
    found = MetaData()
    found.reflect(connection, only=lambda name, _: name not in others)
    for table in found.tables.values():
        connection.execute(table.delete())
    return dict(found.tables)


def _insert(connection: Connection, tables: dict[str, Table], frame: Rows) -> None:
    # The checksum comes only at the end, so damage can first show as rows that do not fit.
    try:
        table = tables[frame.table]
        rows = [dict(zip(frame.columns, row, strict=True)) for row in frame.rows]
        for name in frame.columns:
            if isinstance(table.c[name].type, Date):
                for row in rows:
                    row[name] = row[name] and date.fromisoformat(row[name])
        connection.execute(table.insert(), rows)
    except OperationalError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError, StatementError):
        raise UserError("the backup is damaged; nothing was restored") from None


def _continue_numbering(connection: Connection, tables: dict[str, Table]) -> None:
    if connection.dialect.name != "postgresql":
        return
    for table in tables.values():
        if (column := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(table.name, column.name)
            connection.execute(select(func.setval(sequence, func.max(column))))
