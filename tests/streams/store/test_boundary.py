"""What import-linter cannot see: it knows SQLAlchemy only as a whole, and nothing of strings."""

import ast
from pathlib import Path

import pytest

import actistream

PACKAGE = Path(actistream.__file__).parent
RUNS_SQL = {"execute", "executemany", "exec_driver_sql", "scalar", "scalars", "raw_connection"}


def sql_in(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (prefix + alias.name for alias in node.names):
                package, *rest = name.split(".")
                if package == "sqlalchemy" and rest[:1] not in (["Connection"], ["exc"]):
                    yield name
        elif isinstance(node, ast.Attribute) and node.attr in RUNS_SQL and is_on_the_store(node):
            yield ast.unparse(node)


def is_on_the_store(method):
    """The readers open SQLite files of their own, with the standard library."""
    return ast.unparse(method.value).endswith(("connection", "engine"))


def test_no_query_is_built_or_run_outside_the_store():
    paths = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]
    outside = [path for path in paths if path.parts[0] not in ("store", "compat")]
    assert len(outside) > 100
    assert [(str(path), use) for path in outside for use in sql_in((PACKAGE / path).read_text())] == []


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("from sqlalchemy import Connection, exc", []),
        ("from sqlalchemy.exc import OperationalError", []),
        ("from sqlalchemy import Connection, select", ["sqlalchemy.select"]),
        ("import sqlalchemy", ["sqlalchemy"]),
        ("connection.exec_driver_sql('SELECT 1')", ["connection.exec_driver_sql"]),
    ],
)
def test_the_check_tells_a_query_from_a_type(source, found):
    assert list(sql_in(source)) == found
