"""The schema of release 1.2.0."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table in ("issues", "provisional_issues"):
        op.add_column(table, sa.Column("reason", sa.Text))
        op.add_column(table, sa.Column("last_month", sa.Integer))
        op.create_index(f"{table}_by_time", table, ["issued_at"])
        _fill_last_month(table)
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
    _begin_log()
    op.create_table(
        "issued_scores",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("index_name", sa.Text, primary_key=True),
        sa.Column("last_init", sa.Integer, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("tally", sa.JSON, nullable=False),
    )


def _fill_last_month(table: str) -> None:
    """Give each stored issue the last month that its record had when it was issued."""
    op.execute(
        f"""
        UPDATE {table} SET last_month = coalesce(
            (SELECT max(month) FROM fields
             WHERE record_id = (SELECT record_id FROM artifacts WHERE id = {table}.artifact_id)
                AND stored_at <= {table}.issued_at),
            init)
        """
    )


def _begin_log() -> None:
    """Log what the home serves now: the active artifact's last forecast, and any provisional one that is ahead."""
    connection = op.get_bind()
    artifact_id = connection.scalar(sa.text("SELECT active_artifact FROM state"))
    if artifact_id is None:
        return

    def last_of(table: str) -> tuple[int, int] | None:
        query = f"SELECT init, revision FROM {table} WHERE artifact_id = :id ORDER BY init DESC, revision DESC LIMIT 1"
        row = connection.execute(sa.text(query), {"id": artifact_id}).first()
        return (row.init, row.revision) if row else None

    issued = last_of("issues")
    assert issued, "an artifact is activated together with its first forecast"
    entry = {"artifact_id": artifact_id, "init": issued[0], "revision": issued[1]}
    provisional = last_of("provisional_issues")
    if provisional and provisional[0] > issued[0]:
        entry |= {"provisional_init": provisional[0], "provisional_revision": provisional[1]}
    log = sa.table("latest", sa.column("since", sa.DateTime), *map(sa.column, entry))
    connection.execute(log.insert(), entry | {"since": datetime.now(UTC).replace(microsecond=0, tzinfo=None)})
