"""Which schema a database holds, and bringing it up to this release's."""

from functools import cache

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import Connection, inspect

from actistream.errors import UserError
from actistream.store.schema import metadata

_MIGRATION_LOCK = 0x61637469
_IN_EVERY_RELEASE = {"subjects", "hours", "signal_states"}
_OWN_DATABASE = "give actistream a database of its own"
_TOO_NEW = "the database was written by a newer actistream; upgrade this one"


def current_revision(connection: Connection) -> str | None:
    """None for a database with no store yet. Refuses another application's, and a newer release's."""
    tables = set(inspect(connection).get_table_names())
    revisions = MigrationContext.configure(connection).get_current_heads()
    if not revisions:
        if taken := sorted(tables & set(metadata.tables)):
            raise UserError(
                f"the database holds another application's tables ({', '.join(taken)}); {_OWN_DATABASE}"
            )
        return None
    # Another application may number its revisions as we do.
    if len(revisions) > 1 or not tables >= _IN_EVERY_RELEASE:
        found = ", ".join(revisions)
        raise UserError(
            f"the database's `alembic_version` ({found}) is another application's; {_OWN_DATABASE}"
        )
    if revisions[0] not in _revisions():
        raise UserError(f"{_TOO_NEW} (its schema is {revisions[0]}, and ours {newest_revision()})")
    return revisions[0]


def newest_revision() -> str:
    return _revisions()[0]


def migrate(connection: Connection, revision: str = "head") -> str | None:
    """Gives the revision that it found."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
    found = current_revision(connection)
    try:
        command.upgrade(_config(connection), revision)
    except CommandError as error:
        raise UserError(f"{_TOO_NEW} ({error})") from None
    return found


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config(None)).walk_revisions()]


def _config(connection: Connection | None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "actistream.store:migrations")
    return config
