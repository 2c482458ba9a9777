"""The tables of webhooks and what waits for them."""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    Integer,
    Table,
    Text,
)

from actistream.store.schema.base import metadata

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("url", Text, nullable=False),
    Column("secret", Text, nullable=False),
    # Separated by spaces; empty for all.
    Column("types", Text, nullable=False),
    Column("subject", Text),
    Column("created_at", Double, nullable=False),
    Column("disabled", Text),
    # Alerts up to this `sequence` have been copied to `deliveries`.
    Column("cursor", BigInteger, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("last_error", Text),
    Column("last_success_at", Double),
    Column("paused_until", Double, nullable=False),
    # One process at a time delivers to an endpoint.
    Column("lease_owner", Text),
    Column("lease_until", Double, nullable=False),
    Column("panel", Text),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("webhook", Text, primary_key=True),
    Column("sequence", BigInteger, primary_key=True),
    Column("attempts", Integer, nullable=False),
    Column("queued_at", Double, nullable=False),
    Column("due_at", Double, nullable=False),
)
