"""Inserting many rows at once, on either database."""

from collections.abc import Mapping, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, Double, Executable, Table
from sqlalchemy.dialects import postgresql, sqlite

_MANY_ROWS = 10


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows, or overwrite the given columns of those that exist."""
    if len(rows) >= _MANY_ROWS and connection.dialect.name == "postgresql":
        keys = [column.name for column in table.primary_key]
        changes = ", ".join(f'"{name}" = excluded."{name}"' for name in rows[0])
        # One statement may not change a row twice.
        rows = list(dict(zip(map(itemgetter(*keys), rows), rows, strict=True)).values())
        _insert_by_column(connection, table, rows, f"ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {changes}")
    elif rows:
        connection.execute(_upsert(connection.dialect.name, table, tuple(rows[0])), rows)


def append(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows into a table that numbers them, in their order."""
    if len(rows) >= _MANY_ROWS and connection.dialect.name == "postgresql":
        _insert_by_column(connection, table, rows)
    elif rows:
        connection.execute(table.insert(), rows)


def _insert_by_column(
    connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], on_conflict: str = ""
) -> None:
    """One statement with a binary array for each column costs the client a fraction of one for each row."""
    names = list(rows[0])
    columns = [list(map(itemgetter(name), rows)) for name in names]
    for name, values in zip(names, columns, strict=True):
        if isinstance(table.c[name].type, Double):
            values[:] = [None if value is None else float(value) for value in values]
    arrays = ", ".join(f"%b::{table.c[name].type.compile(connection.dialect)}[]" for name in names)
    listed = ", ".join(f'"{name}"' for name in names)
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({listed}) SELECT * FROM unnest({arrays}) {on_conflict}",
        tuple(columns),
    )


def insert_new(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert the rows that do not exist yet."""
    if rows:
        connection.execute(_upsert(connection.dialect.name, table, ()), rows)


@cache
def _upsert(dialect: str, table: Table, columns: tuple[str, ...]) -> Executable:
    statement = postgresql.insert(table) if dialect == "postgresql" else sqlite.insert(table)
    changes = {name: statement.excluded[name] for name in columns if not table.c[name].primary_key}
    if not changes:
        return statement.on_conflict_do_nothing()
    return statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes)
