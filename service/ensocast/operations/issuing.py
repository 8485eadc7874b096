"""Decide which forecasts a change calls for, and issue them inside the caller's transaction."""

import logging
from dataclasses import dataclass, field

import sqlalchemy as sa

from ensocast.common.months import count_months, format_span
from ensocast.model.trained import TrainedModel
from ensocast.operations.drafts import make_drafts
from ensocast.store import artifacts, catalog, forecasts, records
from ensocast.store.catalog import StoredArtifact
from ensocast.store.home import Home

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    """What an operation did."""

    new: list[int] = field(default_factory=list)
    revised: list[int] = field(default_factory=list)
    issued: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    trained: str | None = None

    def __add__(self, other: "Report") -> "Report":
        lists = (self.new + other.new, self.revised + other.revised, self.issued + other.issued)
        return Report(*lists, self.warnings + other.warnings, self.trained or other.trained)

    @property
    def changed(self) -> bool:
        return bool(self.new or self.revised or self.issued or self.trained)

    def describe(self) -> str:
        steps = [
            _count("Stored", self.new, "new month"),
            _count("Revised", self.revised, "month"),
            self.trained and f"Trained artifact {self.trained}.",
            _count("Issued", self.issued, "forecast"),
        ]
        return " ".join(filter(None, steps)) or "Nothing new."


def load_model(home: Home, artifact: StoredArtifact) -> TrainedModel:
    return artifacts.read(home.models, artifact.id, artifact.checksum)


def issue(
    connection: sa.Connection, artifact: StoredArtifact, model: TrainedModel, new: list[int], revised: list[int]
) -> list[int]:
    """Forecast from each new month, again from each init that read a revised month, and always from the last month."""
    window = model.window
    touched = {month + lag for month in revised for lag in range(window)}
    wanted = {*new, records.last_month(connection, artifact.record_id)}
    wanted |= touched & forecasts.inits_of(connection, artifact.record_id)
    inits = sorted(init for init in wanted if init >= model.trained_until)  # from any earlier, it would know the future
    log.info("Forecasting from %s", format_span(inits[0], inits[-1]))
    record = records.load(connection, records.get(connection, artifact.record_id), inits[0] - window + 1)
    return [draft.init for draft in make_drafts(model, record, inits) if forecasts.add(connection, artifact, draft)]


def activate(home: Home, name: str) -> Report:
    """Switch to a stored artifact, and issue its forecast from the last month of its record."""
    with home.sole_writer(), home.write() as connection:
        artifact = catalog.get(connection, name)
        model = load_model(home, artifact)
        catalog.activate(connection, name)
        return Report(issued=issue(connection, artifact, model, [], []))


def _count(verb: str, months: list[int], noun: str) -> str:
    return f"{verb} {count_months(months, noun)}." if months else ""
