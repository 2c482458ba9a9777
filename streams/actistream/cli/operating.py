"""What the operator's commands share."""

import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click
from sqlalchemy.exc import OperationalError

from actistream.cli.options import Command, open_database
from actistream.errors import UserError
from actistream.settings import load
from actistream.store.database import Database

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings


def yes_option(command: Command) -> Command:
    # Not from the environment, where it would outlive the one command that it was meant for.
    return click.option("--yes", "-y", is_flag=True, help="Do not ask for confirmation.")(command)


def timeout_option(command: Command) -> Command:
    return click.option(
        "--timeout",
        "timeout_s",
        type=click.IntRange(min=0),
        default=300,
        show_default=True,
        metavar="SECONDS",
        help="How long to wait for the workers to catch up.",
    )(command)


@contextmanager
def open_store(data_dir: Path, database: str | None, *, create: bool = False) -> Iterator[Database]:
    with closing(open_database(data_dir, database, create=create)) as store:
        try:
            yield store
        except OperationalError as error:
            raise UserError(f"the store failed: {str(error.orig).strip().splitlines()[0]}") from error


def kafka_settings(kafka: str | None) -> "KafkaSettings | None":
    if not kafka:
        return None
    from actistream.broker.settings import KafkaSettings

    return load(KafkaSettings, kafka=kafka)


def confirm(question: str) -> None:
    try:
        agreed = click.confirm(question, err=True)
    except click.Abort:
        if sys.stdin.isatty():
            raise
        raise UserError("nothing was deleted; with nobody to confirm, add --yes") from None
    if not agreed:
        raise UserError("nothing was deleted")


def describe_rows(counts: Counter[str]) -> str:
    """
    >>> describe_rows(Counter(days=2, hours=1200))
    '1,202 rows (days 2, hours 1,200)'
    """
    if not counts:
        return "nothing"
    tables = ", ".join(f"{table} {count:,}" for table, count in sorted(counts.items()))
    return f"{counts.total():,} {'row' if counts.total() == 1 else 'rows'} ({tables})"


def printable(text: str) -> str:
    """A reason can quote a record, which must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
