"""All of a store's rows, read as of one instant, or written into an empty store."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from alembic.runtime.migration import MigrationContext
from sqlalchemy import Connection, Date, MetaData, Table, func, inspect, literal, select, text
from sqlalchemy.exc import OperationalError, StatementError

from actistream.errors import UserError
from actistream.store.database import migrate
from actistream.store.schema import counters, metadata, rejected, sessions
from actistream.store.schema.operations import service_history
from actistream.store.schema.portal import patient_links
from actistream.store.silence_limit import limit_silence


class UnknownRevision(Exception):
    """This release has no migration that leads to the schema."""


class RowsDoNotFit(Exception):
    """The schema has no such table or column, or refuses the values."""


class Snapshot:
    """Takes a connection that has run nothing yet. `revision` is that of the schema."""

    def __init__(self, connection: Connection) -> None:
        if connection.dialect.name == "postgresql":
            connection.execution_options(isolation_level="REPEATABLE READ")
        _allow_slow_pipe(connection)
        self._connection = connection
        self.revision = MigrationContext.configure(connection).get_current_revision() or ""

    def parts(self) -> Iterator[tuple[str, list[str], list[list[Any]]]]:
        """A table's name, its columns and some of its rows."""
        for table in metadata.sorted_tables:
            # A restore must not sign anyone back in.
            if table in (sessions, patient_links):
                continue
            # One rejected record can be megabytes.
            query = select(table).execution_options(yield_per=8 if table is rejected else 1000)
            name, columns = str(table.name), [str(column.name) for column in table.c]
            for rows in self._connection.execute(query).partitions():
                yield name, columns, [list(row) for row in rows]


class Refill:
    """Takes an empty store back to the schema of `revision`. `finish` upgrades it, with what was inserted."""

    def __init__(self, connection: Connection, revision: str) -> None:
        _allow_slow_pipe(connection)
        _require_empty(connection)
        self._connection = connection
        self._tables = _rebuild_schema(connection, revision)

    def insert(self, table_name: str, columns: list[str], values: list[list[Any]]) -> None:
        """Dates are given as ISO 8601 text."""
        try:
            table = self._tables[table_name]
            rows = [dict(zip(columns, row, strict=True)) for row in values]
            for name in columns:
                if isinstance(table.c[name].type, Date):
                    for row in rows:
                        row[name] = row[name] and date.fromisoformat(row[name])
            self._connection.execute(table.insert(), rows)
        except OperationalError:
            raise
        except (KeyError, TypeError, ValueError, OverflowError, StatementError):
            raise RowsDoNotFit from None

    def finish(self) -> None:
        _continue_numbering(self._connection, self._tables)
        migrate(self._connection)


def _allow_slow_pipe(connection: Connection) -> None:
    limit_silence(connection, 0)


def _require_empty(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":
        connection.execute(text(f"LOCK TABLE {', '.join(metadata.tables)}"))
    for table in metadata.sorted_tables:
        # A service that has merely been started leaves these.
        if table not in (counters, service_history) and connection.scalar(
            select(literal(1)).select_from(table).limit(1)
        ):
            raise UserError(
                f"the store is not empty (it has rows in `{table.name}`); restore into a new "
                "--data-dir or database"
            )


def _rebuild_schema(connection: Connection, revision: str) -> dict[str, Table]:
    metadata.drop_all(connection)
    connection.execute(text("DROP TABLE alembic_version"))
    others = set(inspect(connection).get_table_names()) | {"alembic_version"}
    try:
        migrate(connection, revision)
    except UserError:
        raise UnknownRevision from None
    found = MetaData()
    found.reflect(connection, only=lambda name, _: name not in others)
    for table in found.tables.values():
        connection.execute(table.delete())
    return dict(found.tables)


def _continue_numbering(connection: Connection, tables: dict[str, Table]) -> None:
    if connection.dialect.name != "postgresql":
        return
    for table in tables.values():
        if (column := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(table.name, column.name)
            connection.execute(select(func.setval(sequence, func.max(column))))
