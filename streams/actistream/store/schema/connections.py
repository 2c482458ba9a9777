"""The table of connections: one row for each patient and source of live data."""

from sqlalchemy import Column, Double, Table, Text, UniqueConstraint

from actistream.store.schema.base import metadata

connections = Table(
    "connections",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("source", Text, primary_key=True),
    Column("state", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("account", Text),
    Column("key_id", Text),
    Column("heard_at", Double),
    Column("newest_at", Double),
    Column("resolution", Text),
    Column("problem", Text),
    Column("due_at", Double),
    Column("progress", Text),
    UniqueConstraint("source", "account", name="connections_account"),
)
