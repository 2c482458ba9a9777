"""Live epochs that wait to be merged into their hours."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("subjects", sa.Column("journaled", sa.Integer, nullable=False, server_default="0"))
    op.create_table(
        "journal",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("newest_minute", sa.Integer, nullable=False),
        sa.Column("heard_at", sa.Double, nullable=False),
        sa.Column("epoch", sa.LargeBinary, nullable=False),
    )
