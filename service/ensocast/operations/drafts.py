"""Turn a model's arrays into the forecasts that are stored: leads, seasons, analogs, warnings and the map."""

import hashlib
from collections.abc import Iterator
from itertools import product

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month
from ensocast.common.terms import MAX_LEAD, MODELS
from ensocast.methods.paper.kaf import nearest_episodes
from ensocast.methods.shared.distribution import Distribution
from ensocast.model.body import body_of
from ensocast.model.bridging import BridgedRecord
from ensocast.model.forecasting import Forecasts, run_model
from ensocast.model.trained import Observed, TrainedModel
from ensocast.sst.indices import INDICES, IndexName
from ensocast.sst.record import Record, digest
from ensocast.sst.tables.heat_content import HeatContent
from ensocast.store.forecasts import Draft, Json


def inputs_of(model: TrainedModel, record: Record, inits: list[int], heat: HeatContent) -> dict[int, str]:
    """By init, a digest of all that its forecast reads."""
    run = record.between(min(inits) - model.window + 1, max(inits))
    read = [digest(field) for field in run.fields]
    if model.reads_heat:
        read = [f"{field} {heat.get(month)}" for month, field in zip(run.months.tolist(), read, strict=True)]
    windows = {init: read[init - min(inits) :][: model.window] for init in inits}
    return {init: hashlib.sha256("".join(window).encode()).hexdigest() for init, window in windows.items()}


def make_drafts(
    model: TrainedModel, record: Record, inits: list[int], heat: HeatContent, bridged: BridgedRecord | None = None
) -> Iterator[Draft]:
    """One draft for each of the ascending `inits`, which are provisional if the record is `bridged`."""
    forecasts = run_model(model, record, inits[0], inits[-1], heat, bridged.errors if bridged else None)
    history = model.observed()
    distributions = {key: forecasts.distribution(*key) for key in product(MODELS, model.indices)}
    variants = {name: forecasts.variants(name) for name in MODELS}
    map_starts = forecasts.map_start(model.maps) if model.maps else np.empty(0)
    for init in inits:
        row = init - inits[0]
        anomalies = np.append(forecasts.fields[row] - model.base_normal[init % 12], np.nan)  # NaN for pixels of no cell
        yield Draft(
            init,
            warnings={name: forecasts.warnings(row, name) for name in MODELS},
            analogs=_analogs(model, history, init, forecasts.distances[row]),
            heat=forecasts.last_heat(row),
            bridge=_bridge(bridged, forecasts, row) if bridged else None,
            anomaly_map=anomalies[model.map_cells],
            bodies={key: _body(each.only(row), key[1], variants[key[0]][row]) for key, each in distributions.items()},
            map_start=(forecasts.drivers[row], map_starts[row]) if model.maps else None,
        )


def _body(distribution: Distribution, index: IndexName, variant: str) -> Json:
    """With what it takes to draw its paths again, beside its artifact's spread."""
    arrays = {
        "central": distribution.mean_paths[0],
        "recent": distribution.recent[0],
        "doubt": distribution.init_error[0],
    }
    return body_of(distribution, INDICES[index].phases) | {"paths": json_ready(arrays, 8) | {"spread": variant}}


def _bridge(bridged: BridgedRecord, forecasts: Forecasts, row: int) -> Json:
    months = [month for month in bridged.months if month <= forecasts.inits[row]]
    values = dict(zip(forecasts.model.indices, forecasts.recent[row, -len(months) :].T, strict=True))
    return {"product": bridged.product, "months": list(map(format_month, months)), "values": json_ready(values, 3)}


def _analogs(model: TrainedModel, history: dict[IndexName, Observed], init: int, distances: Array) -> Json:
    months = model.state_months
    episodes = [
        {
            "month": format_month(int(months[state])),
            "distance": round(float(distances[state]), 4),
            "followed": {
                index: json_ready(series.at(months[state] + np.arange(MAX_LEAD + 1)), 3)
                for index, series in history.items()
            },
        }
        for state in nearest_episodes(model.analogs, distances, months, init)
    ]
    return {"familiar_distance": round(model.analogs.familiar, 4), "analogs": episodes}
