"""Index means move from two columns of `fields` into rows of their own."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _move_means()


def _move_means() -> None:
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
