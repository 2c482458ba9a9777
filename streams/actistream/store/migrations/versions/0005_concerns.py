"""Problems that are still going on."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "concerns",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("type", sa.Text, primary_key=True),
        sa.Column("measure", sa.Text, primary_key=True),
        sa.Column("since", sa.Date, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("alert_id", sa.Text, nullable=False),
    )
