"""`actistream keys`."""

import time
from contextlib import closing
from pathlib import Path
from typing import get_args

import click

from actistream.access.keys import create_key, list_keys, revoke_key
from actistream.access.principal import Scope
from actistream.access.staff import find_person
from actistream.cli.listing import changing, json_option, print_listing
from actistream.cli.options import open_database, store_options
from actistream.errors import UserError


@click.group("keys")
def command() -> None:
    """Create, list and revoke access keys. A running service sees each change at once."""


@command.command()
@click.option(
    "--scope",
    type=click.Choice(get_args(Scope)),
    help="ingest sends records; read sees results; care does both and edits; admin does everything.",
)
@click.option("--subject", metavar="ID", help="Limit the key to this subject.")
@click.option("--name", help="Who holds the key, for acknowledgements and the audit log.")
@click.option(
    "--staff", metavar="WHO", help="Make it this person's own, with their rights. --scope can lower them."
)
@store_options
def create(
    scope: Scope | None,
    subject: str | None,
    name: str | None,
    data_dir: Path,
    database: str | None,
    staff: str | None = None,
) -> None:
    """Print a new key. It cannot be shown again."""
    if scope is None and staff is None:
        raise click.UsageError("Missing option '--scope' or '--staff'.")
    with changing(data_dir, database, create=True) as connection:
        staff_id = None if staff is None else find_person(connection, staff).id
        key = create_key(connection, scope or "admin", time.time(), subject, name, staff_id)
    click.echo(key.secret)


@command.command("list")
@json_option
@store_options
def show(as_json: bool, data_dir: Path, database: str | None) -> None:
    """List the keys, without their secrets."""
    # A new volume is a store that has no keys yet.
    store = open_database(data_dir, database, create=data_dir.is_dir())
    with closing(store), store.read() as connection:
        keys = list_keys(connection)
    rows = []
    for key in keys:
        reach = "own panels" if key.staff else key.subject or "all"
        state = "revoked" if key.revoked else "active"
        rows.append((key.id, key.name, key.scope, reach, f"{key.created_at:%Y-%m-%d}", state))
    print_listing(keys if as_json else None, ("id", "name", "scope", "subject", "created", "state"), rows)


@command.command()
@click.argument("key", metavar="ID_OR_KEY")
@store_options
def revoke(key: str, data_dir: Path, database: str | None) -> None:
    """Revoke a key, and end its browser sessions and event streams."""
    with changing(data_dir, database) as connection:
        key_id = revoke_key(connection, key, time.time())
    if key_id is None:
        raise UserError("there is no such key; `actistream keys list` shows the ids")
    click.echo(f"Revoked {key_id}", err=True)
