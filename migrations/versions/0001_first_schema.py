"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "records",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("product", sa.Text, nullable=False),
        sa.Column("starter", sa.Boolean, nullable=False),
        sa.Column("grid", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "fields",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("month", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("stored_at", sa.DateTime, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("nino34", sa.Double, nullable=False),
        sa.Column("excess", sa.Double, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "artifacts",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("baseline", sa.JSON, nullable=False),
        sa.Column("skill", sa.JSON, nullable=False),
    )
    op.create_table(
        "issues",
        sa.Column("init", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("artifact_id", sa.Text, sa.ForeignKey("artifacts.id"), nullable=False),
        sa.Column("issued_at", sa.DateTime, nullable=False),
        sa.Column("inputs", sa.Text, nullable=False),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("analogs", sa.JSON, nullable=False),
        sa.Column("anomaly_map", sa.LargeBinary, nullable=False),
    )
    op.create_index("issues_by_artifact", "issues", ["artifact_id", "init", "revision"])
    op.create_table(
        "forecasts",
        sa.Column("init", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("model", sa.Text, primary_key=True),
        sa.Column("index_name", sa.Text, primary_key=True),
        sa.Column("body", sa.JSON, nullable=False),
        sa.ForeignKeyConstraint(["init", "revision"], ["issues.init", "issues.revision"]),
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("started_at", sa.DateTime, nullable=False),
        sa.Column("finished_at", sa.DateTime),
        sa.Column("outcome", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
    )
    op.create_table(
        "downloads",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("edition", sa.JSON, nullable=False),
    )
    state = op.create_table(
        "state",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("generation", sa.Text, nullable=False),
        sa.Column("active_artifact", sa.Text, sa.ForeignKey("artifacts.id")),
        sa.Column("next_check", sa.DateTime),
    )
    op.bulk_insert(state, [{"id": 1, "generation": ""}])
