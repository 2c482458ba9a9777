"""Opening the store, at the current schema."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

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
from sqlalchemy.exc import TimeoutError as WaitedTooLong

from actistream.errors import UserError
from actistream.store.inserts import insert_new, upsert
from actistream.store.postgresql import postgresql_engine
from actistream.store.silence_limit import label_sessions
from actistream.store.versions import current_revision, migrate
from actistream.store.watchdog import Watchdog

__all__ = ["IN_MEMORY", "Database", "insert_new", "migrate", "upsert"]

IN_MEMORY = "sqlite://"
# The first with RETURNING.
_OLDEST_SQLITE = (3, 35)
_SQLITE_PATIENCE_S = 60


class Database:
    """An open store. `write()` and `read()` each give one transaction.

    On PostgreSQL it runs a `Watchdog` until it is closed, unless `watch` is false. Without `upgrade` the
    schema stays as it is found. `is_new` says that the database held no store before.
    """

    def __init__(self, url: str | URL, watch: bool = True, upgrade: bool = True) -> None:
        self.engine = _create_engine(url)
        self._writing = threading.RLock()
        self._watchdog: Watchdog | None = None
        if self.engine.dialect.name == "postgresql":
            owner = label_sessions(self.engine)
            if watch:
                # Before the migration, which takes a lock. Not on the pool, which waiters can use up.
                apart = postgresql_engine(self.engine.url, isolation_level="AUTOCOMMIT")
                self._watchdog = Watchdog(apart, owner)
                self._watchdog.start()
        try:
            with self.write() if upgrade else self.read() as connection:
                found = migrate(connection) if upgrade else current_revision(connection)
                self.is_new = found is None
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
        return cls(file_url(path))

    @contextmanager
    def write(self) -> Iterator[Connection]:
        with (
            self._queue_for_sqlite(),
            self.engine.connect().execution_options(writes=True) as connection,
            connection.begin(),
        ):
            yield connection

    @contextmanager
    def _queue_for_sqlite(self) -> Iterator[None]:
        """SQLite's waiting writers only poll, so behind a backlog a webhook would never find a gap."""
        if self.engine.dialect.name != "sqlite":
            yield
            return
        if not self._writing.acquire(timeout=_SQLITE_PATIENCE_S):
            raise WaitedTooLong("another thread holds the store")
        try:
            yield
        finally:
            self._writing.release()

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


def file_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def _create_engine(address: str | URL) -> Engine:
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise UserError("--database must be a URL such as postgresql://user@host/name") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return postgresql_engine(url, pool_pre_ping=True)
    if url.get_backend_name() == "sqlite":
        return _sqlite_engine(url)
    raise UserError(f"--database must be PostgreSQL or SQLite, not {url.get_backend_name()}")


def _sqlite_engine(url: URL) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise UserError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and actistream needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or newer; use a newer Python build or the container"
        )
    pool = {"poolclass": StaticPool} if not url.database else {}
    arguments = {"timeout": _SQLITE_PATIENCE_S, "check_same_thread": False, "isolation_level": None}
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
