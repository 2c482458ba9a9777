"""The tables of the patient's own page, and of the messages that are sent to patients."""

from sqlalchemy import Column, Double, Integer, Table, Text

from actistream.store.schema.base import metadata

# One unused link at most for each patient. Secrets are stored only as SHA-256 digests.
patient_links = Table(
    "patient_links",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),
    Column("expires_at", Double, nullable=False),
)

# A browser that has used a link. `timezone` is the one that it last reported.
patient_phones = Table(
    "patient_phones",
    metadata,
    Column("id", Text, primary_key=True),
    Column("subject", Text, nullable=False, index=True),
    Column("digest", Text, nullable=False, unique=True),
    Column("created_at", Double, nullable=False),
    Column("seen_at", Double, nullable=False),
    Column("timezone", Text),
    # Its Web Push subscription, if it has one.
    Column("endpoint", Text),
    Column("p256dh", Text),
    Column("auth", Text),
)

patient_contacts = Table(
    "patient_contacts",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("language", Text),
    Column("email", Text),
    Column("mobile", Text),
)

# The outbox of nudges and reminders. A row outlives its sending, so that no alert is queued twice.
patient_messages = Table(
    "patient_messages",
    metadata,
    Column("alert", Text, primary_key=True),
    Column("subject", Text, nullable=False, index=True),
    # Null from the moment that a process takes the message.
    Column("due_at", Double, index=True),
    Column("attempts", Integer, nullable=False),
    Column("problem", Text),
    Column("text", Text),
)

# How far an alert got towards its patient, by each way.
receipts = Table(
    "receipts",
    metadata,
    Column("alert", Text, primary_key=True),
    Column("step", Text, primary_key=True),
    Column("way", Text, primary_key=True),
    Column("subject", Text, nullable=False, index=True),
    Column("noted_at", Double, nullable=False),
    Column("answer", Text),
)

# The phrases that a team has changed or translated, as JSON.
wordings = Table(
    "wordings",
    metadata,
    Column("language", Text, primary_key=True),
    Column("phrases", Text, nullable=False),
)

# The one key that signs pushes. Subscriptions are bound to it, so it never changes.
push_keys = Table(
    "push_keys",
    metadata,
    Column("name", Text, primary_key=True),
    Column("private_key", Text, nullable=False),
)
