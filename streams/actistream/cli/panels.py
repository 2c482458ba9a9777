"""`actistream panels`."""

import time
from pathlib import Path
from typing import get_args

import click

from actistream.access import panels
from actistream.access.patients import require_known
from actistream.access.staff import find_person
from actistream.cli.listing import changing, json_option, print_listing
from actistream.cli.operating import confirm, open_store, yes_option
from actistream.cli.options import store_options
from actistream.errors import UserError
from actistream.store.panels import place_subjects, read_panels, read_unplaced
from actistream.store.reach import EVERYONE
from actistream.store.staff import Role
from actistream.store.subject_list import subject_ids


@click.group("panels")
def command() -> None:
    """Group patients, and give staff a role in each group. PANEL is an id or a name."""


@command.command()
@click.argument("name")
@store_options
def create(name: str, data_dir: Path, database: str | None) -> None:
    """Make an empty panel, and print its id."""
    with changing(data_dir, database, create=True) as connection:
        panel = panels.create_panel(connection, name, time.time())
    click.echo(panel.id)


@command.command("list")
@json_option
@store_options
def show(as_json: bool, data_dir: Path, database: str | None) -> None:
    """List the panels, with their staff."""
    with open_store(data_dir, database) as store, store.read() as connection:
        views = panels.views_of(connection, read_panels(connection))
    rows = [
        (
            view.id,
            view.name,
            f"{view.patients:,}",
            ", ".join(f"{each.name} ({each.role})" for each in view.staff),
        )
        for view in views
    ]
    print_listing(views if as_json else None, ("id", "name", "patients", "staff"), rows)


@command.command()
@click.argument("panel")
@store_options
def patients(panel: str, data_dir: Path, database: str | None) -> None:
    """Print the ids of a panel's patients."""
    with open_store(data_dir, database) as store, store.read() as connection:
        subjects = subject_ids(connection, EVERYONE.narrowed(panel=panels.find_panel(connection, panel).id))
    for subject in subjects:
        click.echo(subject)


@command.command()
@click.argument("panel")
@click.argument("who")
@click.argument("role", type=click.Choice([*get_args(Role), "none"]))
@store_options
def role(panel: str, who: str, role: str, data_dir: Path, database: str | None) -> None:
    """Give a member of staff a role, or with none take them off the panel."""
    chosen = next((known for known in get_args(Role) if known == role), None)
    with changing(data_dir, database) as connection:
        panels.set_role(
            connection, panels.find_panel(connection, panel).id, find_person(connection, who).id, chosen
        )


@command.command()
@click.argument("panel")
@click.argument("subjects", nargs=-1)
@click.option("--unplaced", is_flag=True, help="Add everyone who is in no panel.")
@store_options
def add(panel: str, subjects: tuple[str, ...], unplaced: bool, data_dir: Path, database: str | None) -> None:
    """Add patients to a panel."""
    if not subjects and not unplaced:
        raise UserError("name the patients, or give --unplaced")
    with changing(data_dir, database) as connection:
        require_known(connection, subjects)
        chosen = {*subjects, *(read_unplaced(connection) if unplaced else ())}
        place_subjects(connection, panels.find_panel(connection, panel).id, chosen)
    click.echo(f"Added: {len(chosen):,}", err=True)


@command.command()
@click.argument("panel")
@click.argument("subjects", nargs=-1, required=True)
@store_options
def remove(panel: str, subjects: tuple[str, ...], data_dir: Path, database: str | None) -> None:
    """Take patients out of a panel."""
    with changing(data_dir, database) as connection:
        panel_id = panels.find_panel(connection, panel).id
        for subject in set(subjects):
            panels.remove_patient(connection, panel_id, subject)


@command.command()
@click.argument("panel")
@click.argument("name")
@store_options
def rename(panel: str, name: str, data_dir: Path, database: str | None) -> None:
    """Change a panel's name."""
    with changing(data_dir, database) as connection:
        panels.rename_panel(connection, panels.find_panel(connection, panel).id, name)


@command.command()
@click.argument("panel")
@yes_option
@store_options
def delete(panel: str, yes: bool, data_dir: Path, database: str | None) -> None:
    """Delete a panel, with its roles and webhooks. Its patients keep their records."""
    if not yes:
        confirm(f"Delete the panel {panel!r}, with its roles and webhooks?")
    with changing(data_dir, database) as connection:
        panels.delete_panel(connection, panels.find_panel(connection, panel).id)
