"""The table of problems that are still going on. The review of a subject's days replaces their rows."""

from sqlalchemy import Column, Date, Table, Text

from actistream.store.schema.base import metadata

concerns = Table(
    "concerns",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("type", Text, primary_key=True),
    Column("measure", Text, primary_key=True),
    Column("since", Date, nullable=False),
    Column("message", Text, nullable=False),
    Column("alert_id", Text, nullable=False),
)
