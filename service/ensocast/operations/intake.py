"""The one way by which new data reach the store and become forecasts: read, check, commit.

`ensocast ingest` enters at the top of this file, with files that the user names. A check of the publishers
(`updating/update.py`) fetches and reads its files, and enters at `take_in`. Training (`train.py`) calls the same
`check` and `commit`, and fits its models in between.

SST, the fresher product that bridges it, and heat content all travel together, as `Inputs` and then as a `Change`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from ensocast.common.months import count_months, format_month, format_span
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.heat.reading import read_heat
from ensocast.model.suspect_months import Evidence
from ensocast.model.trained import Ocean, TrainedModel
from ensocast.operations.checking.bridge import check_bridge
from ensocast.operations.checking.change import Change, HeatChange, Inputs
from ensocast.operations.checking.heat_content import check_heat
from ensocast.operations.checking.sst import check_first_months, check_sst
from ensocast.operations.issuing import bring_forecasts_up_to_date
from ensocast.sst.grid import covered_indices
from ensocast.sst.gridded.files import read_files
from ensocast.sst.record import Record
from ensocast.store import catalog, impact_scores
from ensocast.store.artifacts import NewArtifact
from ensocast.store.catalog import StoredArtifact
from ensocast.store.home import Home
from ensocast.store.inputs import bridges, editions, heat, records
from ensocast.store.inputs.records import StoredRecord

HEAT_IS_UNUSED = "The active artifact was trained without heat content. It is stored, and `ensocast train` will use it."


@dataclass(frozen=True)
class WorkDone:
    """What an operation stored and issued, and what the user should know about it."""

    new: list[int] = field(default_factory=list)  # the months of SST that were added
    revised: list[int] = field(default_factory=list)  # the months of SST that got other values
    heat: list[int] = field(default_factory=list)  # the months of heat content that were added or revised
    bridged: list[int] = field(default_factory=list)  # the months of the fresher product that were changed
    trained: list[str] = field(default_factory=list)  # the ids of new artifacts
    issued: list[int] = field(default_factory=list)  # the inits of the forecasts that were issued
    provisional: list[int] = field(default_factory=list)  # the inits of the provisional ones
    removed_heat: list[int] = field(default_factory=list)  # the months of heat content that were removed
    held_back: list[int] = field(default_factory=list)  # the months that were held back until the next check
    warnings: list[str] = field(default_factory=list)

    def __add__(self, other: "WorkDone") -> "WorkDone":
        return WorkDone(**{name: items + getattr(other, name) for name, items in vars(self).items()})

    @property
    def changed(self) -> bool:
        """Whether anything that a user can see has changed. The bridge shows only in its forecasts."""
        return any(items for name, items in vars(self).items() if name not in ("bridged", "held_back", "warnings"))

    def describe(self) -> str:
        """Say what was done, without the warnings."""
        sentences = []
        if self.new:
            sentences.append(f"Stored {count_months(self.new, 'new month')}.")
        if self.revised:
            sentences.append(f"Revised {count_months(self.revised, 'month')}.")
        if self.heat:
            sentences.append(f"Stored the heat content of {count_months(self.heat, 'month')}.")
        if self.removed_heat:
            sentences.append(f"Removed the heat content of {count_months(self.removed_heat, 'month')}.")
        sentences += [f"Trained artifact {artifact_id}." for artifact_id in self.trained]
        if self.issued:
            sentences.append(f"Issued {count_months(self.issued, 'forecast')}.")
        if self.provisional:
            sentences.append(f"Issued {count_months(self.provisional, 'provisional forecast')}.")
        return " ".join(sentences) or "Nothing new."


def ingest(
    home: Home,
    paths: Sequence[Path],
    hints: Hints,
    heat_file: Path | None = None,
    replace: bool = False,
    provisional: bool = False,
) -> WorkDone:
    """Read the user's files, and take them into the active record. Nothing is retrained.

    With `replace`, stored months are revised however far they move. With `provisional`, the files are of a fresher
    product, which is to bridge the months that the record does not have yet.
    """
    if provisional and not paths:
        raise BadInput(
            "--provisional needs the SST files of a fresher product. "
            "Pass them, or leave --provisional out to ingest only heat content."
        )
    if not paths and not heat_file:
        raise BadInput("There is nothing to ingest. Pass SST files, or --heat alone.")
    heat_content = read_heat(heat_file) if heat_file else {}
    with home.sole_writer():
        record = read_files(paths, hints, home.scratch) if paths else None
        if provisional:
            return take_in(home, Inputs("ingest", fresher=record, heat=heat_content, replace=replace))
        return take_in(home, Inputs("ingest", sst=record, heat=heat_content, replace=replace))


def remove_heat(home: Home, months: Sequence[int]) -> WorkDone:
    """Withdraw months of the active record's heat content, and revise the forecasts that read them."""
    with home.sole_writer():
        with home.read() as connection:
            record = records.get(connection, catalog.require_active(connection).record_id)
            stored = heat.load(connection, record.id)
        if absent := [month for month in months if month not in stored]:
            held = f"It runs from {format_span(min(stored), max(stored))}." if stored else "None is stored."
            raise BadInput(f"There is no heat content of {format_month(absent[0])} to remove. {held}")
        return commit(home, Change(record, heat=HeatChange(removed={month: stored[month] for month in months})))


