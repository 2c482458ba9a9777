"""Vendors' tokens, sealed."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "grants",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("sealed", sa.Text, nullable=False),
        sa.Column("released_at", sa.Double),
        sa.Column("due_at", sa.Double),
        sa.UniqueConstraint("subject", "source", name="grants_subject"),
    )
