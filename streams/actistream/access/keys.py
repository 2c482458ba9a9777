"""Access keys. A key is shown once; the store keeps its digest."""

import hashlib
import secrets
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta, Struct
from sqlalchemy import Connection

from actistream.access.principal import Principal, Scope
from actistream.errors import UserError
from actistream.records import Identifier
from actistream.store import keys as stored


class KeyRequest(Struct, forbid_unknown_fields=True):
    scope: Scope
    subject: Identifier | None = None
    name: Annotated[str, Meta(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+\Z")] | None = None


class NewKey(NamedTuple):
    id: str
    secret: str


class Key(Struct):
    id: str
    name: str
    scope: Scope
    subject: str | None
    created_at: datetime
    revoked: bool


def new_secret(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(24)}"


def digest_of(secret: str) -> str:
    # Secrets are 192 random bits, so neither a salt nor a slow hash would add anything.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_key(
    connection: Connection, scope: Scope, now_s: float, subject: str | None = None, name: str | None = None
) -> NewKey:
    try:
        msgspec.convert({"scope": scope, "subject": subject, "name": name}, KeyRequest)
    except msgspec.ValidationError as error:
        raise UserError(f"cannot create the key: {error}") from None
    key = NewKey(id=secrets.token_hex(6), secret=new_secret("actikey"))
    holder = stored.Holder(key.id, name or f"{scope} key {key.id}", scope, subject)
    stored.save_key(connection, holder, digest_of(key.secret), now_s)
    return key


def find_key(connection: Connection, secret: str) -> Principal | None:
    return find_keys(connection, [secret]).get(secret)


def find_keys(connection: Connection, presented: Iterable[str]) -> dict[str, Principal]:
    """Those of the presented secrets that are keys in force."""
    by_digest = {digest_of(secret): secret for secret in presented}
    holders = stored.read_holders(connection, by_digest)
    return {by_digest[digest]: Principal(*holder) for digest, holder in holders.items()}


def list_keys(connection: Connection) -> list[Key]:
    return [
        Key(*key.holder, datetime.fromtimestamp(int(key.created_at), UTC), revoked=key.revoked_at is not None)
        for key in stored.read_keys(connection)
    ]


def revoke_key(connection: Connection, key: str, now_s: float) -> str | None:
    """Revoke by id, or by the key itself as found after a leak. Gives the id, if there is such a key."""
    return stored.revoke_by_id_or_digest(connection, key, digest_of(key), now_s)