def take_in(home: Home, inputs: Inputs) -> WorkDone:
    """Check the inputs against the active record, and commit them. The caller must hold the writer's lock."""
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        record = records.get(connection, artifact.record_id)
    change = check(home, record, inputs, home.load_model(artifact).ocean)
    if change.is_empty:
        return WorkDone(held_back=change.held_back, warnings=change.warnings)
    return commit(home, change)


def check(home: Home, record: StoredRecord | None, inputs: Inputs, ocean: Ocean | None = None) -> Change:
    """Work out what the inputs would change in a stored record, or with None in a new one. Nothing is written.

    `ocean` is what the record's artifact knows of it, if that artifact is to go on forecasting. Raises BadInput if any
    input fails quality control.
    """
    with home.read() as connection:
        change = Change(record)
        if inputs.sst and record:
            evidence = Evidence(ocean, bridges.load(connection, record)) if ocean else None
            change.sst = check_sst(connection, record, inputs.sst, inputs, evidence)
        elif inputs.sst:
            change.sst = check_first_months(inputs.sst, inputs)
        if inputs.heat:
            change.heat = check_heat(connection, change, inputs)
        if inputs.fresher and record and ocean:
            change.bridge = check_bridge(connection, record, inputs.fresher, inputs, ocean)
    return change


def commit(home: Home, change: Change, trained: NewArtifact | None = None, activate: str | None = None) -> WorkDone:
    """Store a change and bring the forecasts up to date, all in one transaction.

    `trained` is an artifact that was fitted with the change, and is listed along with it. `activate` is the id of an
    artifact to serve from. The caller must hold the writer's lock.
    """
    done = WorkDone(
        heat=list(change.heat.values),
        removed_heat=list(change.heat.removed),
        held_back=change.held_back,
        warnings=change.warnings,
    )
    with home.write() as connection:
        record_id = _record_id(connection, change, trained)
        if trained:
            catalog.add(connection, record_id, trained)
            done += WorkDone(trained=[trained.id])
        if activate:
            catalog.activate(connection, activate)
        active = catalog.active(connection)

        if change.sst:
            # A trial's artifact may know another ocean than the active one, and must leave no mark on its means.
            model = _model_in_use(home, active, record_id, trained)
            records.add_months(connection, record_id, change.sst.months)
            _store_index_means(connection, record_id, change.sst.months, model.ocean)
            done += WorkDone(new=change.sst.ruling.new, revised=change.sst.ruling.revised)
        if trained:
            _store_means_of_newer_indices(connection, record_id, trained)
        if change.bridge:
            bridges.keep_only(connection, record_id, change.bridge.kept)
            bridges.add_months(connection, record_id, change.bridge.months)
            done += WorkDone(bridged=change.bridge.ruling.taken + change.bridge.ruling.withdrawn)
        elif home.settings.bridge == "off":  # The stored months go, and so their forecasts end.
            bridges.keep_only(connection, record_id, [])
        heat.add(connection, record_id, change.heat.values)
        heat.add(connection, record_id, change.heat.removed, removed=True)
        for source, ruling in change.rulings.items():
            editions.put_editions(connection, record_id, source, ruling.editions)

        if active and activate:
            impact_scores.bring_up_to_date(connection, active)
        if active and active.record_id == record_id and (activate or change.alters_data):
            model = _model_in_use(home, active, record_id, trained)
            issued = bring_forecasts_up_to_date(connection, active, model, change)
            done += WorkDone(issued=issued.inits, provisional=issued.provisional_inits, warnings=issued.warnings)
            if change.heat.values and not model.reads_heat and not trained:
                done += WorkDone(warnings=[HEAT_IS_UNUSED])
    return done


def _model_in_use(
    home: Home, active: StoredArtifact | None, record_id: int, trained: NewArtifact | None
) -> TrainedModel:
    """Return the active model if it forecasts from this record, and otherwise the one that was just trained on it."""
    if active and active.record_id == record_id and not (trained and trained.id == active.id):
        return home.load_model(active)
    assert trained, "only training changes a record that is not the active one"
    return trained.model


def _record_id(connection: sa.Connection, change: Change, trained: NewArtifact | None) -> int:
    """Return the id of the record that is changed, and create the record if this change begins it."""
    if change.record:
        return change.record.id
    assert change.sst and trained, "only training begins a record"
    return records.create(connection, change.sst.months, trained.summary.is_starter)


def _store_index_means(connection: sa.Connection, record_id: int, months: Record, ocean: Ocean) -> None:
    """Store each month's mean SST for every index that the grid covers, since another artifact may offer more."""
    regions = covered_indices(ocean.grid, ocean.sea) | ocean.regions
    means = ocean.means(ocean.filled(months), regions.values())
    for index, sst in zip(regions, means.T, strict=True):
        records.put_means(connection, record_id, index, months.months, sst)


def _store_means_of_newer_indices(connection: sa.Connection, record_id: int, trained: NewArtifact) -> None:
    """Fill in the means of any index that an earlier release did not know when it stored the months."""
    ocean = trained.model.ocean
    for index, region in ocean.regions.items():
        months_with_mean, _ = records.load_means(connection, record_id, index)
        lacking = trained.record.select(~np.isin(trained.record.months, months_with_mean))
        sst = ocean.means(ocean.filled(lacking), [region])[:, 0]
        records.put_means(connection, record_id, index, lacking.months, sst)
