"""Turn a model's arrays into the forecasts that are stored: leads, seasons, analogs, warnings and the map."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, season_name
from ensocast.common.terms import MAX_LEAD, PHASES, QUANTILES, STRENGTH_EDGES
from ensocast.methods import analogs
from ensocast.methods.distribution import SEASON_LEADS, Outlook
from ensocast.model.trained import Model, run_model
from ensocast.sst.record import Record, digest
from ensocast.store.forecasts import Draft, Json

_BINS = list(zip((None, *STRENGTH_EDGES), (*STRENGTH_EDGES, None), strict=True))


def make_drafts(model: Model, record: Record, inits: list[int]) -> Iterator[Draft]:
    """One draft for each of the ascending `inits`."""
    window = model.forecaster.window
    result = run_model(model, record, inits[0], inits[-1])
    digests = [digest(field) for field in record.between(inits[0] - window + 1, inits[-1]).fields]
    observed = model.observed(record.between(inits[0], inits[-1]))
    for init in inits:
        row, field = init - inits[0], record.between(init, init).fields[0]
        now = {index: float(series.values[row]) for index, series in observed.items()}
        yield Draft(
            init,
            inputs=hashlib.sha256("".join(digests[row : row + window]).encode()).hexdigest(),
            warnings=warnings_for(model, init, field, now["nino34"], result.distances[row]),
            analogs=_analogs(model, init, result.distances[row]),
            anomaly_map=np.append(field - model.base_normal[init % 12], np.nan)[model.map_cells],
            bodies={key: _body(outlook, row, now[key[1]]) for key, outlook in result.outlooks.items()},
        )


def warnings_for(model: Model, init: int, field: Array, nino34: float, distances: Array) -> list[str]:
    warnings = []
    months, library = model.state_months, model.forecaster.library
    earlier = model.observed()["nino34"].at(months)
    if not earlier.min() <= nino34 <= earlier.max():
        warnings.append(
            f"Niño 3.4 is {nino34:+.1f} °C, beyond anything in the training states ({earlier.min():+.1f} to "
            f"{earlier.max():+.1f}). KAF will understate it, and every model's spread may be too narrow."
        )
    if analogs.nearest_distance(distances, months, init) > library.familiar:
        warnings.append(
            "The present state is unlike anything in training: even its closest analog is distant, so the forecast "
            "is less sure than its spread says."
        )
    if lost := int((model.ocean & ~np.isfinite(field)).sum()):
        warnings.append(f"{lost} sea cells are missing in {format_month(init)}, and were filled from their neighbours.")
    return warnings


def _body(outlook: Outlook, row: int, observed: float) -> Json:
    init = int(outlook.inits[row])
    values, quantiles = _rounded(outlook.values[row]), _rounded(outlook.quantiles[row])
    el_nino, la_nina = np.floor(outlook.events[row].T * 1e4 + 1e-6) / 1e4  # down, so that the sum stays within 1
    events = _rounded(np.column_stack([el_nino, 1 - el_nino - la_nina, la_nina]), 4)
    means, strength = _rounded(outlook.season_values[row]), _rounded(outlook.strength[row], 4)
    categories = _rounded(outlook.categories[row], 4)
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
            "categories": dict(zip(PHASES, categories[n], strict=True)),
            "strength": [
                {"from": low, "to": high, "probability": share}
                for (low, high), share in zip(_BINS, strength[n], strict=True)
            ],
        }
        for n, centre in enumerate((init + SEASON_LEADS).tolist())
    ]
    return {"observed": _rounded(np.array(observed)), "leads": leads, "seasons": seasons}


def _analogs(model: Model, init: int, distances: Array) -> Json:
    months, observed = model.state_months, model.observed()
    episodes = [
        {
            "month": format_month(int(months[state])),
            "distance": round(float(distances[state]), 4),
            "followed": {
                index: _rounded(series.at(months[state] + np.arange(MAX_LEAD + 1)))
                for index, series in observed.items()
            },
        }
        for state in analogs.nearest_episodes(distances, months, init)
    ]
    return {"familiar_distance": round(model.forecaster.library.familiar, 4), "analogs": episodes}


def _rounded(values: Array, digits: int = 3) -> Any:
    return (values.round(digits) + 0.0).tolist()  # adding 0 turns −0 into 0
