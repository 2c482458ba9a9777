"""The log of a trial."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "decision_points",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("minute", sa.Integer, nullable=False),
        sa.Column("logged_at", sa.Double, nullable=False),
        sa.Column("available", sa.Boolean, nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("probability", sa.Double),
        sa.Column("draw", sa.Double),
        sa.Column("sent", sa.Boolean, nullable=False),
        sa.Column("alert_id", sa.Text, nullable=False),
        sa.Column("message", sa.Text),
        sa.Column("policy", sa.Text, nullable=False),
        sa.Column("policy_version", sa.Integer, nullable=False),
        sa.Column("day", sa.Integer, nullable=False),
        sa.Column("hour", sa.Double, nullable=False),
        sa.Column("weekend", sa.Boolean, nullable=False),
        sa.Column("limit_minutes", sa.Integer, nullable=False),
        sa.Column("sat_minutes", sa.Integer, nullable=False),
        sa.Column("steps_before", sa.Integer),
        sa.Column("nudges_today", sa.Integer, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
    )
    op.create_table(
        "decision_outcomes",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("moved", sa.Boolean),
        sa.Column("steps", sa.Integer),
        sa.Column("trace", sa.LargeBinary, nullable=False),
    )
    op.create_index("ix_decision_points_subject_minute", "decision_points", ["subject", "minute"])
