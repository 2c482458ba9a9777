"""The log of a trial. A decision point is written once; what followed it changes as data arrives."""

from sqlalchemy import Boolean, Column, Double, Index, Integer, LargeBinary, Table, Text

from actistream.store.schema.base import metadata

decision_points = Table(
    "decision_points",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("minute", Integer, nullable=False),
    Column("logged_at", Double, nullable=False),
    Column("available", Boolean, nullable=False),
    Column("reason", Text),
    Column("probability", Double),
    Column("draw", Double),
    Column("sent", Boolean, nullable=False),
    Column("alert_id", Text, nullable=False),
    Column("message", Text),
    Column("policy", Text, nullable=False),
    Column("policy_version", Integer, nullable=False),
    Column("day", Integer, nullable=False),
    Column("hour", Double, nullable=False),
    Column("weekend", Boolean, nullable=False),
    Column("limit_minutes", Integer, nullable=False),
    Column("sat_minutes", Integer, nullable=False),
    Column("steps_before", Integer),
    Column("nudges_today", Integer, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Index("ix_decision_points_subject_minute", "subject", "minute"),
)

decision_outcomes = Table(
    "decision_outcomes",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("moved", Boolean),
    Column("steps", Integer),
    Column("trace", LargeBinary, nullable=False),
)
