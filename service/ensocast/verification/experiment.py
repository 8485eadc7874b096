"""A hindcast experiment: train once, forecast from each later month as the service would, and score it."""

import csv
import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MAX_LEAD, MODELS, Hints, Recipe
from ensocast.errors import BadInput
from ensocast.model import periods
from ensocast.model.artifact.summary import summarise
from ensocast.model.fitting import fit_model, heat_warnings
from ensocast.model.forecasting import run_model
from ensocast.model.trained import Observed
from ensocast.sst import products, quality
from ensocast.sst.gridded.files import read_files
from ensocast.sst.indices import IndexName
from ensocast.sst.record import Record
from ensocast.sst.tables.heat_content import read_heat
from ensocast.verification import peers, scores
from ensocast.verification.hindcasts import COLUMNS, Hindcast, lay_out, table_rows

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Experiment:
    recipe: Recipe  # with an `until`
    first_init: int | None = None
    last_target: int | None = None
    peers: Path | None = None
    truth: Path | None = None  # to score the peer comparison on, in place of the record's own index
    heat: Path | None = None


@dataclass(frozen=True)
class Verification:
    scores: dict[str, Any]
    hindcasts: dict[IndexName, dict[str, Hindcast]]
    observed: dict[IndexName, Observed]


def verify(paths: Sequence[Path], hints: Hints, experiment: Experiment, out: Path) -> Verification:
    """Run the experiment on SST files, and write its scores and hindcasts into `out`."""
    if out.exists() and not out.is_dir():
        raise BadInput(f"--out {out} is a file. Name a folder.")
    since = experiment.recipe.since
    record = periods.starting(read_files(paths, hints, since=since), since)
    result = _run(record, experiment)
    out.mkdir(parents=True, exist_ok=True)
    _write(result, out)
    return result


def _run(record: Record, experiment: Experiment) -> Verification:
    if experiment.truth and not experiment.peers:
        raise BadInput("--truth is the index for the comparison with other systems. Pass --peers too.")
    others = peers.read_peers(experiment.peers) if experiment.peers else None
    truth = peers.read_truth(experiment.truth) if experiment.truth else None
    heat = read_heat(experiment.heat) if experiment.heat else {}
    first, last = _period(record, experiment)
    warnings = quality.check(record)
    model, calibration = fit_model(record, experiment.recipe, heat)
    warnings += heat_warnings(model, heat)
    if not experiment.recipe.base and model.base[1] > model.trained_until // 12:
        warnings.append(
            f"The default base period, {model.base_period}, runs past training, so later months set the zero of the "
            "anomalies and with it the events. To rule that out, pass a --base inside the training years."
        )
    log.info("Forecasting from %s", format_span(first, last))
    outlooks = run_model(model, record, first, last, heat).outlooks()
    observed = model.observed(record)
    hindcasts = {
        index: lay_out({name: outlooks[name, index] for name in MODELS}, series, model.trained_until, last)
        for index, series in observed.items()
    }
    log.info("Scoring")
    sheet: dict[str, Any] = {
        "experiment": summarise(model, record)
        | {"from": format_month(first), "to": format_month(last), "calibration": calibration.method}
        | {"credit": products.credit(record.product), "warnings": warnings},
        "leads": list(range(MAX_LEAD + 1)),
        "scores": {
            index: {name: scores.full_sheet(hindcast) for name, hindcast in by_model.items()}
            for index, by_model in hindcasts.items()
        },
    }
    if others is not None:
        sheet["experiment"]["peers_scored_on"] = "the supplied index" if experiment.truth else "the record's index"
        sheet["peers"] = peers.compare(others, hindcasts["nino34"], truth or observed["nino34"], last)
        unscored = [system for system, scored in sheet["peers"].items() if not any(scored["peer"]["cases"])]
        warnings += [f"{system} has no cases in this period, so it has no scores." for system in unscored]
    return Verification(sheet, hindcasts, observed)


def _write(result: Verification, folder: Path) -> None:
    (folder / "scores.json").write_text(json.dumps(result.scores, indent=1, allow_nan=False), encoding="utf-8")
    with (folder / "hindcasts.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for index, by_model in result.hindcasts.items():
            for name, hindcast in by_model.items():
                writer.writerows((name, index, *row) for row in table_rows(hindcast))


def _period(record: Record, experiment: Experiment) -> tuple[int, int]:
    until = periods.training_months(record, experiment.recipe).last
    first = until + 1 if experiment.first_init is None else experiment.first_init
    last = record.last if experiment.last_target is None else experiment.last_target
    if first < until:
        raise BadInput(
            f"--from {format_month(first)} lies inside the training months, so the forecasts would know their future. "
            f"Choose {format_month(until)} or later."
        )
    if not first < last <= record.last:
        raise BadInput(
            f"There is nothing to verify from {format_month(first)} to {format_month(last)}: the record covers "
            f"{format_span(record.first, record.last)}. Choose --train-until, --from and --to in that order within it."
        )
    return first, last
