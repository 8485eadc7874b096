"""The schema. A change here needs a migration, and a new `migrate.HEAD`. Months are as in `ensocast.common.months`."""

from datetime import UTC, datetime

import sqlalchemy as sa


class UtcTime(sa.TypeDecorator[datetime]):
    """A time in UTC. It is stored without a zone, because SQLite has none."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value.astimezone(UTC).replace(tzinfo=None) if value else None

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value.replace(tzinfo=UTC) if value else None


def now() -> datetime:
    """Return the time to store, in whole seconds."""
    return datetime.now(UTC).replace(microsecond=0)


metadata = sa.MetaData()

# One data set: one product, and ensemble member, on one grid.
records = sa.Table(
    "records",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("product", sa.Text, nullable=False),
    sa.Column("starter", sa.Boolean, nullable=False),
    sa.Column("grid", sa.LargeBinary, nullable=False),
    sa.Column("member", sa.Text, nullable=False, server_default=""),
)

# Every revision of every month.
fields = sa.Table(
    "fields",
    metadata,
    sa.Column("record_id", sa.ForeignKey("records.id"), primary_key=True),
    sa.Column("month", sa.Integer, primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True),
    sa.Column("stored_at", UtcTime, nullable=False),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

# The SST that each index is made from, in the newest revision of each month.
means = sa.Table(
    "means",
    metadata,
    sa.Column("record_id", sa.ForeignKey("records.id"), primary_key=True),
    sa.Column("index_name", sa.Text, primary_key=True),
    sa.Column("month", sa.Integer, primary_key=True),
    sa.Column("sst", sa.Double, nullable=False),
)

# The newest edition that each month of each source was seen in: see `store.inputs.editions`.
editions = sa.Table(
    "editions",
    metadata,
    sa.Column("record_id", sa.ForeignKey("records.id"), primary_key=True),
    sa.Column("source", sa.Text, primary_key=True),
    sa.Column("month", sa.Integer, primary_key=True),
    sa.Column("last", sa.Integer),
    sa.Column("modified", sa.Double),
    sa.Column("place", sa.Text, nullable=False),
)

# What requests need to know of each artifact, so that they never open its folder.
artifacts = sa.Table(
    "artifacts",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("record_id", sa.ForeignKey("records.id"), nullable=False),
    sa.Column("checksum", sa.Text, nullable=False),
    sa.Column("summary", sa.JSON, nullable=False),
    sa.Column("baseline", sa.JSON, nullable=False),
    sa.Column("skill", sa.JSON, nullable=False),
    sa.Column("pruned", sa.Boolean, nullable=False, server_default=sa.false()),  # its folder was removed
    sa.Column("sequence", sa.Integer, nullable=False, server_default="0"),  # ascends in the order of training
)

# The arrays of an artifact that requests compute from: see `store.extracts`.
extracts = sa.Table(
    "extracts",
    metadata,
    sa.Column("artifact_id", sa.ForeignKey("artifacts.id"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)


def _issue_tables(prefix: str) -> tuple[sa.Table, sa.Table]:
    """Define the two tables of one kind of forecast, whose rows never change.

    An issue is one revision of all that was forecast from one init. Its forecasts are a row for each model and index.
    """
    issues = sa.Table(
        f"{prefix}issues",
        metadata,
        sa.Column("init", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("artifact_id", sa.ForeignKey("artifacts.id"), nullable=False),
        sa.Column("issued_at", UtcTime, nullable=False),
        sa.Column("inputs", sa.Text, nullable=False),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("analogs", sa.JSON, nullable=False),
        sa.Column("anomaly_map", sa.LargeBinary, nullable=False),
        sa.Column("heat", sa.Integer),  # the last month of heat content that it read
        sa.Column("bridge", sa.JSON(none_as_null=True)),
        sa.Column("map_drivers", sa.LargeBinary),
        sa.Column("map_start", sa.LargeBinary),
        sa.Column("reason", sa.Text),
        sa.Column("last_month", sa.Integer),  # that its record had when it was issued
        # The id of the row of `latest` that published it, or 0 if that log had not begun.
        sa.Column("log_entry", sa.Integer, nullable=False, server_default="0"),
        sa.Index(f"{prefix}issues_by_time", "issued_at"),
        sa.Index(f"{prefix}issues_by_artifact", "artifact_id", "init", "revision"),
    )
    forecasts = sa.Table(
        f"{prefix}forecasts",
        metadata,
        sa.Column("init", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("model", sa.Text, primary_key=True),
        sa.Column("index_name", sa.Text, primary_key=True),
        sa.Column("body", sa.JSON, nullable=False),
        sa.ForeignKeyConstraint(["init", "revision"], [issues.c.init, issues.c.revision]),
    )
    return issues, forecasts


# Provisional forecasts are kept apart, with revisions of their own.
issues, forecasts = _issue_tables("")
provisional_issues, provisional_forecasts = _issue_tables("provisional_")

# A log of which forecasts were the latest. A row is added whenever that changes or anything is issued, and holds
# until the next. Its ids, and not its times, say what came first.
latest = sa.Table(
    "latest",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("since", UtcTime, nullable=False),
    sa.Column("artifact_id", sa.ForeignKey("artifacts.id"), nullable=False),
    sa.Column("init", sa.Integer, nullable=False),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("provisional_init", sa.Integer),
    sa.Column("provisional_revision", sa.Integer),
    sa.Index("latest_by_time", "since"),
)

# The sums from which a record's older forecasts are scored: see `store.issued_scores`.
issued_scores = sa.Table(
    "issued_scores",
    metadata,
    sa.Column("record_id", sa.ForeignKey("records.id"), primary_key=True),
    sa.Column("index_name", sa.Text, primary_key=True),
    sa.Column("last_init", sa.Integer, nullable=False),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("tally", sa.JSON, nullable=False),
)

# Every revision of the last years of a fresher product, on a record's grid.
bridge = sa.Table(
    "bridge",
    metadata,
    sa.Column("record_id", sa.ForeignKey("records.id"), primary_key=True),
    sa.Column("month", sa.Integer, primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True),
    sa.Column("product", sa.Text, nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

# Every revision of the heat content that goes with a record, in °C.
heat = sa.Table(
    "heat",
    metadata,
    sa.Column("record_id", sa.ForeignKey("records.id"), primary_key=True),
    sa.Column("month", sa.Integer, primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True),
    sa.Column("stored_at", UtcTime, nullable=False),
    sa.Column("value", sa.Double, nullable=False),
    sa.Column("removed", sa.Boolean, nullable=False, server_default=sa.false()),  # this revision withdraws the value
)

# The series that users have brought for an impact outlook: see `store.inputs.impact_series`.
impact_series = sa.Table(
    "impact_series",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("units", sa.Text, nullable=False),
    sa.Column("first_month", sa.Integer, nullable=False),  # of the season, with 0 for January
    sa.Column("last_month", sa.Integer, nullable=False),
    sa.Column("is_yearly", sa.Boolean, nullable=False),
    sa.Column("seasons", sa.JSON, nullable=False),
    # Release 1.2.0 wrote none of the rest.
    sa.Column("added_under", sa.Text),
    sa.Column("first_year", sa.Integer),
    sa.Column("by_month", sa.LargeBinary),
    sa.Column("is_total", sa.Boolean),
    sa.Column("normal", sa.JSON(none_as_null=True)),
)

# How each series' past seasons scored with one artifact's hindcasts: see `store.impact_scores`.
impact_scores = sa.Table(
    "impact_scores",
    metadata,
    sa.Column("name", sa.ForeignKey("impact_series.name"), primary_key=True),
    sa.Column("artifact_id", sa.ForeignKey("artifacts.id"), nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

# The digest of each series that a user has removed or replaced, by which a backup knows that it was not lost.
retired_series = sa.Table("retired_series", metadata, sa.Column("digest", sa.Text, primary_key=True))

# How each source fared in the last check.
sources = sa.Table(
    "sources",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("checked_at", UtcTime, nullable=False),
    sa.Column("last_success", UtcTime),
    sa.Column("place", sa.Text),
)

# When each of a product's places last answered for a record, and when it last changed the store.
places = sa.Table(
    "places",
    metadata,
    sa.Column("record_id", sa.ForeignKey("records.id"), primary_key=True),
    sa.Column("product", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("looked_at", UtcTime, nullable=False),
    sa.Column("changed_at", UtcTime),
)

# The log of checks.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("started_at", UtcTime, nullable=False),
    sa.Column("finished_at", UtcTime),
    sa.Column("outcome", sa.Text, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
)

# The version of each publisher's file that was last seen: see `store.checks`.
downloads = sa.Table(
    "downloads",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("edition", sa.JSON, nullable=False),
)

# One row. Every write gives it a new `generation`, which tells each process to drop its cached responses.
state = sa.Table(
    "state",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("generation", sa.Text, nullable=False),
    sa.Column("active_artifact", sa.ForeignKey("artifacts.id")),
    sa.Column("next_check", UtcTime),
)
