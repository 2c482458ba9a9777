"""The patient's own page, and messages to patients."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "patient_links",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("expires_at", sa.Double, nullable=False),
    )
    op.create_table(
        "patient_phones",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("seen_at", sa.Double, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("timezone", "endpoint", "p256dh", "auth")),
    )
    op.create_table(
        "patient_contacts",
        sa.Column("subject", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text) for name in ("language", "email", "mobile")),
    )
    op.create_table(
        "patient_messages",
        sa.Column("alert", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("due_at", sa.Double, index=True),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("problem", sa.Text),
        sa.Column("text", sa.Text),
    )
    op.create_table(
        "receipts",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("alert", "step", "way")),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("noted_at", sa.Double, nullable=False),
        sa.Column("answer", sa.Text),
    )
    op.create_table(
        "wordings",
        sa.Column("language", sa.Text, primary_key=True),
        sa.Column("phrases", sa.Text, nullable=False),
    )
    op.create_table(
        "push_keys",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("private_key", sa.Text, nullable=False),
    )
