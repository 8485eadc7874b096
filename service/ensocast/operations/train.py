"""Fit every model on a record, and store the months, the artifact and its first forecast together."""

import logging
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ensocast.common.terms import Hints, Recipe
from ensocast.errors import BadInput, OtherDataSet
from ensocast.model import periods
from ensocast.model.artifact.summary import summarise
from ensocast.model.fitting import fit_model, heat_warnings
from ensocast.model.trained import TrainedModel
from ensocast.operations.changes import Changes, Origin, compare, first_months
from ensocast.operations.heat_changes import compare_heat
from ensocast.operations.issuing import issue
from ensocast.operations.report import WorkDone
from ensocast.operations.storing import complete_means, store_months
from ensocast.sst.gridded.files import STARTER, read_files
from ensocast.sst.record import Record
from ensocast.sst.tables.heat_content import HeatContent, read_heat
from ensocast.store import artifacts, catalog, extracts, heat, records
from ensocast.store.home import Home
from ensocast.verification.skill import Skill, measure_skill

log = logging.getLogger(__name__)

Gathered = tuple[records.StoredRecord | None, Record, Changes]


@dataclass(frozen=True)
class Plan:
    recipe: Recipe = Recipe()  # noqa: RUF009 (it is frozen)
    activate: bool = True
    starter: bool = False
    replace: bool = False  # begin a new record, even if one of this name and grid is stored


def train(home: Home, paths: Sequence[Path], hints: Hints, plan: Plan, heat_file: Path | None = None) -> WorkDone:
    """Train on the files together with any stored months of their record; with no files, on the active record."""
    if plan.starter and paths:
        raise BadInput("--starter trains on the bundled record. Pass either it or files.")
    paths = [STARTER] if plan.starter else paths
    if plan.replace and not paths:
        raise BadInput("--replace puts files in place of the stored months. Pass the files.")
    heat_content = read_heat(heat_file) if heat_file else None
    with home.sole_writer():
        gathered = _read_and_gather(home, paths, hints, plan)
        return _fit_and_store(home, gathered, plan, "training", heat_content)


def _read_and_gather(home: Home, paths: Sequence[Path], hints: Hints, plan: Plan) -> Gathered:
    """Take all of the files' months if they pass quality control, or else only those that training needs."""
    since = plan.recipe.since
    try:
        return _gather(home, read_files(paths, hints, home.scratch) if paths else None, plan, "training")
    except BadInput as refusal:
        if since is None or not paths:
            raise
        incoming = periods.starting(read_files(paths, hints, home.scratch, since), since)
        entry, record, changes = _gather(home, incoming, plan, "training")
        changes.warnings.append(f"The files' months before --since were not stored, for this reason: {refusal}")
        return entry, record, changes


def train_starter_if_empty(home: Home) -> WorkDone:
    with home.sole_writer():
        with home.read() as connection:
            if catalog.active(connection):  # another process came first
                return WorkDone()
        return train_record(home, read_files([STARTER], Hints()), Plan(starter=True))


def train_record(
    home: Home, incoming: Record | None, plan: Plan, origin: Origin = "training", heat_given: HeatContent | None = None
) -> WorkDone:
    """For a caller that is the sole writer. Nothing is stored until everything is fitted."""
    return _fit_and_store(home, _gather(home, incoming, plan, origin), plan, origin, heat_given)


def _fit_and_store(
    home: Home, gathered: Gathered, plan: Plan, origin: Origin, heat_given: HeatContent | None
) -> WorkDone:
    entry, record, changes = gathered
    with home.read() as connection:
        heat_history = heat.revisions(connection, entry.id) if entry else {}
    heat_changes = compare_heat(heat_history, heat_given or {}, record.product, "replacing" if plan.replace else origin)
    heat_content = {month: values[-1] for month, values in heat_history.items()} | heat_changes
    if home.settings.heat == "off" and not heat_given:
        heat_content = {}
    model, skill = fit_and_score(record, plan.recipe, heat_content)
    summary = summarise(model, record) | {"starter": entry.starter if entry else plan.starter}
    baseline = {name: values.tolist() for name, values in vars(model.baseline).items()}

    log.info("Storing the artifact and the months")
    time = datetime.now(UTC)
    name = f"{time:%Y%m%d-%H%M%S}-{time.microsecond // 4000:02x}{secrets.token_hex(2)}"  # so that names sort by age
    checksum = artifacts.write(home.models, name, model, summary)
    warnings = changes.warnings + heat_warnings(model, heat_content)
    report = WorkDone(changes.new, changes.revised, warnings=warnings, trained=[name], heat=list(heat_changes))
    with home.write() as connection:
        record_id = entry.id if entry else records.create(connection, record, plan.starter)
        store_months(connection, record_id, changes, model.ocean)
        complete_means(connection, record_id, record, model.ocean)
        heat.add(connection, record_id, heat_changes)
        artifact = catalog.StoredArtifact(name, record_id, checksum, summary, baseline)
        catalog.add(connection, artifact, skill.sheets)
        extracts.put_hindcasts(connection, name, skill.cases)
        if model.maps:
            extracts.put_maps(connection, name, model.maps)
        active, revised = catalog.active(connection), [*changes.revised, *heat_changes]
        previous = active if active and active.record_id == record_id else None
        if plan.activate:
            catalog.activate(connection, name)
            report += issue(connection, artifact, model, [], revised)
        elif previous and (changes.new or revised):
            report += issue(connection, previous, home.load_model(previous), changes.new, revised)
    if previous and not plan.recipe.base and (old := previous.summary["base_period"]) != model.base_period:
        report.warnings.append(
            f"The base period is now {model.base_period}. To keep the last one, train with --base {old}."
        )
    return report


def fit_and_score(record: Record, recipe: Recipe, heat_content: HeatContent) -> tuple[TrainedModel, Skill]:
    model, calibration = fit_model(record, recipe, heat_content)
    log.info("Scoring the hindcasts")
    return model, measure_skill(model, calibration)


def _gather(
    home: Home, incoming: Record | None, plan: Plan, origin: Origin
) -> tuple[records.StoredRecord | None, Record, Changes]:
    """The stored record if there is one, all the months to train on, and which of them are not stored yet."""
    with home.read() as connection:
        artifact = catalog.active(connection) or next(iter(catalog.all_artifacts(connection)), None)
        if incoming is None:
            if artifact is None:
                raise BadInput("No months are stored yet. Pass SST files to train on, or --starter.")
            own = records.get(connection, artifact.record_id)
            return own, records.load(connection, own), Changes(own.without_months())
        alike = [] if plan.replace else records.alike(connection, incoming)
        refusals = []
        for entry in sorted(alike, key=lambda entry: artifact is None or entry.id != artifact.record_id):
            try:
                changes = compare(connection, entry, incoming, origin)
                return entry, changes.applied_to(records.load(connection, entry)), changes
            except OtherDataSet as refusal:  # it may be one that was replaced
                refusals.append(refusal)
    if refusals:
        raise refusals[0]
    return None, incoming, first_months(incoming, origin)
