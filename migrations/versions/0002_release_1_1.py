"""The schema of release 1.1.0."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _move_means()
    _add_vintages()
    _add_provisional_forecasts()
    _add_other_sources()
    op.create_table(
        "extracts",
        sa.Column("artifact_id", sa.Text, sa.ForeignKey("artifacts.id"), primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.add_column("artifacts", sa.Column("pruned", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("records", sa.Column("member", sa.Text, nullable=False, server_default=""))


def _move_means() -> None:
    """From two columns of `fields` into rows of their own."""
    op.create_table(
        "means",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("index_name", sa.Text, primary_key=True),
        sa.Column("month", sa.Integer, primary_key=True),
        sa.Column("sst", sa.Double, nullable=False),
    )
    for index, column in (("nino34", "nino34"), ("relative_nino34", "excess")):
        op.execute(
            f"INSERT INTO means SELECT record_id, '{index}', month, {column} FROM fields WHERE NOT EXISTS ("
            "SELECT 1 FROM fields AS later WHERE later.record_id = fields.record_id AND later.month = fields.month "
            "AND later.revision > fields.revision)"
        )
    with op.batch_alter_table("fields") as fields:
        fields.drop_column("nino34")
        fields.drop_column("excess")


def _add_vintages() -> None:
    """The stored months count as one edition, which ends where their record does."""
    op.create_table(
        "vintages",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("month", sa.Integer, primary_key=True),
        sa.Column("last", sa.Integer),
        sa.Column("modified", sa.Double),
        sa.Column("file", sa.Text, nullable=False),
    )
    op.execute(
        "INSERT INTO vintages (record_id, month, last, file) SELECT record_id, month, "
        "max(month) OVER (PARTITION BY record_id), '' FROM fields GROUP BY record_id, month"
    )


def _new_issue_columns() -> list[sa.Column[Any]]:
    return [
        sa.Column("heat", sa.Integer),
        sa.Column("bridge", sa.JSON),
        sa.Column("map_drivers", sa.LargeBinary),
        sa.Column("map_start", sa.LargeBinary),
    ]


def _add_provisional_forecasts() -> None:
    for column in _new_issue_columns():
        op.add_column("issues", column)
    op.create_table(
        "provisional_issues",
        sa.Column("init", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("artifact_id", sa.Text, sa.ForeignKey("artifacts.id"), nullable=False),
        sa.Column("issued_at", sa.DateTime, nullable=False),
        sa.Column("inputs", sa.Text, nullable=False),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("analogs", sa.JSON, nullable=False),
        sa.Column("anomaly_map", sa.LargeBinary, nullable=False),
        *_new_issue_columns(),
    )
    op.create_index("provisional_issues_by_artifact", "provisional_issues", ["artifact_id", "init", "revision"])
    op.create_table(
        "provisional_forecasts",
        sa.Column("init", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("model", sa.Text, primary_key=True),
        sa.Column("index_name", sa.Text, primary_key=True),
        sa.Column("body", sa.JSON, nullable=False),
        sa.ForeignKeyConstraint(["init", "revision"], ["provisional_issues.init", "provisional_issues.revision"]),
    )


def _add_other_sources() -> None:
    op.create_table(
        "bridge_fields",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("month", sa.Integer, primary_key=True),
        sa.Column("product", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "heat",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("month", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("stored_at", sa.DateTime, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
    )
    op.create_table(
        "sources",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("checked_at", sa.DateTime, nullable=False),
        sa.Column("last_success", sa.DateTime),
    )
