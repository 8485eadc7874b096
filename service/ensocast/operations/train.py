"""Training: check any new data, fit every model, and commit the data, the artifact and its first forecast together."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

from ensocast.common.months import parse_years
from ensocast.common.terms import Hints, Recipe
from ensocast.errors import BadInput, OtherDataSet
from ensocast.heat.reading import HeatContent, read_heat
from ensocast.heat.rules import has_been_replaced
from ensocast.methods.blend.heat_content import MIN_MONTHS
from ensocast.model import periods
from ensocast.model.artifact.summary import Summary, UnattendedTraining, summarise
from ensocast.model.fitting import fit_model, heat_warnings
from ensocast.model.trained import TrainedModel
from ensocast.operations.checking.change import Change, Inputs
from ensocast.operations.intake import WorkDone, check, commit
from ensocast.sst.gridded.files import STARTER, read_files
from ensocast.sst.record import Record
from ensocast.store import artifacts, catalog, forecasts
from ensocast.store.artifacts import NewArtifact
from ensocast.store.home import Home
from ensocast.store.inputs import heat, records
from ensocast.verification.skill import MeasuredSkill, measure_skill

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """How to train, and what to do with the result."""

    recipe: Recipe = field(default_factory=Recipe)
    activate: bool = True
    starter: bool = False  # train on the bundled record
    replace: bool = False  # begin a new record, even if one of this product and grid is stored
    like: str | None = None  # without files, train on the record of the artifact with this id, and not the active one
    by_service: bool = False  # no person chose to train, so the service may train again by itself


def train(home: Home, paths: Sequence[Path], hints: Hints, plan: Plan, heat_file: Path | None = None) -> WorkDone:
    """Train on the user's files together with any stored months of their record, or with no files on the active one."""
    if plan.starter and paths:
        raise BadInput("--starter trains on the bundled record. Pass either it or files.")
    if plan.starter:
        paths = [STARTER]
    if plan.replace and not paths:
        raise BadInput("--replace puts files in place of the stored months. Pass the files.")
    heat_content = read_heat(heat_file) if heat_file else {}

    def read_and_check(since: int | None) -> Change:
        sst = periods.starting(read_files(paths, hints, home.scratch, since), since) if paths else None
        return check_for_training(home, Inputs("train", sst=sst, heat=heat_content, replace=plan.replace), plan.like)

    with home.sole_writer():
        warnings = []
        try:
            change = read_and_check(since=None)
        except BadInput as refusal:
            if plan.recipe.since is None or not paths:
                raise
            change = read_and_check(plan.recipe.since)  # a bad month that training leaves out must not stop it
            warnings.append(f"The files' months before --since were not stored, for this reason: {refusal}")
        uses_heat = bool(heat_content) or home.settings.heat != "off"
        return WorkDone(warnings=warnings) + fit_and_commit(home, change, plan, uses_heat)


def train_starter_if_empty(home: Home) -> WorkDone:
    """Train on the bundled record, unless another process has trained something first."""
    with home.sole_writer():
        with home.read() as connection:
            if catalog.active(connection):
                return WorkDone()
        change = check_for_training(home, Inputs("train", sst=read_files([STARTER], Hints())))
        return fit_and_commit(home, change, Plan(starter=True), uses_heat=home.settings.heat != "off")


def retrain_if_heat_has_come(home: Home) -> WorkDone:
    """Train again if the service had to train without most of the heat content or on a wrong series of it.

    The same months and base period are used, so the result is what the first training should have given. An artifact
    that a person trained, or went back to, is left alone. The caller must hold the writer's lock.
    """
    with home.read() as connection:
        active = catalog.active(connection)
        if not active or not active.summary.unattended:
            return WorkDone()
        newer = takewhile(lambda artifact: artifact != active, catalog.all_artifacts(connection))
        if any(forecasts.has_issued(connection, artifact.id) for artifact in newer):  # one that never has was a trial
            return WorkDone()
        record = records.get(connection, active.record_id)
        heat_content = heat.load(connection, record.id)
    summary = active.summary
    trained_with = active.summary.unattended
    available = _note_heat(heat_content, summary).heat_months
    has_come = available > 2 * trained_with.heat_months
    is_better_now = has_come or has_been_replaced(trained_with.heat_sample, heat_content)
    if home.settings.heat == "off" or available < MIN_MONTHS or not is_better_now:
        return WorkDone()
    log.info("Training again, now that the heat content has come")
    same_years = Recipe(until=summary.trained_until, base=parse_years(summary.base_period))
    return fit_and_commit(home, Change(record), Plan(same_years, by_service=True), uses_heat=True)


