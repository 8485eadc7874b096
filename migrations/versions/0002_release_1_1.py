"""The schema of release 1.1.0."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _move_means()
    _add_vintages()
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
