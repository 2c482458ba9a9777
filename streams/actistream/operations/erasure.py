"""Deleting everything about one subject."""

import json
import re
import time
from collections import Counter
from contextlib import closing, suppress
from typing import TYPE_CHECKING

import msgspec
from sqlalchemy import ColumnElement, Connection, Table, func, select

from actistream.access.schema import access_keys, audit_log, sessions
from actistream.delivery.schema import deliveries, webhooks
from actistream.errors import UserError
from actistream.operations.sharing import embedded_service_runs, is_embedded
from actistream.store.database import Database
from actistream.store.schema import alerts, metadata, rejected, subjects

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings

# Requests in progress finish, and the service saves its audit entries every 5 s.
SETTLE_S = 6.0
_SUBJECT_IN_JSON = re.compile(rb'"subject"\s*:\s*("(?:[^"\\]|\\.){1,2000}")')


def erase_subject(
    database: Database, subject: str, kafka: "KafkaSettings | None", timeout_s: float, now_s: float
) -> Counter[str]:
    """Returns the number of rows deleted by table.

    1. Revoke the subject's keys, so that their devices send no more.
    2. Let what is on its way arrive, and have the workers drop the signal state.
    3. Delete from the store, in one transaction.
    """
    with database.write() as connection:
        revoked_at = func.coalesce(access_keys.c.revoked_at, now_s)
        connection.execute(
            access_keys.update().where(access_keys.c.subject == subject).values(revoked_at=revoked_at)
        )
    if kafka is not None or embedded_service_runs(database):
        time.sleep(SETTLE_S)
    if kafka is not None:
        _erase_signal_state(kafka, subject, timeout_s)

    with database.write() as connection:
        deleted = _delete_rows(connection, subject)
        if deleted:
            entry = {"key_id": "", "key_name": "command line", "action": "erase a subject"}
            connection.execute(audit_log.insert().values(logged_at=now_s, **entry))
    return deleted


def overwrite_deleted(database: Database) -> bool:
    """Empty SQLite's log, which still holds earlier copies of the pages. False if a reader prevents it."""
    if not is_embedded(database):
        return False
    with closing(database.engine.raw_connection()) as connection, closing(connection.cursor()) as cursor:
        cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        [(busy, _, _)] = cursor.fetchall()
    return not busy


def _erase_signal_state(kafka: "KafkaSettings", subject: str, timeout_s: float) -> None:
    from actistream.broker.lag import wait_until_processed
    from actistream.broker.producer import RecordProducer

    def catch_up() -> None:
        if not wait_until_processed(kafka, timeout_s):
            raise UserError(
                f"the workers did not catch up in {timeout_s:g} s, so the subject's keys are revoked but "
                "nothing is deleted from the store; check that workers run, and erase again"
            )

    catch_up()
    with RecordProducer(kafka) as producer:
        producer.erase_signal_state(subject)
    catch_up()


def _delete_rows(connection: Connection, subject: str) -> Counter[str]:
    # Waits for a batch that is writing this subject's rows.
    connection.execute(select(subjects.c.id).where(subjects.c.id == subject).with_for_update())
    own_keys = select(access_keys.c.id).where(access_keys.c.subject == subject)
    own_alerts = select(alerts.c.sequence).where(alerts.c.subject == subject)
    own_webhooks = select(webhooks.c.id).where(webhooks.c.subject == subject)
    # Rows that are found through others go first.
    own: list[tuple[Table, ColumnElement[bool]]] = [
        (sessions, sessions.c.key_id.in_(own_keys)),
        (audit_log, audit_log.c.key_id.in_(own_keys)),
        (deliveries, deliveries.c.sequence.in_(own_alerts) | deliveries.c.webhook.in_(own_webhooks)),
        *((rejected, rejected.c.id == found) for found in _unreadable_records(connection, subject)),
        *((table, table.c.subject == subject) for table in metadata.sorted_tables if "subject" in table.c),
        (subjects, subjects.c.id == subject),
    ]
    deleted: Counter[str] = Counter()
    for table, condition in own:
        deleted[table.name] += connection.execute(table.delete().where(condition)).rowcount
    return +deleted


def _unreadable_records(connection: Connection, subject: str) -> list[str]:
    """Rejected records that were too broken to be filed under a subject, and yet name this one."""
    query = select(rejected.c.id, rejected.c.payload).where(rejected.c.subject.is_(None))
    rows = connection.execute(query.execution_options(yield_per=50))
    return [row.id for row in rows if _names(row.payload, subject)]


def _names(payload: bytes, subject: str) -> bool:
    # JSON may escape any character, so each name is decoded.
    for quoted in _SUBJECT_IN_JSON.findall(payload):
        with suppress(ValueError):
            if json.loads(quoted) == subject:
                return True
    return msgspec.msgpack.encode("subject") + msgspec.msgpack.encode(subject) in payload