def _note_heat(heat_content: HeatContent, summary: Summary) -> UnattendedTraining:
    """Count the blend's training months that have heat content, and keep a few dozen values to know the series by."""
    months = sorted(month for month in heat_content if month <= summary.trained_until)
    return UnattendedTraining(
        heat_months=sum(month >= summary.blend_trained_from for month in months),
        heat_sample={month: heat_content[month] for month in months[:: max(1, len(months) // 30)]},
    )


def check_for_training(home: Home, inputs: Inputs, like: str | None = None) -> Change:
    """Find the stored record that the inputs belong to, if there is one, and check them against it.

    Inputs without SST belong to the record of the artifact `like`, or else to the active one. SST belongs to a stored
    record of its product and grid whose values it shares. There may be several of those, because a record that was
    replaced is kept.
    """
    with home.read() as connection:
        artifact = catalog.active(connection) or next(iter(catalog.all_artifacts(connection)), None)
        if like:
            artifact = catalog.get(connection, like)
        if inputs.sst:
            candidates = [] if inputs.replace else records.alike(connection, inputs.sst)
        elif artifact:
            candidates = [records.get(connection, artifact.record_id)]
        else:
            raise BadInput("No months are stored yet. Pass SST files to train on, or --starter.")
        if inputs.sender == "publisher":  # The service does not build on a record that only a trial has used.
            served = {
                each.record_id
                for each in catalog.all_artifacts(connection)
                if forecasts.has_issued(connection, each.id)
            }
            candidates = [record for record in candidates if record.id in served]
    if artifact:
        candidates.sort(key=lambda record: record.id != artifact.record_id)

    refusals = []
    for record in candidates:
        try:
            return check(home, record, inputs)
        except OtherDataSet as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[0]
    return check(home, None, inputs)


def fit_and_commit(home: Home, change: Change, plan: Plan, uses_heat: bool) -> WorkDone:
    """Fit on the record as the change would leave it, and only then store anything. The caller holds the lock."""
    record, heat_content = _data_after(home, change)
    if not uses_heat:
        heat_content = {}
    model, skill = fit_and_score(record, plan.recipe, heat_content)
    if plan.by_service:
        model = replace(model, recipe=Recipe())  # nobody chose its flags, so `train --like` must not keep any
    warnings = heat_warnings(model, heat_content) + _warnings_about_base(home, change, plan, model)

    log.info("Storing the artifact and the months")
    artifact_id = artifacts.new_id()
    summary = summarise(model, record, is_starter=change.record.starter if change.record else plan.starter)
    if plan.by_service:
        summary = replace(summary, unattended=_note_heat(heat_content if model.reads_heat else {}, summary))
    checksum = artifacts.write(home.models, artifact_id, model, summary)
    trained = NewArtifact(artifact_id, checksum, summary, model, record, skill.sheets, skill.cases)
    done = commit(home, change, trained, activate=artifact_id if plan.activate else None)
    return done + WorkDone(warnings=warnings)


def fit_and_score(record: Record, recipe: Recipe, heat_content: HeatContent) -> tuple[TrainedModel, MeasuredSkill]:
    """Fit every model, and score the hindcasts that fitting made."""
    model, calibration = fit_model(record, recipe, heat_content)
    log.info("Scoring the hindcasts")
    return model, measure_skill(model, calibration)


def _data_after(home: Home, change: Change) -> tuple[Record, HeatContent]:
    """Return the whole record and its heat content, as they will be once the change is committed."""
    if not change.record:
        assert change.sst, "only SST can begin a record"
        return change.sst.months, change.heat.values
    with home.read() as connection:
        record = records.load(connection, change.record)
        heat_content = heat.load(connection, change.record.id) | change.heat.values
    if change.sst:
        record = change.sst.applied_to(record)
    return record, heat_content


def _warnings_about_base(home: Home, change: Change, plan: Plan, model: TrainedModel) -> list[str]:
    """Warn if the default base period has moved since the record's active artifact was trained."""
    with home.read() as connection:
        active = catalog.active(connection)
    if plan.recipe.base or not active or not change.record or active.record_id != change.record.id:
        return []
    earlier = active.summary.base_period
    if earlier == model.base_period:
        return []
    return [
        f"The new artifact's base period is {model.base_period}, and not {earlier} as before. "
        f"To keep the earlier one, train with --base {earlier}."
    ]
