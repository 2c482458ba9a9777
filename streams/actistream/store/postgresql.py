"""Connecting to PostgreSQL, directly or through a pooler such as PgBouncer."""

from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

# Or a process that was cut off would wait for hours for the answer of a session that has been ended.
# Keepalives are not sent while data awaits its acknowledgement, which the timeout covers.
_KEEPALIVES = {
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 4,
    "tcp_user_timeout": 30_000,
}


def postgresql_engine(url: URL, **options: Any) -> Engine:
    # Whatever the server's default: under a stricter level, waiting for a subject's lock ends in an error.
    options.setdefault("isolation_level", "READ COMMITTED")
    defaults = {"connect_timeout": 10, "client_encoding": "utf8", **_KEEPALIVES}
    engine = create_engine(
        url.set(drivername="postgresql+psycopg"),
        hide_parameters=True,
        connect_args={name: value for name, value in defaults.items() if name not in url.query},
        **options,
    )
    event.listen(engine, "connect", _notice_pooler, insert=True)
    return engine


def is_pooled(connection: Connection) -> bool:
    """Whether the next transaction may run in another session, without what was set in this one."""
    return bool(connection.info.get("pooled"))


def _notice_pooler(connection: Any, record: Any) -> None:
    """A pooler greets its client with a process id of its own invention."""
    [(serving_pid,)] = connection.execute("SELECT pg_backend_pid()").fetchall()
    connection.rollback()
    record.info["pooled"] = serving_pid != connection.info.backend_pid
    if record.info["pooled"]:
        # A prepared statement stays behind in the session that prepared it.
        connection.prepare_threshold = None
