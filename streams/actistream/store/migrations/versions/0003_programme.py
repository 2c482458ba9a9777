"""Notes as a history, dated events, and what the morning list is ordered and filtered by."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "notes",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("alert", sa.Text, index=True),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("author", sa.Text),
        sa.Column("key_id", sa.Text),
        sa.Column("written_at", sa.Double),
    )
    # Whoever acknowledged an alert need not have written its note, so no author is guessed.
    op.execute(
        "INSERT INTO notes (subject, alert, text) "
        "SELECT subject, id, note FROM alerts WHERE note <> '' ORDER BY minute, id"
    )
    op.create_table(
        "milestones",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("written_at", sa.Double, nullable=False),
    )
    op.create_table(
        "standings",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("slot", sa.Integer, primary_key=True),
        sa.Column("from_at", sa.Double, nullable=False),
        sa.Column("until_at", sa.Double, nullable=False),
        sa.Column("steps", sa.Integer),
        sa.Column("change_percent", sa.Double),
        sa.Column("days_worn", sa.Integer, nullable=False),
        sa.Index(
            "ix_standings_current", "until_at", "from_at", "subject", "steps", "change_percent", "days_worn"
        ),
    )
    for name, kind in (("step_goal", sa.Integer), ("discharged_on", sa.Date), ("discharged_at", sa.Double)):
        op.add_column("subjects", sa.Column(name, kind))
