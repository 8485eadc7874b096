"""The one route from new months to their forecasts, for the service, `verify` and the Python API alike."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MODELS, ModelName
from ensocast.errors import BadInput
from ensocast.methods.blend import mixture
from ensocast.methods.blend.patterns import drivers_of
from ensocast.methods.paper.kaf import forecast_kaf, is_familiar
from ensocast.methods.paper.kernel import place
from ensocast.methods.paper.lim import forecast_lim
from ensocast.methods.shared.distribution import Distribution, Outlook
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.methods.shared.samples import LEADS, IndexSeries, targets, values_at
from ensocast.model.maps import Maps
from ensocast.model.trained import TrainedModel, Variant
from ensocast.sst.indices import INDICES, IndexName
from ensocast.sst.record import Record, require_unbroken


@dataclass(frozen=True)
class Forecasts:
    """Every model's forecasts from a run of inits."""

    model: TrainedModel
    inits: Array
    fields: Array  # [init, cell] as they were given, gaps and all
    filled: Array  # the same without gaps
    drivers: Array  # [init, lead, driver] of the maps
    recent: Array  # [init, month, index]: the anomalies of the EVENT_MARGIN + 1 months to each init
    paths: dict[ModelName, Array]  # anomalies [init, lead, index]
    events: dict[ModelName, Array]  # [init, lead, index, event], of the models that regress them
    distances: Array  # [init, state of KAF's basis]
    heat: Array  # [init, month of its window]: the heat content that it read, NaN where it read none
    start_errors: Array  # [init, index]: the standard deviation of an init that is itself an estimate, else 0

    def distribution(self, name: ModelName, index: IndexName) -> Distribution:
        n = self.model.indices.index(index)
        events = self.events[name][:, :, n] if name in self.events else None
        mean_paths, spreads = (
            self.paths[name][..., n],
            [self.model.spreads[each][index] for each in self.variants(name)],
        )
        factors = np.concatenate([each.of(self.inits[[row]], mean_paths[[row]]) for row, each in enumerate(spreads)])
        init_error = (
            self.start_errors[:, [n]]
            * self.model.baseline.scale[self.inits % 12, n, None]
            * self.model.start_memory**LEADS
        )
        return Distribution(self.inits, mean_paths, self.recent[..., n], factors, init_error, spreads[0].shape, events)

    def map_start(self, maps: Maps) -> Array:
        """[init, cell of the maps]: the anomalies that they start from."""
        return self.filled[:, maps.cells] - self.model.base_normal[self.inits % 12][:, maps.cells]

    def last_heat(self, row: int) -> int | None:
        """The last month of heat content that the forecast from one of the inits read."""
        lags = np.flatnonzero(np.isfinite(self.heat[row, ::-1]))
        return int(self.inits[row] - lags[0]) if lags.size else None

    def variants(self, name: ModelName) -> list[Variant]:
        """Whose spread each init takes."""
        late = np.isnan(self.heat[:, -1]) & (name == "blend") & self.model.reads_heat
        return ["blend_without_heat" if without else name for without in late]

    def outlooks(self) -> dict[tuple[ModelName, IndexName], Outlook]:
        return {
            (name, index): self.distribution(name, index).outlook(INDICES[index].phases)
            for name in MODELS
            for index in self.model.indices
        }

    def warnings(self, row: int, name: ModelName) -> list[str]:
        """Why the forecast from one of the inits is less sure than it says."""
        model, init, nino34 = self.model, int(self.inits[row]), self.recent[row, -1, 0]
        earlier = model.observed()["nino34"].at(model.state_months)
        warnings = []
        if not earlier.min() <= nino34 <= earlier.max():
            warnings.append(
                f"Niño 3.4 is {nino34:+.1f} °C, beyond anything in the training states ({earlier.min():+.1f} to "
                f"{earlier.max():+.1f}). The models go beyond their data, so their spread may be too narrow."
            )
        if not is_familiar(model.analogs, self.distances[row], model.state_months, init):
            warnings.append(
                "The present state is unlike anything in training: even its closest analog is distant, so the forecast "
                "is less sure than its spread says."
            )
        if name == "blend" and model.reads_heat and np.isnan(self.heat[row, -1]):
            warnings.append(
                f"The heat content of {format_month(init)} is not known, so the blend goes ahead from SST, with the "
                "wider spread of an SST-only forecast."
            )
        if name == "blend" and (heat := model.blend.members.heat) and heat.is_beyond_training(self.heat[row, -1], init):
            warnings.append(
                f"The heat content is {self.heat[row, -1]:+.1f} °C, beyond anything in training. The excess counts for "
                "less, and the spread may be too narrow."
            )
        if lost := int((model.ocean.sea & ~np.isfinite(self.fields[row])).sum()):
            warnings.append(
                f"{lost} sea cells are missing in {format_month(init)}, and were filled from their neighbours."
            )
        return warnings


def run_model(
    model: TrainedModel,
    record: Record,
    first: int,
    last: int,
    heat: Mapping[int, float] | None = None,
    start_errors: Mapping[int, Array] | None = None,
) -> Forecasts:
    """Forecast from each init `first` to `last`. Each reads only the window of months that ends on it.

    `heat` is the heat content in °C by month. `start_errors` [index] are those of the months that are provisional.
    """
    run = _months_read(record, first - model.window + 1, first, last)
    fields = model.ocean.filled(run)
    heat_read = values_at(heat if heat and model.reads_heat else {}, run.months)
    series = IndexSeries(run.months, model.ocean.means(fields), model.ocean.tropical_mean(fields), heat_read)
    rows = np.arange(model.window - 1, len(run.months))
    inits = run.months[rows]

    distances, inner = place(model.library, fields[rows[0] - model.library.delays :])
    distances = distances[:, : len(model.state_months)]  # the last states have no responses, so are not in the basis
    kaf, kaf_events = forecast_kaf(model.kaf, distances, inits)
    lim, lim_events = forecast_lim(model.lim, inner, inits)
    members = model.blend.members
    state = members.climate.state(model.blend.space.vectors(fields, series.tropical_mean), series)
    by_member = mixture.forecast_members(members, state, series, rows)
    if members.ridge:
        by_member |= mixture.format_1_members(members, state, series, rows, kaf)
    path = mixture.combine(by_member, model.blend.weights, model.blend.signal_share)

    sst: dict[ModelName, Array] = {"blend": mixture.read_indices(members, path, series, rows), "kaf": kaf, "lim": lim}
    paths = {name: model.baseline.anomalies(values, targets(inits)) for name, values in sst.items()}
    recent = model.baseline.anomalies(series.sst, run.months)[rows[:, None] + np.arange(-EVENT_MARGIN, 1)]
    return Forecasts(
        model,
        inits,
        fields=run.fields[rows[0] :],
        filled=fields[rows[0] :],
        drivers=drivers_of(members.climate.warming, inits, path),
        recent=recent,
        paths=paths,
        events={"kaf": kaf_events, "lim": lim_events},
        distances=distances,
        heat=sliding_window_view(heat_read, model.window),
        start_errors=np.array(
            [(start_errors or {}).get(init, np.zeros(len(model.indices))) for init in inits.tolist()]
        ),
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
