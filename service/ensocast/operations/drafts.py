"""Turn a model's arrays into the forecasts that are stored: leads, seasons, analogs, warnings and the map."""

import hashlib
from collections.abc import Iterator
from itertools import product

import numpy as np

from ensocast.common.arrays import Array, plain
from ensocast.common.months import format_month, season_name
from ensocast.common.terms import MAX_LEAD, MODELS, PHASES, QUANTILES, STRENGTH_EDGES
from ensocast.methods.analogs import nearest_episodes
from ensocast.methods.distribution import SEASON_LEADS, Distribution, categories
from ensocast.model.forecasting import run_model
from ensocast.model.observed import Observed
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import IndexName
from ensocast.sst.record import Record, digest
from ensocast.store.forecasts import Draft, Json

_BINS = list(zip((None, *STRENGTH_EDGES), (*STRENGTH_EDGES, None), strict=True))


def make_drafts(model: TrainedModel, record: Record, inits: list[int]) -> Iterator[Draft]:
    """One draft for each of the ascending `inits`."""
    forecasts = run_model(model, record, inits[0], inits[-1])
    history = model.observed()
    digests = [digest(field) for field in record.between(inits[0] - model.window + 1, inits[-1]).fields]
    for init in inits:
        row = init - inits[0]
        anomalies = np.append(forecasts.fields[row] - model.base_normal[init % 12], np.nan)  # NaN for pixels of no cell
        yield Draft(
            init,
            inputs=hashlib.sha256("".join(digests[row : row + model.window]).encode()).hexdigest(),
            warnings=forecasts.warnings(row),
            analogs=_analogs(model, history, init, forecasts.distances[row]),
            anomaly_map=anomalies[model.map_cells],
            bodies={key: _body(forecasts.distribution(*key).only(row)) for key in product(MODELS, model.indices)},
        )


def _body(distribution: Distribution) -> Json:
    """Of a distribution from one init."""
    init, outlook, odds = int(distribution.inits[0]), distribution.outlook(), distribution.strength(0)
    values, quantiles = plain(outlook.values[0], 3), plain(outlook.quantiles[0], 3)
    el_nino, la_nina = np.floor(outlook.events[0].T * 1e4 + 1e-6) / 1e4  # down, so that the sum stays within 1
    events = plain(np.column_stack([el_nino, 1 - el_nino - la_nina, la_nina]))
    means, strength = plain(outlook.season_values[0], 3), plain(odds)
    phases = plain(categories(odds))
    leads = [
        {
            "lead": lead,
            "month": format_month(init + lead),
            "value": values[lead],
            "quantiles": dict(zip(map(str, QUANTILES), quantiles[lead], strict=True)),
            "events": dict(zip(PHASES, events[lead], strict=True)),
        }
        for lead in range(MAX_LEAD + 1)
    ]
    seasons = [
        {
            "season": season_name(centre),
            "month": format_month(centre),
            "value": means[n],
            "categories": dict(zip(PHASES, phases[n], strict=True)),
            "strength": [
                {"from": low, "to": high, "probability": share}
                for (low, high), share in zip(_BINS, strength[n], strict=True)
            ],
        }
        for n, centre in enumerate((init + SEASON_LEADS).tolist())
    ]
    return {"observed": plain(distribution.recent[0, -1], 3), "leads": leads, "seasons": seasons}


def _analogs(model: TrainedModel, history: dict[IndexName, Observed], init: int, distances: Array) -> Json:
    months = model.state_months
    episodes = [
        {
            "month": format_month(int(months[state])),
            "distance": round(float(distances[state]), 4),
            "followed": {
                index: plain(series.at(months[state] + np.arange(MAX_LEAD + 1)), 3) for index, series in history.items()
            },
        }
        for state in nearest_episodes(model.analogs, distances, months, init)
    ]
    return {"familiar_distance": round(model.analogs.familiar, 4), "analogs": episodes}
