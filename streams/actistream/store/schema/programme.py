"""The tables of what staff write about a patient, and of the figures by which the morning list is ordered."""

from sqlalchemy import Column, Date, Double, Index, Integer, Table, Text

from actistream.store.schema.base import Serial, metadata

# A note is never changed. One without an `alert` is about the patient. The oldest have no author or time.
notes = Table(
    "notes",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("subject", Text, nullable=False, index=True),
    Column("alert", Text, index=True),
    Column("text", Text, nullable=False),
    Column("author", Text),
    Column("key_id", Text),
    Column("written_at", Double),
)

milestones = Table(
    "milestones",
    metadata,
    Column("id", Text, primary_key=True),
    Column("subject", Text, nullable=False, index=True),
    Column("date", Date, nullable=False),
    Column("label", Text, nullable=False),
    Column("author", Text, nullable=False),
    Column("written_at", Double, nullable=False),
)

# A row for today and each day of the week to come, so that the figures age rightly if no more data arrives.
standings = Table(
    "standings",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("slot", Integer, primary_key=True),
    Column("from_at", Double, nullable=False),
    Column("until_at", Double, nullable=False),
    Column("steps", Integer),
    Column("change_percent", Double),
    Column("days_worn", Integer, nullable=False),
    Index("ix_standings_current", "until_at", "from_at", "subject", "steps", "change_percent", "days_worn"),
)
