"""The table behind the operations page's charts. It names no subject."""

from sqlalchemy import Column, Double, Integer, Table, Text

from actistream.store.schema.base import metadata

service_history = Table(
    "service_history",
    metadata,
    Column("start_minute", Integer, primary_key=True),
    Column("measure", Text, primary_key=True),
    Column("value", Double, nullable=False),
)
