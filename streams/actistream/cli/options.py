"""Options that several commands take."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.core import ParameterSource

from actistream.errors import UserError
from actistream.settings import variable

if TYPE_CHECKING:
    from actistream.store.database import Database

logger = logging.getLogger(__name__)

Command = TypeVar("Command", bound=Callable[..., Any])


def option(flag: str, *names: str, **attributes: Any) -> Callable[[Command], Command]:
    """A click option that can also come from its ACTISTREAM_* variable."""
    field = flag.removeprefix("--").replace("-", "_")
    return click.option(flag, *names, envvar=variable(field), **attributes)


def store_options(command: Command) -> Command:
    """--data-dir and --database, for `open_database`."""
    data_dir = option(
        "--data-dir",
        type=click.Path(file_okay=False, path_type=Path),
        default=Path("actistream-data"),
        show_default=True,
        help="Folder of the embedded store.",
    )
    database = option("--database", metavar="URL", help="PostgreSQL, in place of the embedded store.")
    return data_dir(database(command))


def kafka_option(command: Command) -> Command:
    return option("--kafka", metavar="HOST:PORT", help="Kafka brokers, separated by commas.")(command)


def chosen_url(url: str | None, kafka: str | None) -> str | None:
    """--kafka on the command line sets aside a --url that only the environment gives."""
    source_of = click.get_current_context().get_parameter_source
    is_kafka_typed = kafka and source_of("kafka") is ParameterSource.COMMANDLINE
    return None if is_kafka_typed and source_of("url") is ParameterSource.ENVIRONMENT else url


def open_database(data_dir: Path, database: str | None, *, create: bool = True) -> "Database":
    """Says so when it makes a store, which in the wrong folder would otherwise pass for the real one."""
    from actistream.store.database import Database

    if database:
        require_one_store()
        store, place = Database(database), "the database that --database names"
    else:
        if not create:
            existing_store(data_dir)
        store, place = Database.in_folder(data_dir), str(data_dir.resolve())
    if store.is_new:
        logger.warning(
            "There was no store in %s, so a new one was made. To use another, name it with --data-dir or "
            "--database.",
            place,
        )
    return store


def require_one_store() -> None:
    """For a command that was given --database."""
    context = click.get_current_context(silent=True)
    if context and context.get_parameter_source("data_dir") is ParameterSource.COMMANDLINE:
        raise UserError("--data-dir and --database (or ACTISTREAM_DATABASE) name two stores; give only one")


def existing_store(data_dir: Path) -> Path:
    path = data_dir / "actistream.db"
    try:
        path.stat()
    except FileNotFoundError:
        place = data_dir if data_dir.is_absolute() else f"{data_dir} ({data_dir.absolute()})"
        raise UserError(f"there is no store in {place}; name one with --data-dir or --database") from None
    except OSError as error:
        raise UserError(f"cannot use the data folder {data_dir}: {error.strerror}") from None
    return path
