"""How long a transaction on PostgreSQL may wait for its client before it is ended.

The server enforces the limit between statements. Within one, the `Watchdog` of any process does, so each
session states its limit where others can read it: at the end of its `application_name`.
"""

import re
import secrets
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, event

from actistream.store.postgresql import is_pooled

DEFAULT_LIMIT_S = 60
# PostgreSQL cuts a name at 63 bytes, and the label must survive.
_GIVEN_NAME_LENGTH = 35
_LABEL = re.compile(r"(?:^| )actistream/([0-9a-f]{8})/(\d+)s$")
_SET_LIMIT = (
    "SELECT set_config('idle_in_transaction_session_timeout', %(limit)s, %(local)s),"
    " set_config('application_name', %(name)s::text || %(limit)s, %(local)s)"
)


class Label(NamedTuple):
    """`owner` is the same for all sessions of one open store. A limit of 0 is none."""

    owner: str
    limit_s: int


def read_label(application_name: str) -> Label | None:
    """None for a session that is not ours.

    >>> read_label("ward 4 actistream/0badcafe/20s"), read_label("psql")
    (Label(owner='0badcafe', limit_s=20), None)
    """
    found = _LABEL.search(application_name)
    return Label(found[1], int(found[2])) if found else None


def label_sessions(engine: Engine) -> str:
    """Give each session of the engine the default limit. Returns the owner in their labels."""
    owner = secrets.token_hex(4)

    @event.listens_for(engine, "connect")
    def label(connection: Any, record: Any) -> None:
        given = connection.info.parameter_status("application_name") or ""
        name = record.info["label"] = f"{given[:_GIVEN_NAME_LENGTH]} actistream/{owner}/".lstrip()
        if not record.info.get("pooled"):
            connection.execute(_SET_LIMIT, {"name": name, "limit": f"{DEFAULT_LIMIT_S}s", "local": False})
            connection.commit()

    @event.listens_for(engine, "before_cursor_execute")
    def label_transaction(connection: Connection, cursor: Any, *_: Any) -> None:
        """Behind a pooler each transaction may get another session, and leaves its own to other clients."""
        driver = cursor.connection
        if is_pooled(connection) and driver.info.transaction_status.name == "IDLE":
            values = {"name": connection.info["label"], "limit": f"{DEFAULT_LIMIT_S}s", "local": True}
            driver.execute(_SET_LIMIT, values)

    return owner


def limit_silence(connection: Connection, limit_s: int) -> None:
    """Set the limit of the current transaction, or lift it with 0. Does nothing on SQLite."""
    if connection.dialect.name == "postgresql":
        values = {"name": connection.info["label"], "limit": f"{limit_s}s", "local": True}
        connection.exec_driver_sql(_SET_LIMIT, values)
