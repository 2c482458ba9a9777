"""The table of what is kept of each past day to learn a subject's habits from."""

from sqlalchemy import Column, Integer, LargeBinary, Table, Text

from actistream.store.schema.base import metadata

sketches = Table(
    "sketches",
    metadata,
    Column("subject", Text, primary_key=True),
    # Days in UTC since the epoch, so that no change of zone moves one.
    Column("day", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)
