"""Access keys, and the browser sessions started with them. Both are found by the digest of their secret."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, func, literal, null, select

from actistream.store.schema import access_keys, sessions
from actistream.store.schema.teams import staff

Scope = Literal["admin", "care", "read", "ingest"]

_keys = access_keys.c
ACTIVE_KEYS = select(_keys.id, _keys.name, _keys.scope, _keys.subject).where(_keys.revoked_at.is_(None))
_HOLDERS = ACTIVE_KEYS.add_columns(_keys.staff)
_BY_DIGEST = _HOLDERS.add_columns(_keys.digest).where(_keys.digest.in_(bindparam("digests", expanding=True)))


class Holder(NamedTuple):
    key_id: str
    name: str
    scope: Scope
    subject: str | None
    staff: str | None = None


class StoredKey(NamedTuple):
    holder: Holder
    created_at: float
    revoked_at: float | None


def save_key(connection: Connection, holder: Holder, digest: str, now_s: float) -> None:
    connection.execute(
        access_keys.insert().values(
            id=holder.key_id,
            digest=digest,
            name=holder.name,
            scope=holder.scope,
            subject=holder.subject,
            staff=holder.staff,
            created_at=now_s,
        )
    )


def read_holders(connection: Connection, digests: Iterable[str]) -> dict[str, Holder]:
    """Of the keys in force, by digest."""
    rows = connection.execute(_BY_DIGEST, {"digests": list(digests)})
    return {digest: Holder(*holder) for *holder, digest in rows}


def read_keys(connection: Connection) -> list[StoredKey]:
    """Oldest first."""
    return [
        StoredKey(Holder(row.id, row.name, row.scope, row.subject, row.staff), row.created_at, row.revoked_at)
        for row in connection.execute(select(access_keys).order_by(_keys.created_at, _keys.id))
    ]


def revoke_by_id_or_digest(connection: Connection, key_id: str, digest: str, now_s: float) -> str | None:
    """Gives the id, if there is such a key."""
    return next(iter(_revoke(connection, (_keys.id == key_id) | (_keys.digest == digest), now_s)), None)


def revoke_keys_of(connection: Connection, subject: str, now_s: float) -> None:
    _revoke(connection, _keys.subject == subject, now_s)


def _revoke(connection: Connection, chosen: ColumnElement[bool], now_s: float) -> list[str]:
    revocation = access_keys.update().where(chosen).values(revoked_at=func.coalesce(_keys.revoked_at, now_s))
    return list(connection.scalars(revocation.returning(_keys.id)))


def save_session(connection: Connection, digest: str, key_id: str, now_s: float, lifetime_s: float) -> None:
    """Also clears away those that have expired."""
    connection.execute(sessions.delete().where(sessions.c.expires_at <= now_s))
    connection.execute(sessions.insert().values(digest=digest, key_id=key_id, expires_at=now_s + lifetime_s))


def read_session_holder(connection: Connection, digest: str, now_s: float) -> Holder | None:
    """None once the session has expired or its key is revoked. A person needs no key to have one."""
    people = select(staff.c.id, staff.c.name, literal("admin"), null(), staff.c.id.label("staff"))
    owner = select(sessions.c.key_id).where(sessions.c.digest == digest, sessions.c.expires_at > now_s)
    query = _HOLDERS.where(_keys.id.in_(owner)).union_all(people.where(staff.c.id.in_(owner)))
    row = connection.execute(query).first()
    return None if row is None else Holder(*row)


def delete_session(connection: Connection, digest: str) -> bool:
    return connection.execute(sessions.delete().where(sessions.c.digest == digest)).rowcount > 0
