"""`actistream restore`."""

import time
from pathlib import Path
from typing import IO

import click

from actistream.cli.operating import describe_rows, open_store
from actistream.cli.options import store_options
from actistream.operations.backup import restore_backup
from actistream.store.restorations import mark_restored


@click.command("restore")
@click.argument("file", type=click.File("rb"), required=False)
@click.option(
    "--mark",
    is_flag=True,
    help="In place of FILE: the store was put back by other means, such as pg_restore or a file copy.",
)
@store_options
def command(file: IO[bytes] | None, mark: bool, data_dir: Path, database: str | None) -> None:
    """Fill an empty store from FILE, or with - from standard input.

    The backup may come from SQLite or PostgreSQL, and from this release or an earlier one. Revisions and
    alert numbers continue above those that were lost.
    """
    if mark == (file is not None):
        raise click.UsageError("Give either FILE or --mark.")
    with open_store(data_dir, database, create=not mark) as store:
        if file is None:
            with store.write() as connection:
                mark_restored(connection, time.time())
            click.echo("Marked the store as restored")
        else:
            header, counts = restore_backup(store, file)
            click.echo(f"Restored {describe_rows(counts)} as of {header.created:%Y-%m-%d %H:%M:%S} UTC")
