"""Staff, panels, assigned nurses and notifications."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "staff",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("email", sa.Text, unique=True),
        sa.Column("admin", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("disabled_at", sa.Double),
        sa.Column("issuer", sa.Text),
        sa.Column("sub", sa.Text),
        sa.UniqueConstraint("issuer", "sub", name="uq_staff_identity"),
    )
    op.create_table(
        "panels",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("created_at", sa.Double, nullable=False),
    )
    op.create_table(
        "panel_staff",
        sa.Column("staff", sa.Text, primary_key=True),
        sa.Column("panel", sa.Text, primary_key=True),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("from_group", sa.Boolean, nullable=False),
    )
    op.create_table(
        "panel_subjects",
        sa.Column("panel", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True, index=True),
    )
    op.create_table(
        "assignments",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("staff", sa.Text, nullable=False, index=True),
        sa.Column("assigned_at", sa.Double, nullable=False),
    )
    op.create_table(
        "subscriptions",
        sa.Column("staff", sa.Text, primary_key=True),
        sa.Column("mode", sa.Text, nullable=False),
        sa.Column("only_assigned", sa.Boolean, nullable=False),
        sa.Column("digest_time", sa.Text, nullable=False),
        sa.Column("timezone", sa.Text, nullable=False),
        sa.Column("channel", sa.Text),
        sa.Column("cursor", sa.BigInteger, nullable=False),
        sa.Column("due_at", sa.Double, nullable=False),
        sa.Column("lease_until", sa.Double, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("last_error", sa.Text),
        sa.Column("last_sent_at", sa.Double),
    )
    op.add_column("access_keys", sa.Column("staff", sa.Text))
    op.add_column("webhooks", sa.Column("panel", sa.Text))
