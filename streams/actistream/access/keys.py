"""Access keys. A key is shown once; the store keeps its digest."""

import hashlib
import secrets
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta, Struct
from sqlalchemy import Connection

from actistream.access.principal import Principal, Scope, as_principal
from actistream.errors import UserError
from actistream.records import Identifier
from actistream.store import keys as stored
from actistream.store.staff import read_people, read_person


class KeyRequest(Struct, forbid_unknown_fields=True):
    scope: Scope
    subject: Identifier | None = None
    name: Annotated[str, Meta(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+\Z")] | None = None
    staff: Identifier | None = None


class NewKey(NamedTuple):
    id: str
    secret: str


class Key(Struct, omit_defaults=True):
    id: str
    name: str
    scope: Scope
    subject: str | None
    created_at: datetime
    revoked: bool
    staff: str | None = None


def new_secret(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(24)}"


def digest_of(secret: str) -> str:
    # Secrets are 192 random bits, so neither a salt nor a slow hash would add anything.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_key(
    connection: Connection,
    scope: Scope,
    now_s: float,
    subject: str | None = None,
    name: str | None = None,
    staff: str | None = None,
) -> NewKey:
    """With `staff`, the key is that person's, and has those of their rights that its scope includes."""
    try:
        msgspec.convert({"scope": scope, "subject": subject, "name": name}, KeyRequest)
    except msgspec.ValidationError as error:
        raise UserError(f"cannot create the key: {error}") from None
    if staff is not None:
        if (person := read_person(connection, staff)) is None or person.disabled:
            raise UserError("cannot create the key: there is no such member of staff, or they are disabled")
        if subject is not None or scope == "ingest":
            raise UserError(
                "cannot create the key: a person's key takes no subject, and not the scope ingest"
            )
        name = name or person.name
    key = NewKey(id=secrets.token_hex(6), secret=new_secret("actikey"))
    holder = stored.Holder(key.id, name or f"{scope} key {key.id}", scope, subject, staff)
    stored.save_key(connection, holder, digest_of(key.secret), now_s)
    return key


def find_key(connection: Connection, secret: str) -> Principal | None:
    return find_keys(connection, [secret]).get(secret)


def find_keys(connection: Connection, presented: Iterable[str]) -> dict[str, Principal]:
    """Those of the presented secrets that are keys in force."""
    by_digest = {digest_of(secret): secret for secret in presented}
    holders = stored.read_holders(connection, by_digest)
    return {by_digest[digest]: found for digest, found in principals_of(connection, holders).items()}


def principals_of(connection: Connection, holders: Mapping[str, stored.Holder]) -> dict[str, Principal]:
    """With their rights of this moment. Staff who are disabled are left out."""
    staff_ids = {holder.staff for holder in holders.values() if holder.staff is not None}
    people = read_people(connection, staff_ids) if staff_ids else {}
    principals = {}
    for digest, holder in holders.items():
        if holder.staff is None:
            principals[digest] = Principal(holder.key_id, holder.name, holder.scope, holder.subject)
        elif (person := people.get(holder.staff)) and not person.disabled:
            principals[digest] = as_principal(person, holder.key_id, holder.scope)
    return principals


def list_keys(connection: Connection) -> list[Key]:
    return [
        Key(
            id=holder.key_id,
            name=holder.name,
            scope=holder.scope,
            subject=holder.subject,
            created_at=datetime.fromtimestamp(int(created_at), UTC),
            revoked=revoked_at is not None,
            staff=holder.staff,
        )
        for holder, created_at, revoked_at in stored.read_keys(connection)
    ]


def revoke_key(connection: Connection, key: str, now_s: float) -> str | None:
    """Revoke by id, or by the key itself as found after a leak. Gives the id, if there is such a key."""
    return stored.revoke_by_id_or_digest(connection, key, digest_of(key), now_s)
