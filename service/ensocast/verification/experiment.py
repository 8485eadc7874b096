"""A hindcast experiment trains once, forecasts from each later month as the service would, and scores the forecasts."""

import csv
import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ensocast.common.months import format_month, format_span, month_of
from ensocast.common.terms import MAX_LEAD, MODELS, Hints, Recipe
from ensocast.errors import BadInput
from ensocast.heat import reading as heat_content
from ensocast.model import periods
from ensocast.model.artifact.summary import description_of, summarise
from ensocast.model.forecasting import Forecasts, run_model
from ensocast.model.standalone import check_and_fit
from ensocast.model.trained import Observed, TrainedModel
from ensocast.sst import products
from ensocast.sst.gridded.files import read_files
from ensocast.sst.indices import IndexName
from ensocast.sst.record import Record
from ensocast.verification import peers, scores
from ensocast.verification.hindcasts import COLUMNS, Cases, pair_with_observations, table_rows

log = logging.getLogger(__name__)

Hindcasts = dict[IndexName, dict[str, Cases]]  # by index, and then by model or reference forecast


@dataclass(frozen=True)
class Experiment:
    """This is what the user asks of `verify`."""

    recipe: Recipe  # Its `until` must leave some months to verify.
    first_init: int | None = None  # by default, the month after training
    last_target: int | None = None  # the last month that is scored; by default, the record's last
    peers: Path | None = None  # a table of other systems' forecasts
    truth: Path | None = None  # an index to score the comparison with them on, in place of the record's own
    heat: Path | None = None  # a table of heat content


@dataclass(frozen=True)
class Verification:
    """This is the result of an experiment."""

    scores: dict[str, Any]  # the contents of `scores.json`
    hindcasts: Hindcasts
    observed: dict[IndexName, Observed]


def verify(paths: Sequence[Path], hints: Hints, experiment: Experiment, out: Path) -> Verification:
    """Run the experiment on SST files, and write `scores.json` and `hindcasts.csv` into the folder `out`."""
    if out.exists() and not out.is_dir():
        raise BadInput(f"--out {out} is a file. Name a folder.")
    since = experiment.recipe.since
    record = periods.starting(read_files(paths, hints, since=since), since)
    result = _run(record, experiment)
    out.mkdir(parents=True, exist_ok=True)
    (out / "scores.json").write_text(json.dumps(result.scores, indent=1, allow_nan=False), encoding="utf-8")
    _write_hindcasts(result.hindcasts, out / "hindcasts.csv")
    return result


def _run(record: Record, experiment: Experiment) -> Verification:
    # Every input is read and checked before training, which is the slow step.
    if experiment.truth and not experiment.peers:
        raise BadInput("--truth is used only in the comparison with other systems. Pass --peers too, or leave it out.")
    peer_forecasts = peers.read_peers(experiment.peers) if experiment.peers else None
    truth = peers.read_truth(experiment.truth) if experiment.truth else None
    heat = heat_content.read_heat(experiment.heat) if experiment.heat else {}
    first, last = _verification_period(record, experiment)

    model, calibration, record, warnings = check_and_fit(record, experiment.recipe, heat)
    warnings += _base_period_warnings(model)

    log.info("Forecasting from %s", format_span(first, last))
    forecasts = run_model(model, record, first, last, heat)
    observed = model.observed(record)
    hindcasts = _pair_every_index(forecasts, observed, last)

    log.info("Scoring")
    description: dict[str, Any] = description_of(summarise(model, record)) | {
        "from": format_month(first),
        "to": format_month(last),
        "calibration": calibration.method,
        "credit": _credit(model),
        "warnings": warnings,
    }
    sheet: dict[str, Any] = {
        "experiment": description,
        "leads": list(range(MAX_LEAD + 1)),
        "scores": {index: _score_every_model(by_model) for index, by_model in hindcasts.items()},
    }
    if peer_forecasts is not None:
        sheet["peers"] = peers.compare(peer_forecasts, hindcasts["nino34"], truth or observed["nino34"], last)
        description["peers_scored_on"] = "the supplied index" if truth else "the record's index"
        description["warnings"] += _unscored_peer_warnings(sheet["peers"])
    return Verification(sheet, hindcasts, observed)


def _verification_period(record: Record, experiment: Experiment) -> tuple[int, int]:
    """Return the first init and the last month that is scored. Raise BadInput unless they lie after training."""
    until = periods.training_months(record, experiment.recipe).last
    first = until + 1 if experiment.first_init is None else experiment.first_init
    last = record.last if experiment.last_target is None else experiment.last_target
    if first < until:
        raise BadInput(
            f"--from {format_month(first)} lies inside the training months, so the models would have been trained on "
            f"the months that they forecast. Choose {format_month(until)} or later."
        )
    if not first < last <= record.last:
        raise BadInput(
            f"There is nothing to verify from {format_month(first)} to {format_month(last)}: the record covers "
            f"{format_span(record.first, record.last)}. Choose --train-until, --from and --to within that range, each "
            "later than the one before."
        )
    return first, last


def _base_period_warnings(model: TrainedModel) -> list[str]:
    """Return a warning if the user chose no base period, and the default lets months after training in."""
    _, last_base_year = model.base
    if model.recipe.base or month_of(last_base_year, 12) <= model.trained_until:
        return []
    return [
        f"The default base period, {model.base_period}, runs past training. So months after training help to set the "
        "zero of the anomalies, and with it which months count as events. To rule that out, pass a --base inside the "
        "training years."
    ]


def _credit(model: TrainedModel) -> str:
    """Return the acknowledgement of the data. A climate model's heat content is not the publisher's."""
    product = model.ocean.product
    if model.reads_heat and product in products.OBSERVED:
        return f"{products.credit(product)} {heat_content.CREDIT}"
    return products.credit(product)


def _pair_every_index(forecasts: Forecasts, observed: dict[IndexName, Observed], last_target: int) -> Hindcasts:
    outlooks = forecasts.outlooks()
    hindcasts = {}
    for index, series in observed.items():
        by_model = {name: outlooks[name, index] for name in MODELS}
        hindcasts[index] = pair_with_observations(by_model, series, forecasts.model.trained_until, last_target)
    return hindcasts


def _score_every_model(by_model: dict[str, Cases]) -> dict[str, scores.Sheet]:
    return {name: scores.full_sheet(hindcast) for name, hindcast in by_model.items()}


def _unscored_peer_warnings(peer_sheets: scores.Sheet) -> list[str]:
    unscored = [system for system, sheet in peer_sheets.items() if not any(sheet["peer"]["cases"])]
    return [f"{system} has no cases in this period, so it has no scores." for system in unscored]


def _write_hindcasts(hindcasts: Hindcasts, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for index, by_model in hindcasts.items():
            for name, hindcast in by_model.items():
                writer.writerows((name, index, *row) for row in table_rows(hindcast))
