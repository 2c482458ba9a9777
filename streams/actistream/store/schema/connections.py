"""The tables of connections to sources of live data."""

from sqlalchemy import Column, Double, Integer, LargeBinary, Table, Text, UniqueConstraint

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

# The rows of steps that a source sent lately, by UTC day. A later payload may hold the rest of their minutes.
recent_steps = Table(
    "recent_steps",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("source", Text, primary_key=True),
    Column("day", Integer, primary_key=True),
    Column("packed", LargeBinary, nullable=False),
    Column("written_at", Double, nullable=False, index=True),
)
