"""The table of live epochs that are not yet in a subject's hours."""

from sqlalchemy import Column, Double, Integer, LargeBinary, Table, Text

from actistream.store.schema.base import metadata

journal = Table(
    "journal",
    metadata,
    Column("subject", Text, primary_key=True),
    # From 1, in order of arrival. The last is the subject's `journaled`.
    Column("number", Integer, primary_key=True),
    Column("newest_minute", Integer, nullable=False),
    Column("heard_at", Double, nullable=False),
    Column("epoch", LargeBinary, nullable=False),
)
