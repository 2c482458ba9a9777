"""The tables of staff, panels and who looks after whom."""

from sqlalchemy import Boolean, Column, Double, Table, Text, UniqueConstraint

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
