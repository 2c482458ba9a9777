"""Statements on many rows at once, on either database."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Double,
    Executable,
    Table,
    any_,
    bindparam,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

_MANY_ROWS = 10

Values = Sequence[Sequence[Any]]


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows, or overwrite the given columns of those that exist."""
    if _is_by_column(connection, rows):
        keys = [column.name for column in table.primary_key]
        changes = ", ".join(f'"{name}" = excluded."{name}"' for name in rows[0])
        # One statement may not change a row twice.
        rows = list(dict(zip(map(itemgetter(*keys), rows), rows, strict=True)).values())
        on_conflict = f"ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {changes}"
        _insert_by_column(connection, table, tuple(rows[0]), _columns_of(rows), on_conflict)
    elif rows:
        connection.execute(_upsert(connection.dialect.name, table, tuple(rows[0])), rows)


def append(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows into a table that numbers them, in their order."""
    if _is_by_column(connection, rows):
        _insert_by_column(connection, table, tuple(rows[0]), _columns_of(rows))
    elif rows:
        connection.execute(table.insert(), rows)


def append_values(connection: Connection, table: Table, names: tuple[str, ...], rows: Values) -> None:
    if _is_by_column(connection, rows):
        _insert_by_column(connection, table, names, list(zip(*rows, strict=True)))
    elif rows:
        connection.execute(table.insert(), [dict(zip(names, row, strict=True)) for row in rows])


def update_values(connection: Connection, table: Table, names: tuple[str, ...], rows: Values) -> None:
    """Overwrite those columns of existing rows. The first is the key."""
    key, *others = names
    if _is_by_column(connection, rows):
        changes = ", ".join(f'"{name}" = given."{name}"' for name in others)
        given = f"unnest({_arrays(connection, table, names)}) AS given ({_listed(names)})"
        connection.exec_driver_sql(
            f"UPDATE {table.name} SET {changes} FROM {given} WHERE {table.name}.{key} = given.{key}",
            _parameters(table, names, list(zip(*rows, strict=True))),
        )
    elif rows:
        statement = update(table).where(table.c[key] == bindparam("key"))
        connection.execute(statement, [dict(zip(("key", *others), row, strict=True)) for row in rows])


def is_among(connection: Connection, column: Column[Any], values: Collection[Any]) -> ColumnElement[bool]:
    """On PostgreSQL with one parameter, so that the statement is the same for any number of them."""
    if connection.dialect.name == "postgresql":
        return column == any_(bindparam(None, list(values), postgresql.ARRAY(column.type)))
    return column.in_(list(values))


def _is_by_column(connection: Connection, rows: Collection[Any]) -> bool:
    """One statement with a binary array for each column costs the client a fraction of one for each row."""
    return len(rows) >= _MANY_ROWS and connection.dialect.name == "postgresql"


def _columns_of(rows: Sequence[Mapping[str, Any]]) -> Values:
    return [list(map(itemgetter(name), rows)) for name in rows[0]]


def _insert_by_column(
    connection: Connection, table: Table, names: tuple[str, ...], columns: Values, on_conflict: str = ""
) -> None:
    arrays = _arrays(connection, table, names)
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({_listed(names)}) SELECT * FROM unnest({arrays}) {on_conflict}",
        _parameters(table, names, columns),
    )


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _arrays(connection: Connection, table: Table, names: tuple[str, ...]) -> str:
    return ", ".join(f"%b::{table.c[name].type.compile(connection.dialect)}[]" for name in names)


def _parameters(table: Table, names: tuple[str, ...], columns: Values) -> tuple[list[Any], ...]:
    return tuple(
        [None if value is None else float(value) for value in values]
        if isinstance(table.c[name].type, Double)
        else list(values)
        for name, values in zip(names, columns, strict=True)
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
