"""Patients' connections to sources of live data."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "connections",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("account", sa.Text),
        sa.Column("key_id", sa.Text),
        sa.Column("heard_at", sa.Double),
        sa.Column("newest_at", sa.Double),
        sa.Column("resolution", sa.Text),
        sa.Column("problem", sa.Text),
        sa.Column("due_at", sa.Double),
        sa.Column("progress", sa.Text),
        sa.UniqueConstraint("source", "account", name="connections_account"),
    )
    op.create_table(
        "recent_steps",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("day", sa.Integer, primary_key=True),
        sa.Column("packed", sa.LargeBinary, nullable=False),
        sa.Column("written_at", sa.Double, nullable=False, index=True),
    )
