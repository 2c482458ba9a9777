"""The tables of subjects and their results. `body` is the result as JSON, served as it is."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from actistream.store.schema.base import Serial, metadata

subjects = Table(
    "subjects",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text),
    Column("profile", Text, nullable=False),
    Column("progress", Text, nullable=False),
    # Changes when minutes or results do, so that a process can tell whether its cache still holds.
    Column("token", BigInteger, nullable=False),
    Column("due_at", Double, index=True),
    # The rest is the subject at a glance, as of `newest_minute`.
    Column("heard_at", Double),
    Column("newest_minute", Integer),
    Column("state", Text),
    Column("sat_minutes", Integer),
    Column("date", Date),
    Column("steps", Integer),
    Column("mvpa_minutes", Integer),
    Column("trend", Text),
    Column("silent_devices", Integer, nullable=False, server_default="0"),
    # From the profile, for the list's filters. `discharged_at` starts that date, if the subject has a zone.
    Column("step_goal", Integer),
    Column("discharged_on", Date),
    Column("discharged_at", Double),
    # How many epochs the journal holds. `progress` does not know of them yet, but the glance does.
    Column("journaled", Integer, nullable=False, server_default="0"),
)

hours = Table(
    "hours",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("hour", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

days = Table(
    "days",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("body", Text, nullable=False),
    Column("span", LargeBinary, nullable=False),
)

weeks = Table(
    "weeks",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("body", Text, nullable=False),
)

trends = Table(
    "trends",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("body", Text, nullable=False),
)

bouts = Table(
    "bouts",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("start_minute", Integer, primary_key=True),
    Column("type", Text, primary_key=True),
    Column("end_minute", Integer, nullable=False),
    Column("open", Boolean, nullable=False),
)

alerts = Table(
    "alerts",
    metadata,
    Column("id", Text, primary_key=True),
    Column("subject", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("minute", Integer, nullable=False),
    Column("body", Text, nullable=False),
    # Sent alerts are numbered in commit order, so a reader with a cursor misses none. Withheld ones are not.
    Column("sequence", BigInteger, unique=True),
    Column("withheld", Text),
    Column("raised_at", Double, nullable=False),
    Column("moved", Boolean),
    Column("acknowledged_at", Double),
    Column("acknowledged_by", Text),
    Column("note", Text),
    Index("ix_alerts_subject_minute", "subject", "minute"),
    Index("ix_alerts_open", "type", "acknowledged_at", "minute"),
)

counters = Table(
    "counters",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", BigInteger, nullable=False),
)

# Results waiting for Kafka. `topic` has no prefix.
outbox = Table(
    "outbox",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("topic", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("created_at", Double, nullable=False),
)

rejected = Table(
    "rejected",
    metadata,
    Column("id", Text, primary_key=True),
    Column("rejected_at", Double, nullable=False, index=True),
    Column("source", Text, nullable=False),
    Column("subject", Text),
    Column("reason", Text, nullable=False),
    Column("payload", LargeBinary, nullable=False),
)

# The embedded runner's signal state. Workers keep theirs in Kafka.
signal_states = Table(
    "signal_states",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("state", LargeBinary, nullable=False),
    Column("due_at", Double, index=True),
)
