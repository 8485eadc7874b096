"""The schema of release 1.3.0."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _give_the_bridge_revisions()
    _give_every_source_editions()
    _number_the_artifacts()
    _place_the_issues_in_the_log()
    _keep_series_by_month()
    op.create_table("retired_series", sa.Column("digest", sa.Text, primary_key=True))


def _give_the_bridge_revisions() -> None:
    op.create_table(
        "bridge",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("month", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("product", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.execute("INSERT INTO bridge SELECT record_id, month, 1, product, data FROM bridge_fields")
    op.drop_table("bridge_fields")


def _give_every_source_editions() -> None:
    """Keep the editions of the SST, and take the stored bridge and heat content each as one edition.

    Such an edition counts as the publisher's if its source has ever answered, and otherwise as given by hand.
    """
    op.create_table(
        "editions",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("records.id"), primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("month", sa.Integer, primary_key=True),
        sa.Column("last", sa.Integer),
        sa.Column("modified", sa.Double),
        sa.Column("place", sa.Text, nullable=False),
    )
    op.execute("INSERT INTO editions SELECT record_id, 'sst', month, last, modified, file FROM vintages")
    op.drop_table("vintages")
    for source, place in (("bridge", "full"), ("heat", "cpc")):
        op.execute(
            f"""
            INSERT INTO editions (record_id, source, month, last, place)
            SELECT DISTINCT record_id, '{source}', month,
                (SELECT max(month) FROM {source} AS other WHERE other.record_id = {source}.record_id),
                coalesce((SELECT '{place}' FROM sources WHERE name = '{source}' AND last_success IS NOT NULL), '')
            FROM {source}
            """
        )


def _number_the_artifacts() -> None:
    """An id begins with the time of training, which is all that earlier releases knew of the order."""
    op.add_column("artifacts", sa.Column("sequence", sa.Integer, nullable=False, server_default="0"))
    op.execute(
        "UPDATE artifacts SET sequence = (SELECT count(*) FROM artifacts AS other WHERE other.id <= artifacts.id)"
    )


def _place_the_issues_in_the_log() -> None:
    """Give each issue the log's entry of the same time, or else the last before it.

    An issue without a reason is older than the log.
    """
    for issues in ("issues", "provisional_issues"):
        op.add_column(issues, sa.Column("log_entry", sa.Integer, nullable=False, server_default="0"))
        op.execute(
            f"""
            UPDATE {issues} SET log_entry = coalesce(
                (SELECT min(id) FROM latest WHERE since = {issues}.issued_at),
                (SELECT max(id) FROM latest WHERE since < {issues}.issued_at),
                (SELECT min(id) FROM latest),
                0
            )
            WHERE reason IS NOT NULL
            """
        )


def _keep_series_by_month() -> None:
    op.add_column("impact_series", sa.Column("added_under", sa.Text))
    op.add_column("impact_series", sa.Column("first_year", sa.Integer))
    op.add_column("impact_series", sa.Column("by_month", sa.LargeBinary))
    op.add_column("impact_series", sa.Column("is_total", sa.Boolean))
    op.add_column("impact_series", sa.Column("normal", sa.JSON))
    op.create_table(
        "impact_scores",
        sa.Column("name", sa.Text, sa.ForeignKey("impact_series.name"), primary_key=True),
        sa.Column("artifact_id", sa.Text, sa.ForeignKey("artifacts.id"), nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
