"""Vendors' tokens. They come here sealed, and the store never has the key."""

import secrets
from typing import NamedTuple

from sqlalchemy import Connection, select

from actistream.store.schema.grants import grants

_own = grants.c


class Released(NamedTuple):
    id: str
    sealed: str
    released_at: float


def add_grant(connection: Connection, subject: str, source: str, sealed: str) -> None:
    row = {"id": secrets.token_hex(16), "subject": subject, "source": source, "sealed": sealed}
    connection.execute(grants.insert().values(row))


def read_grant(connection: Connection, subject: str, source: str) -> str | None:
    return connection.scalar(select(_own.sealed).where(_own.subject == subject, _own.source == source))


def renew_grant(connection: Connection, subject: str, source: str, sealed: str) -> None:
    chosen = (_own.subject == subject, _own.source == source)
    connection.execute(grants.update().where(*chosen).values(sealed=sealed))


def release_grants(connection: Connection, subject: str, now_s: float, source: str | None = None) -> None:
    """Part them from their subject, and leave them for a gateway to revoke at the vendor."""
    chosen = [_own.subject == subject] + ([_own.source == source] if source else [])
    connection.execute(grants.update().where(*chosen).values(subject=None, released_at=now_s, due_at=now_s))


def claim_released(connection: Connection, source: str, now_s: float, lease_s: float) -> Released | None:
    """One to revoke. No process gets it again for `lease_s`."""
    query = select(_own.id, _own.sealed, _own.released_at).where(_own.source == source, _own.due_at <= now_s)
    row = connection.execute(query.order_by(_own.due_at).limit(1).with_for_update(skip_locked=True)).first()
    if row is None:
        return None
    connection.execute(grants.update().where(_own.id == row.id).values(due_at=now_s + lease_s))
    return Released(*row)


def delete_grant(connection: Connection, grant_id: str) -> None:
    connection.execute(grants.delete().where(_own.id == grant_id))
