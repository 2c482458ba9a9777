"""The tables of keys, sessions and the audit log."""

from sqlalchemy import (
    Column,
    Double,
    Table,
    Text,
)

from actistream.store.schema.base import Serial, metadata

# The secrets of keys and sessions are stored only as SHA-256 digests.
access_keys = Table(
    "access_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("scope", Text, nullable=False),
    Column("subject", Text),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    # A personal key has the rights of this member of staff, as far as its scope goes.
    Column("staff", Text),
)

# Browser sessions, and the one-time links that start one. `key_id` may be the id of a member of staff.
sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("key_id", Text, nullable=False),
    Column("expires_at", Double, nullable=False),
)

audit_log = Table(
    "audit_log",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("logged_at", Double, nullable=False),
    Column("key_id", Text, nullable=False),
    Column("key_name", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("subject", Text, index=True),
)
