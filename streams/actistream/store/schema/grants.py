"""The table of what patients have allowed a vendor to give us. A row with no subject waits to be revoked."""

from sqlalchemy import Column, Double, Table, Text, UniqueConstraint

from actistream.store.schema.base import metadata

grants = Table(
    "grants",
    metadata,
    Column("id", Text, primary_key=True),
    Column("subject", Text),
    Column("source", Text, nullable=False),
    Column("sealed", Text, nullable=False),
    Column("released_at", Double),
    Column("due_at", Double),
    UniqueConstraint("subject", "source", name="grants_subject"),
)
