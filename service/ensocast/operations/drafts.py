"""Run a model, and lay its arrays out as the forecasts that are stored: bodies, analogs, warnings and maps."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month
from ensocast.common.terms import MAX_LEAD, MODELS
from ensocast.heat.reading import HeatContent
from ensocast.methods.paper.kaf import nearest_episodes
from ensocast.methods.shared.distribution import Distribution
from ensocast.model.body import body_of
from ensocast.model.bridging import BridgedRecord
from ensocast.model.forecasting import Forecasts, run_model
from ensocast.model.trained import Observed, TrainedModel
from ensocast.sst.indices import INDICES, IndexName
from ensocast.sst.record import Record
from ensocast.store.forecasts import Draft, Json


def make_drafts(
    model: TrainedModel, record: Record, inits: list[int], heat: HeatContent, bridged: BridgedRecord | None = None
) -> Iterator[Draft]:
    """Make one draft for each of the ascending `inits`. Those after the record's last month are provisional.

    `bridged` is the record extended by the provisional months. One run of the model serves both kinds, since a forecast
    reads nothing after its own init.
    """
    if bridged:
        forecasts = run_model(model, bridged.record, inits[0], inits[-1], heat, bridged.errors)
    else:
        forecasts = run_model(model, record, inits[0], inits[-1], heat)
    training_indices = model.observed()
    distributions = {key: forecasts.distribution(*key) for key in product(MODELS, model.indices)}
    spread_names = {name: forecasts.variants(name) for name in MODELS}
    map_starts = forecasts.map_start(model.maps) if model.maps else np.empty(0)
    for init in inits:
        row = init - inits[0]
        bodies = {
            (name, index): _body(distribution.only(row), index, spread_names[name][row])
            for (name, index), distribution in distributions.items()
        }
        yield Draft(
            init,
            warnings={name: forecasts.warnings(row, name) for name in MODELS},
            analogs=_analogs(model, training_indices, init, forecasts.distances[row]),
            last_heat_month=forecasts.last_heat(row),
            bridge=_bridged_months(bridged, forecasts, row) if bridged and init > record.last else None,
            anomaly_map=_observed_map(model, forecasts.fields[row], init),
            bodies=bodies,
            map_start=(forecasts.drivers[row], map_starts[row]) if model.maps else None,
        )


def _body(distribution: Distribution, index: IndexName, spread_name: str) -> Json:
    """Return one forecast's leads and seasons, and under "paths" what it takes to draw its sample paths again.

    The names under "paths" are a stored format, and older than the code's own: "central" is the mean path, "recent" the
    months up to the init, "doubt" the error of a provisional init, and "spread" the name of the artifact's spread.
    """
    arrays = {
        "central": distribution.mean_paths[0],
        "recent": distribution.recent[0],
        "doubt": distribution.init_error[0],
    }
    paths = json_ready(arrays, 8) | {"spread": spread_name}
    return body_of(distribution, INDICES[index].phases) | {"paths": paths}


def _observed_map(model: TrainedModel, field: Array, init: int) -> Array:
    """Return the anomaly [lat, lon] in °C of the init's own field [cell], with NaN where there is no cell."""
    anomalies = field - model.base_normal[init % 12]
    return np.append(anomalies, np.nan)[model.map_cells]  # a pixel without a cell points at the last entry


def _bridged_months(bridged: BridgedRecord, forecasts: Forecasts, row: int) -> Json:
    """Return the fresher product, the months up to the init that came from it, each index's values in them, and the
    error [index] of the init's.
    """
    months = [month for month in bridged.months if month <= forecasts.inits[row]]
    anomalies = forecasts.recent[row, -len(months) :]
    values = dict(zip(forecasts.model.indices, anomalies.T, strict=True))
    return {
        "product": bridged.product,
        "months": list(map(format_month, months)),
        "values": json_ready(values, 3),
        "errors": json_ready(bridged.errors[months[-1]], 4),
    }


def _analogs(model: TrainedModel, training_indices: dict[IndexName, Observed], init: int, distances: Array) -> Json:
    """Return the training months most like the init, by its `distances` [state], and what each index did next."""
    episodes = []
    for state in nearest_episodes(model.analogs, distances, model.state_months, init):
        month = int(model.state_months[state])
        following = month + np.arange(MAX_LEAD + 1)
        followed = {index: json_ready(series.at(following), 3) for index, series in training_indices.items()}
        episodes.append(
            {"month": format_month(month), "distance": round(float(distances[state]), 4), "followed": followed}
        )
    return {"familiar_distance": round(model.analogs.familiar, 4), "analogs": episodes}
