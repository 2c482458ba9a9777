"""`actistream staff`."""

import time
from pathlib import Path
from typing import Any, get_args

import click

from actistream.access.patients import assign_nurse, hand_over, require_known
from actistream.access.sessions import create_invitation
from actistream.access.staff import add_person, change_person, find_person
from actistream.cli.listing import changing, json_option, print_listing
from actistream.cli.operating import open_store
from actistream.cli.options import store_options
from actistream.delivery.subscriptions import change_wishes
from actistream.errors import UserError
from actistream.settings import load
from actistream.store.panels import read_panels
from actistream.store.reach import EVERYONE
from actistream.store.staff import read_people
from actistream.store.subscriptions import Mode
from actistream.web.settings import WebSettings

_email = click.option("--email", help="Where their alerts or digest go.")
_sub = click.option("--sub", help="The id that the OpenID provider gives them.")
_admin = click.option(
    "--admin/--no-admin", default=None, help="An admin sees everyone and manages everything."
)


@click.group("staff")
def command() -> None:
    """Add, list and disable members of staff. WHO is an id, an e-mail address or a name."""


@command.command()
@click.argument("name")
@_email
@_sub
@_admin
@store_options
def add(data_dir: Path, database: str | None, **details: Any) -> None:
    """Add a person, and print their id. `actistream keys create --staff` makes their key."""
    with changing(data_dir, database, create=True) as connection:
        person = add_person(connection, _given(details), time.time())
    click.echo(person.id)


@command.command("list")
@json_option
@store_options
def show(as_json: bool, data_dir: Path, database: str | None) -> None:
    """List everyone, with their roles."""
    with open_store(data_dir, database) as store, store.read() as connection:
        people, panels = list(read_people(connection).values()), read_panels(connection)
    rows = []
    for person in people:
        roles = [f"{panel.name} ({person.roles[panel.id]})" for panel in panels if panel.id in person.roles]
        state = "disabled" if person.disabled else "active"
        rows.append(
            (person.id, person.name, person.email or "", ", ".join(["admin"] * person.admin + roles), state)
        )
    print_listing(people if as_json else None, ("id", "name", "e-mail", "roles", "state"), rows)


@command.command()
@click.argument("who")
@click.option("--name")
@_email
@_sub
@_admin
@store_options
def change(who: str, data_dir: Path, database: str | None, **changes: Any) -> None:
    """Change a person's details. An empty value clears one."""
    _change(who, _given(changes), data_dir, database)


@command.command()
@click.argument("who")
@store_options
def disable(who: str, data_dir: Path, database: str | None) -> None:
    """Stop a person's keys, sessions and messages. Their patients are left without a nurse."""
    _change(who, {"disabled": True}, data_dir, database)


@command.command()
@click.argument("who")
@store_options
def enable(who: str, data_dir: Path, database: str | None) -> None:
    """Give a disabled person their roles and keys back."""
    _change(who, {"disabled": False}, data_dir, database)


@command.command()
@click.argument("who")
@store_options
def link(who: str, data_dir: Path, database: str | None) -> None:
    """Print a link that signs a person in once, within an hour."""
    base = load(WebSettings).public_url or "http://127.0.0.1:8000"
    with changing(data_dir, database) as connection:
        path = create_invitation(connection, find_person(connection, who), time.time())
    click.echo(base.rstrip("/") + path)


@command.command()
@click.argument("who")
@click.argument("mode", type=click.Choice(get_args(Mode)))
@click.option("--only-assigned/--all-patients", default=None, help="Whose alerts count.  [default: all]")
@click.option("--at", "digest_time", metavar="HH:MM", help="The time of the digest.  [default: 07:00]")
@click.option("--timezone", metavar="ZONE", help="The zone of that time.  [default: UTC]")
@click.option("--channel", metavar="URL", help="An Apprise URL, in place of mail. Empty goes back to mail.")
@store_options
def notify(who: str, data_dir: Path, database: str | None, **changes: Any) -> None:
    """Have a person told of clinical alerts as they come, or in a daily digest."""
    with changing(data_dir, database) as connection:
        change_wishes(connection, find_person(connection, who), _given(changes), time.time())


@command.command()
@click.argument("who")
@click.argument("subjects", nargs=-1, required=True)
@store_options
def assign(who: str, subjects: tuple[str, ...], data_dir: Path, database: str | None) -> None:
    """Make a person the nurse of these patients."""
    with changing(data_dir, database) as connection:
        nurse = find_person(connection, who)
        require_known(connection, subjects)
        for subject in subjects:
            try:
                assign_nurse(connection, subject, nurse.id, time.time())
            except UserError as error:
                raise UserError(f"nobody was assigned, because of {subject!r}: {error}") from None


@command.command("hand-over")
@click.argument("giver", metavar="FROM")
@click.argument("taker", metavar="TO")
@store_options
def hand_patients_over(giver: str, taker: str, data_dir: Path, database: str | None) -> None:
    """Assign all of one nurse's patients to another."""
    with changing(data_dir, database) as connection:
        giver, taker = find_person(connection, giver).id, find_person(connection, taker).id
        result = hand_over(connection, EVERYONE, giver, taker, time.time())
    click.echo(f"Handed over: {len(result.moved):,}", err=True)
    if result.kept:
        click.echo(f"Kept, being in none of the new nurse's panels: {', '.join(result.kept)}", err=True)


def _change(who: str, changes: dict[str, Any], data_dir: Path, database: str | None) -> None:
    with changing(data_dir, database) as connection:
        change_person(connection, find_person(connection, who), changes, time.time())


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: None if value == "" else value for name, value in options.items() if value is not None}
