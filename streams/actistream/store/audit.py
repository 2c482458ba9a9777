"""The entries of the audit log."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, select

from actistream.store.reach import EVERYONE, Reach
from actistream.store.schema import audit_log


class NewEntry(NamedTuple):
    logged_at: float
    key_id: str
    key_name: str
    action: str
    subject: str | None


class AuditEntry(Struct):
    """`subject` is null for a listing, and for what concerns no subject."""

    id: int
    time: datetime
    key_id: str
    key_name: str
    action: str
    subject: str | None


def append_audit(connection: Connection, entries: Sequence[NewEntry]) -> None:
    connection.execute(audit_log.insert(), [entry._asdict() for entry in entries])


def read_audit(
    connection: Connection,
    subject: str | None,
    key_id: str | None,
    before: int | None,
    limit: int,
    reach: Reach = EVERYONE,
) -> list[AuditEntry]:
    """Newest first. A reach short of everyone leaves out the entries that name no subject."""
    log = audit_log.c
    query = select(audit_log).where(*reach.conditions(log.subject)).order_by(log.id.desc()).limit(limit)
    if subject is not None:
        query = query.where(log.subject == subject)
    if key_id is not None:
        query = query.where(log.key_id == key_id)
    if before is not None:
        query = query.where(log.id < before)
    return [
        AuditEntry(
            id=row.id,
            time=datetime.fromtimestamp(row.logged_at, UTC),
            key_id=row.key_id,
            key_name=row.key_name,
            action=row.action,
            subject=row.subject,
        )
        for row in connection.execute(query)
    ]
