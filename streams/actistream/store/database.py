"""Opening the store, at the current schema."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import (
    URL,
    Connection,
    Engine,
    StaticPool,
    create_engine,
    event,
    make_url,
)
from sqlalchemy.exc import ArgumentError, DatabaseError

from actistream.errors import UserError
from actistream.store.inserts import insert_new, upsert
from actistream.store.silence_limit import label_sessions
from actistream.store.watchdog import Watchdog

__all__ = ["IN_MEMORY", "Database", "insert_new", "migrate", "upsert"]

IN_MEMORY = "sqlite://"
_MIGRATION_LOCK = 0x61637469
# Or a process that was cut off would wait for hours for the answer of a session that has been ended.
_KEEPALIVES = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 4}


class Database:
    """An open store. `write()` and `read()` each give one transaction.

    On PostgreSQL it runs a `Watchdog` until it is closed, unless `watch` is false.
    """

    def __init__(self, url: str | URL, watch: bool = True) -> None:
        self.engine = _create_engine(url)
        self._watchdog: Watchdog | None = None
        if self.engine.dialect.name == "postgresql":
            owner = label_sessions(self.engine)
            if watch:
                # Before the migration, which takes a lock. Not on the pool, which waiters can use up.
                apart = _postgresql_engine(self.engine.url, isolation_level="AUTOCOMMIT")
                self._watchdog = Watchdog(apart, owner)
                self._watchdog.start()
        try:
            with self.write() as connection:
                migrate(connection)
        except DatabaseError as error:
            self.close()
            cause = str(error.orig).strip().splitlines()[0]
            raise UserError(f"cannot open the database {self.engine.url}: {cause}") from error
        except BaseException:
            self.close()
            raise

    @classmethod
    def in_folder(cls, data_dir: Path) -> "Database":
        """The embedded service's store, readable by its owner alone."""
        path = data_dir / "actistream.db"
        try:
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not path.exists():
                path.touch(mode=0o600)
        except OSError as error:
            raise UserError(f"cannot use the data folder {data_dir}: {error.strerror}") from error
        return cls(URL.create("sqlite", database=str(path)))

    @contextmanager
    def write(self) -> Iterator[Connection]:
        with self.engine.connect().execution_options(writes=True) as connection, connection.begin():
            yield connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            yield connection

    def ping(self) -> None:
        """Raises what a query would if the database cannot be reached."""
        with self.read() as connection:
            connection.exec_driver_sql("SELECT 1")

    def close(self) -> None:
        if self._watchdog:
            self._watchdog.stop()
        self.engine.dispose()


def _create_engine(address: str | URL) -> Engine:
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise UserError("--database must be a URL such as postgresql://user@host/name") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return _postgresql_engine(url, pool_pre_ping=True)
    if url.get_backend_name() == "sqlite":
        return _sqlite_engine(url)
    raise UserError(f"--database must be PostgreSQL or SQLite, not {url.get_backend_name()}")


def _postgresql_engine(url: URL, **options: Any) -> Engine:
    keepalives = {name: value for name, value in _KEEPALIVES.items() if name not in url.query}
    return create_engine(
        url.set(drivername="postgresql+psycopg"),
        hide_parameters=True,
        connect_args={"connect_timeout": 10, **keepalives},
        **options,
    )


def _sqlite_engine(url: URL) -> Engine:
    pool = {"poolclass": StaticPool} if not url.database else {}
    arguments = {"timeout": 60, "check_same_thread": False, "isolation_level": None}
    engine = create_engine(url, connect_args=arguments, hide_parameters=True, **pool)

    @event.listens_for(engine, "connect")
    def make_durable(connection: Any, _: Any) -> None:
        for pragma in ("page_size = 8192", "journal_mode = WAL", "synchronous = FULL", "secure_delete = ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A writer that starts as a reader fails, rather than waits, when another writer comes between.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def migrate(connection: Connection, revision: str = "head") -> None:
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "actistream.store:migrations")
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise UserError(
            f"the database was written by a newer actistream; upgrade this one ({error})"
        ) from None
