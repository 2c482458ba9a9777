"""The tables of staff, panels and who looks after whom."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, Table, Text, UniqueConstraint

from actistream.store.schema.base import metadata

# People are disabled and never deleted, since notes and the audit log name them.
staff = Table(
    "staff",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("email", Text, unique=True),
    Column("admin", Boolean, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("disabled_at", Double),
    # Who they are to the OpenID provider.
    Column("issuer", Text),
    Column("sub", Text),
    UniqueConstraint("issuer", "sub", name="uq_staff_identity"),
)

panels = Table(
    "panels",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("created_at", Double, nullable=False),
)

panel_staff = Table(
    "panel_staff",
    metadata,
    Column("staff", Text, primary_key=True),
    Column("panel", Text, primary_key=True),
    Column("role", Text, nullable=False),
    # A role that the provider's groups gave is theirs to take away.
    Column("from_group", Boolean, nullable=False),
)

panel_subjects = Table(
    "panel_subjects",
    metadata,
    Column("panel", Text, primary_key=True),
    Column("subject", Text, primary_key=True, index=True),
)

assignments = Table(
    "assignments",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("staff", Text, nullable=False, index=True),
    Column("assigned_at", Double, nullable=False),
)

# What each person has asked to be told, and how far that has got.
subscriptions = Table(
    "subscriptions",
    metadata,
    Column("staff", Text, primary_key=True),
    Column("mode", Text, nullable=False),
    Column("only_assigned", Boolean, nullable=False),
    Column("digest_time", Text, nullable=False),
    Column("timezone", Text, nullable=False),
    # An Apprise URL, in place of mail.
    Column("channel", Text),
    # They have been told of the alerts up to this `sequence`.
    Column("cursor", BigInteger, nullable=False),
    Column("due_at", Double, nullable=False),
    # One process at a time writes to a person.
    Column("lease_until", Double, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("last_error", Text),
    Column("last_sent_at", Double),
)
