"""Deleting everything about one subject."""

import json
import re
import time
from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING

import msgspec

from actistream.errors import UserError
from actistream.operations.sharing import embedded_service_runs, is_embedded
from actistream.store.audit import NewEntry, append_audit
from actistream.store.connections import end_links_of
from actistream.store.database import Database
from actistream.store.erasure import delete_subject, empty_sqlite_log
from actistream.store.grants import release_grants
from actistream.store.keys import revoke_keys_of

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings

# Requests in progress finish, and the service saves its audit entries every 5 s.
SETTLE_S = 6.0
_SUBJECT_IN_JSON = re.compile(rb'"subject"\s*:\s*("(?:[^"\\]|\\.){1,2000}")')


def erase_subject(
    database: Database, subject: str, kafka: "KafkaSettings | None", timeout_s: float, now_s: float
) -> Counter[str]:
    """Returns the number of rows deleted by table.

    1. Revoke the subject's keys and grants, and end their connections, so that their devices send no more.
    2. Let what is on its way arrive, and have the workers drop the signal state.
    3. Delete from the store, in one transaction.
    """
    with database.write() as connection:
        revoke_keys_of(connection, subject, now_s)
        release_grants(connection, subject, now_s)
        end_links_of(connection, subject)
    if kafka is not None or embedded_service_runs(database):
        time.sleep(SETTLE_S)
    if kafka is not None:
        _erase_signal_state(kafka, subject, timeout_s)

    with database.write() as connection:
        deleted = delete_subject(connection, subject, lambda payload: _names(payload, subject))
        if deleted:
            append_audit(connection, [NewEntry(now_s, "", "command line", "erase a subject", None)])
    return deleted


def overwrite_deleted(database: Database) -> bool:
    """Empty SQLite's log, which still holds earlier copies of the pages. False if a reader prevents it."""
    return is_embedded(database) and empty_sqlite_log(database)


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


def _names(payload: bytes, subject: str) -> bool:
    # JSON may escape any character, so each name is decoded.
    for quoted in _SUBJECT_IN_JSON.findall(payload):
        with suppress(ValueError):
            if json.loads(quoted) == subject:
                return True
    return msgspec.msgpack.encode("subject") + msgspec.msgpack.encode(subject) in payload
