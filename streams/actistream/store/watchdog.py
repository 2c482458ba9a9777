"""Ending the transactions of frozen processes, and reporting long waits for locks, on PostgreSQL."""

import logging
import threading
from typing import Any

from sqlalchemy import Connection, Engine, Row, text
from sqlalchemy.exc import ProgrammingError, SQLAlchemyError

from actistream.store.silence_limit import read_label

_log = logging.getLogger(__name__)

_FIRST_REPORT_S, _REPORT_EVERY_S = 5, 30

_WAITING = text(
    "SELECT pid, state_change, wait_event_type, application_name, client_addr FROM pg_stat_activity"
    " WHERE datname = current_database() AND xact_start IS NOT NULL"
    " AND wait_event_type IN ('Client', 'Lock') AND application_name LIKE '%actistream/%'"
)
_END_IF_STILL_WAITING = text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
    " WHERE pid = :pid AND state_change = :state_change AND wait_event_type = 'Client'"
)
_BLOCKERS = text(
    "SELECT pid, application_name, client_addr FROM pg_stat_activity"
    " WHERE pid = ANY(pg_blocking_pids(:pid)) ORDER BY pid"
)


class Watchdog:
    """Looks at the database's sessions once a second, from a thread and a connection of its own.

    PostgreSQL has no timeout for a client that stops within a statement, a pipeline or a COPY, or while it
    is sent a result, and a frozen process's kernel still answers keepalives. Such a session keeps its locks
    for ever. It is ended here once every look, for as long as its label allows, has found it waiting for its
    client in the same statement. A statement's age would not do: it may have been working until just now.

    `engine` must autocommit, since a transaction sees one snapshot of the sessions. `owner` is that of the
    sessions whose waits for locks are logged.
    """

    def __init__(self, engine: Engine, owner: str) -> None:
        self._engine, self._owner = engine, owner
        # Counted in looks, so that time in which this process was itself frozen counts against no one.
        self._waited_s: dict[Row[Any], int] = {}
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name="watchdog", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def _run(self) -> None:
        while not self._stopping.wait(1):
            try:
                with self._engine.connect() as connection:
                    self._look(connection)
            except SQLAlchemyError as error:
                # Those who need the database report its outages.
                _log.debug("the database's sessions cannot be watched: %s", type(error).__name__)
                self._waited_s = {}
        self._engine.dispose()

    def _look(self, connection: Connection) -> None:
        sessions = connection.execute(_WAITING).all()
        self._waited_s = {session: self._waited_s.get(session, -1) + 1 for session in sessions}
        for session, waited_s in self._waited_s.items():
            if (label := read_label(session.application_name)) is None:
                continue
            if session.wait_event_type == "Client":
                if 0 < label.limit_s <= waited_s and waited_s % label.limit_s == 0:
                    _end(connection, session, waited_s)
            elif label.owner == self._owner and waited_s % _REPORT_EVERY_S == _FIRST_REPORT_S:
                _report_lock(connection, session, waited_s)


def _end(connection: Connection, session: Row[Any], waited_s: int) -> None:
    name = _describe(session)
    try:
        ended = connection.scalar(
            _END_IF_STILL_WAITING, {"pid": session.pid, "state_change": session.state_change}
        )
    except ProgrammingError:
        _log.warning("this database role may not end %s, silent for %d s in a transaction", name, waited_s)
        return
    if ended:
        _log.warning("ended %s, silent for %d s in a transaction", name, waited_s)


def _report_lock(connection: Connection, session: Row[Any], waited_s: int) -> None:
    if blockers := connection.execute(_BLOCKERS, {"pid": session.pid}).all():
        names = ", ".join(map(_describe, blockers))
        _log.warning("waiting for a database lock for %d s, behind %s", waited_s, names)


def _describe(session: Row[Any]) -> str:
    address = f" at {session.client_addr}" if session.client_addr else ""
    return f"session {session.pid} ({session.application_name or 'unnamed'}{address})"
