"""`actistream keys`."""

import time
from contextlib import closing
from pathlib import Path
from typing import get_args

import click
import msgspec
from rich.console import Console
from rich.table import Table
from rich.text import Text

from actistream.access.keys import create_key, list_keys, revoke_key
from actistream.access.principal import Scope
from actistream.cli.options import open_database, store_options
from actistream.errors import UserError


@click.group("keys")
def command() -> None:
    """Create, list and revoke access keys. A running service sees each change at once."""


@command.command()
@click.option(
    "--scope",
    type=click.Choice(get_args(Scope)),
    required=True,
    help="ingest sends records; read sees results; care does both and edits; admin does everything.",
)
@click.option("--subject", metavar="ID", help="Limit the key to this subject.")
@click.option("--name", help="Who holds the key, for acknowledgements and the audit log.")
@store_options
def create(scope: Scope, subject: str | None, name: str | None, data_dir: Path, database: str | None) -> None:
    """Print a new key. It cannot be shown again."""
    with closing(open_database(data_dir, database)) as store, store.write() as connection:
        key = create_key(connection, scope, time.time(), subject, name)
    click.echo(key.secret)


@command.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@store_options
def show(as_json: bool, data_dir: Path, database: str | None) -> None:
    """List the keys, without their secrets."""
    # A new volume is a store that has no keys yet.
    store = open_database(data_dir, database, create=data_dir.is_dir())
    with closing(store), store.read() as connection:
        keys = list_keys(connection)
    if as_json:
        click.echo(msgspec.json.encode(keys))
        return
    table = Table(box=None)
    table.add_column("id", no_wrap=True, min_width=12)
    for heading in ("name", "scope", "subject", "created", "state"):
        table.add_column(heading, overflow="fold")
    for key in keys:
        state = "revoked" if key.revoked else "active"
        cells = (key.id, key.name, key.scope, key.subject or "all", f"{key.created_at:%Y-%m-%d}", state)
        table.add_row(*map(Text, cells))
    Console().print(table)


@command.command()
@click.argument("key", metavar="ID_OR_KEY")
@store_options
def revoke(key: str, data_dir: Path, database: str | None) -> None:
    """Revoke a key, and end its browser sessions and event streams."""
    with closing(open_database(data_dir, database, create=False)) as store, store.write() as connection:
        key_id = revoke_key(connection, key, time.time())
    if key_id is None:
        raise UserError("there is no such key; `actistream keys list` shows the ids")
    click.echo(f"Revoked {key_id}", err=True)
