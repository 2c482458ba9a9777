"""What the commands for keys, staff and panels share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click
import msgspec
from rich.console import Console
from rich.table import Table
from rich.text import Text
from sqlalchemy import Connection

from actistream.cli.operating import open_store

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")


@contextmanager
def changing(data_dir: Path, database: str | None, *, create: bool = False) -> Iterator[Connection]:
    with open_store(data_dir, database, create=create) as store, store.write() as connection:
        yield connection


def print_listing(as_json: object | None, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """JSON if there is a value for it, and otherwise a table whose first column, of ids, is never cut."""
    if as_json is not None:
        click.echo(msgspec.json.encode(as_json))
        return
    table = Table(box=None)
    table.add_column(headings[0], no_wrap=True, min_width=12)
    for heading in headings[1:]:
        table.add_column(heading, overflow="fold")
    for cells in rows:
        table.add_row(*map(Text, cells))
    Console().print(table)
