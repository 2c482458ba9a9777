"""Deleting one subject's rows from every table."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing

from sqlalchemy import ColumnElement, Connection, Table, select

from actistream.store.database import Database
from actistream.store.rejections import read_unfiled
from actistream.store.schema import (
    access_keys,
    alerts,
    audit_log,
    deliveries,
    metadata,
    rejected,
    sessions,
    subjects,
    webhooks,
)
from actistream.store.subject_list import lock_if_present


def delete_subject(connection: Connection, subject: str, is_theirs: Callable[[bytes], bool]) -> Counter[str]:
    """Gives the number of rows by table. `is_theirs` judges the refused records filed under no subject."""
    lock_if_present(connection, subject)
    unfiled = [record_id for record_id, payload in read_unfiled(connection) if is_theirs(payload)]
    own_keys = select(access_keys.c.id).where(access_keys.c.subject == subject)
    own_alerts = select(alerts.c.sequence).where(alerts.c.subject == subject)
    own_webhooks = select(webhooks.c.id).where(webhooks.c.subject == subject)
    # Rows that are found through others go first.
    own: list[tuple[Table, ColumnElement[bool]]] = [
        (sessions, sessions.c.key_id.in_(own_keys)),
        (audit_log, audit_log.c.key_id.in_(own_keys)),
        (deliveries, deliveries.c.sequence.in_(own_alerts) | deliveries.c.webhook.in_(own_webhooks)),
        *((rejected, rejected.c.id == found) for found in unfiled),
        *((table, table.c.subject == subject) for table in metadata.sorted_tables if "subject" in table.c),
        (subjects, subjects.c.id == subject),
    ]
    deleted: Counter[str] = Counter()
    for table, condition in own:
        deleted[table.name] += connection.execute(table.delete().where(condition)).rowcount
    return +deleted


def empty_sqlite_log(database: Database) -> bool:
    """False if a reader prevents it."""
    with closing(database.engine.raw_connection()) as connection, closing(connection.cursor()) as cursor:
        cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        [(busy, _, _)] = cursor.fetchall()
    return not busy
