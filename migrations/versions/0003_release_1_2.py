"""The schema of release 1.2.0."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table in ("issues", "provisional_issues"):
        op.add_column(table, sa.Column("reason", sa.Text))
    op.add_column("heat", sa.Column("removed", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("sources", sa.Column("place", sa.Text))
    op.create_table(
        "impact_series",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("units", sa.Text, nullable=False),
        sa.Column("first_month", sa.Integer, nullable=False),
        sa.Column("last_month", sa.Integer, nullable=False),
        sa.Column("is_yearly", sa.Boolean, nullable=False),
        sa.Column("seasons", sa.JSON, nullable=False),
    )
    op.create_table(
        "places",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("product", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("looked_at", sa.DateTime, nullable=False),
        sa.Column("changed_at", sa.DateTime),
    )
    op.create_table(
        "latest",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("since", sa.DateTime, nullable=False),
        sa.Column("artifact_id", sa.Text, sa.ForeignKey("artifacts.id"), nullable=False),
        sa.Column("init", sa.Integer, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("provisional_init", sa.Integer),
        sa.Column("provisional_revision", sa.Integer),
    )
    op.create_index("latest_by_time", "latest", ["since"])
