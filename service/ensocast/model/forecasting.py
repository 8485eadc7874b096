"""The one route from new months to their forecasts, for the service, `verify` and the Python API alike."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MODELS, ModelName
from ensocast.errors import BadInput
from ensocast.methods import blend
from ensocast.methods.analogs import is_familiar
from ensocast.methods.distribution import Distribution, Outlook
from ensocast.methods.events import REACH
from ensocast.methods.kaf import forecast_kaf
from ensocast.methods.library import place
from ensocast.methods.lim import forecast_lim
from ensocast.methods.samples import Series, targets
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import IndexName
from ensocast.sst.record import Record, require_unbroken


@dataclass(frozen=True)
class Forecasts:
    """Every model's forecasts from a run of inits."""

    model: TrainedModel
    inits: Array
    fields: Array  # [init, cell] as they were given, gaps and all
    recent: Array  # [init, month, index]: the anomalies of the REACH + 1 months to each init
    paths: dict[ModelName, Array]  # anomalies [init, lead, index]
    events: dict[ModelName, Array]  # [init, lead, index, event], of the models that regress them
    distances: Array  # [init, state of KAF's basis]

    def distribution(self, name: ModelName, index: IndexName) -> Distribution:
        n = self.model.indices.index(index)
        events = self.events[name][:, :, n] if name in self.events else None
        spread = self.model.spreads[name][index]
        return Distribution(self.inits, self.paths[name][..., n], self.recent[..., n], spread, events)

    def outlooks(self) -> dict[tuple[ModelName, IndexName], Outlook]:
        return {
            (name, index): self.distribution(name, index).outlook() for name in MODELS for index in self.model.indices
        }

    def warnings(self, row: int) -> list[str]:
        """Why the forecast from one of the inits is less sure than it says."""
        model, init, nino34 = self.model, int(self.inits[row]), self.recent[row, -1, 0]
        earlier = model.observed()["nino34"].at(model.state_months)
        warnings = []
        if not earlier.min() <= nino34 <= earlier.max():
            warnings.append(
                f"Niño 3.4 is {nino34:+.1f} °C, beyond anything in the training states ({earlier.min():+.1f} to "
                f"{earlier.max():+.1f}). KAF will understate it, and every model's spread may be too narrow."
            )
        if not is_familiar(model.analogs, self.distances[row], model.state_months, init):
            warnings.append(
                "The present state is unlike anything in training: even its closest analog is distant, so the forecast "
                "is less sure than its spread says."
            )
        if lost := int((model.ocean.sea & ~np.isfinite(self.fields[row])).sum()):
            warnings.append(
                f"{lost} sea cells are missing in {format_month(init)}, and were filled from their neighbours."
            )
        return warnings


def run_model(model: TrainedModel, record: Record, first: int, last: int) -> Forecasts:
    """Forecast from each init `first` to `last`. Each reads only the window of months that ends on it."""
    run = _months_read(record, first - model.window + 1, first, last)
    fields = model.ocean.filled(run)
    series = Series(run.months, model.ocean.means(fields), model.ocean.tropical_mean(fields))
    rows = np.arange(model.window - 1, len(run.months))
    inits = run.months[rows]

    distances, inner = place(model.library, fields[rows[0] - model.library.delays :])
    distances = distances[:, : len(model.state_months)]  # the last states have no responses, so are not in the basis
    kaf, kaf_events = forecast_kaf(model.kaf, distances, inits)
    lim, lim_events = forecast_lim(model.lim, inner, inits)
    vectors = model.blend.space.vectors(fields, series.tropical_mean)
    members = blend.forecast_members(model.blend.members, vectors, series, rows)
    mixed = blend.combine(model.blend.weights, np.concatenate([members, kaf[None]]))

    sst: dict[ModelName, Array] = {"blend": mixed, "kaf": kaf, "lim": lim}
    paths = {name: model.baseline.anomalies(values, targets(inits)) for name, values in sst.items()}
    recent = model.baseline.anomalies(series.sst, run.months)[rows[:, None] + np.arange(-REACH, 1)]
    return Forecasts(
        model, inits, run.fields[rows[0] :], recent, paths, {"kaf": kaf_events, "lim": lim_events}, distances
    )


def _months_read(record: Record, start: int, first: int, last: int) -> Record:
    if start < record.first or last > record.last:
        raise BadInput(
            f"A forecast from {format_span(first, last)} reads {format_span(start, last)}, but the data cover "
            f"{format_span(record.first, record.last)}. Add the missing months."
        )
    run = record.between(start, last)
    require_unbroken(np.concatenate([[start - 1], run.months, [last + 1]]))
    return run
