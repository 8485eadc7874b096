"""`run_model` turns new months into forecasts, for the service, `verify` and the Python API alike.

It computes each model's mean forecast. `Forecasts.distribution` then puts around that mean the spread that training
fitted to the model's hindcast errors.

Late heat content does not hold a forecast up. If the blend reads heat content and the init's month has none, then:

- the blend estimates the missing months from SST and from the last month that it has (`methods.blend.heat_content`);
- it takes the wider spread of the hindcasts that were made without any heat content (`Forecasts.variants`);
- the forecast carries a warning (`Forecasts.warnings`).

The service issues a revision when the month arrives, unless it has since been retrained on months after that init: the
new model would know the future, so the forecast stands. The paper's KAF and the LIM never read heat content.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import MODELS, ModelName
from ensocast.errors import BadInput
from ensocast.methods.blend.mixture import read_indices
from ensocast.methods.blend.patterns import map_drivers
from ensocast.methods.paper.kaf import Window, forecast_kaf, has_close_analog
from ensocast.methods.paper.kernel import Comparison, compare_with_library
from ensocast.methods.paper.lim import forecast_lim
from ensocast.methods.shared.distribution import Distribution, Outlook
from ensocast.methods.shared.samples import LEADS, IndexSeries, recent_values, targets, values_at
from ensocast.model.maps import Maps
from ensocast.model.trained import TrainedModel, Variant
from ensocast.sst.indices import INDICES, IndexName
from ensocast.sst.record import Record, require_unbroken


def run_model(
    model: TrainedModel,
    record: Record,
    first: int,
    last: int,
    heat: Mapping[int, float] | None = None,
    init_errors: Mapping[int, Array] | None = None,
) -> "Forecasts":
    """Forecast from each init `first` to `last`. Each forecast reads only the window of months that ends on its init.

    `heat` is the heat content in °C by month. `init_errors` gives, for each month that is provisional, the standard
    deviation [index] of its error in °C.
    """
    # Gather the months that the forecasts read.
    run = _months_to_read(record, first, last, model.window)
    fields = model.ocean.filled(run)
    series = _index_series(model, run.months, fields, heat)
    rows = np.arange(model.window - 1, len(run.months))
    inits = run.months[rows]

    # Run the paper's two models.
    comparison = compare_with_library(model.library, fields[rows[0] - model.longest_delays :])
    kaf_sst, kaf_events, distances = _run_kaf(model, comparison, inits)
    lim_sst, lim_events = forecast_lim(model.lim, comparison.with_library[-len(inits) :], inits)

    # Run the blend.
    state_path = model.blend.forecast_state(fields, series, rows)
    blend_sst = read_indices(model.blend.parts, state_path, series, rows)

    # Report everything as anomalies from the base period.
    sst: dict[ModelName, Array] = {"blend": blend_sst, "kaf": kaf_sst, "lim": lim_sst}
    paths = {name: model.baseline.anomalies(values, targets(inits)) for name, values in sst.items()}
    observed = model.baseline.anomalies(series.sst, run.months)
    return Forecasts(
        model=model,
        inits=inits,
        fields=run.fields[rows[0] :],
        filled=fields[rows[0] :],
        drivers=map_drivers(model.blend.parts.climate.warming, inits, state_path),
        recent=recent_values(observed, rows),
        paths=paths,
        events={"kaf": kaf_events, "lim": lim_events},
        distances=distances,
        heat=sliding_window_view(series.heat, model.window),
        init_errors=_errors_of_inits(init_errors or {}, inits, len(model.indices)),
    )


def _months_to_read(record: Record, first: int, last: int, window: int) -> Record:
    """Return the months in the windows of the inits `first` to `last`. Raise BadInput if the record lacks any."""
    start = first - window + 1
    if start < record.first or last > record.last:
        raise BadInput(
            f"A forecast from {format_span(first, last)} reads {format_span(start, last)}, but the data cover "
            f"{format_span(record.first, record.last)}. Add the missing months."
        )
    run = record.between(start, last)
    # With a month added on either side, a gap at the very start or end of the run shows too.
    require_unbroken(np.concatenate([[start - 1], run.months, [last + 1]]))
    return run


def _index_series(model: TrainedModel, months: Array, fields: Array, heat: Mapping[int, float] | None) -> IndexSeries:
    """Return the indices of filled fields [month, cell], with the heat content if the model reads it."""
    heat_to_read = heat if heat and model.reads_heat else {}
    return IndexSeries(
        months=months,
        sst=model.ocean.means(fields),
        tropical_mean=model.ocean.tropical_mean(fields),
        heat=values_at(heat_to_read, months),
    )


def _run_kaf(model: TrainedModel, comparison: Comparison, inits: Array) -> tuple[Array, Array, Array]:
    """Return the mean SST and event probabilities over KAF's windows, and the main one's distances [init, state]."""
    windows = (Window(model.library.delays, model.library.norms, model.kaf), *model.further_windows)
    distances = []
    forecasts = []
    for window in windows:
        library = replace(model.library, delays=window.delays, norms=window.norms)
        # The library's last states are not training states, because what followed them lies after the training months.
        distances.append(comparison.distances(library, len(inits))[:, : len(window.kaf.basis.density)])
        forecasts.append(forecast_kaf(window.kaf, distances[-1], inits))
    sst, events = zip(*forecasts, strict=True)
    return np.mean(sst, axis=0), np.mean(events, axis=0), distances[0]


def _errors_of_inits(init_errors: Mapping[int, Array], inits: Array, index_count: int) -> Array:
    """Return the standard deviation [init, index] of each init's own error, which is 0 unless it is provisional."""
    no_error = np.zeros(index_count)
    return np.array([init_errors.get(init, no_error) for init in inits.tolist()])


@dataclass(frozen=True)
class Forecasts:
    """These are every model's forecasts from a run of inits. A method's `row` is the place of one init among them."""

    model: TrainedModel
    inits: Array
    fields: Array  # [init, cell]: the SST in °C as it was given, with any gaps
    filled: Array  # [init, cell]: the same with its gaps filled
    drivers: Array  # [init, lead to 24, driver], from which the maps are computed
    recent: Array  # [init, month, index]: the anomalies in °C of the EVENT_MARGIN + 1 months that end on the init
    paths: dict[ModelName, Array]  # [init, lead, index]: the mean forecast anomalies in °C
    events: dict[ModelName, Array]  # [init, lead to 24, index, event]: the probabilities that KAF and the LIM regress
    distances: Array  # [init, training state]: the cone distances, from which the analogs are chosen
    heat: Array  # [init, month of its window]: the heat content in °C that was read, or NaN where none was
    init_errors: Array  # [init, index]: the standard deviation in °C of a provisional init's error, and otherwise 0

    def distribution(self, name: ModelName, index: IndexName) -> Distribution:
        """Return one model's forecasts of one index, each with the spread of its variant and its calendar month."""
        column = self.model.indices.index(index)
        mean_paths = self.paths[name][..., column]
        spreads = [self.model.spreads[variant][index] for variant in self.variants(name)]
        factors = [spread.factors_for(self.inits[[row]], mean_paths[[row]]) for row, spread in enumerate(spreads)]
        any_spread = spreads[0]  # The variants of a model share their shape.
        return Distribution(
            inits=self.inits,
            mean_paths=mean_paths,
            recent=self.recent[..., column],
            factors=np.concatenate(factors),
            init_error=any_spread.deviation_in_z(self._init_error(column), mean_paths),
            shape=any_spread.shape,
            regressed_events=self.events[name][:, :, column] if name in self.events else None,
        )

    def variants(self, name: ModelName) -> list[Variant]:
        """Return, for each init, the variant whose spread a model's forecast takes."""
        rows = range(len(self.inits))
        return ["blend_without_heat" if self._heat_is_late(row, name) else name for row in rows]

    def outlooks(self) -> dict[tuple[ModelName, IndexName], Outlook]:
        """Return the means, quantiles and event probabilities of every model and index."""
        return {
            (name, index): self.distribution(name, index).outlook(INDICES[index].phases)
            for name in MODELS
            for index in self.model.indices
        }

    def map_start(self, maps: Maps) -> Array:
        """Return the observed anomalies [init, mapped cell] in °C from which the maps start."""
        normal = self.model.base_normal[self.inits % 12]
        return self.filled[:, maps.cells] - normal[:, maps.cells]

    def last_heat(self, row: int) -> int | None:
        """Return the last month of heat content that one init's forecast read, or None if it read none."""
        newest_first = self.heat[row, ::-1]
        known_lags = np.flatnonzero(np.isfinite(newest_first))
        return int(self.inits[row] - known_lags[0]) if known_lags.size else None

    def warnings(self, row: int, name: ModelName) -> list[str]:
        """Return the reasons why one model's forecast from one init is less sure than usual, or than it says."""
        candidates = [
            self._extreme_nino34_warning(row),
            self._distant_analog_warning(row),
            self._late_heat_warning(row, name),
            self._extreme_heat_warning(row, name),
            self._missing_cells_warning(row),
        ]
        return [warning for warning in candidates if warning]

    def _init_error(self, column: int) -> Array:
        """Return the standard deviation [init, lead] in °C that each init's own error adds to one index's forecasts."""
        index_scale = self.model.baseline.scale[self.inits % 12, column]
        at_init = self.init_errors[:, column] * index_scale
        return at_init[:, None] * self.model.init_error_memory**LEADS

    def _heat_is_late(self, row: int, name: ModelName) -> bool:
        """Say whether the model would read the heat content of the init's own month, but has to go without it."""
        return name == "blend" and self.model.reads_heat and bool(np.isnan(self.heat[row, -1]))

    def _extreme_nino34_warning(self, row: int) -> str | None:
        nino34 = self.recent[row, -1, 0]
        in_training = self.model.observed()["nino34"].at(self.model.state_months)
        if in_training.min() <= nino34 <= in_training.max():
            return None
        return (
            f"Niño 3.4 is {nino34:+.1f} °C, beyond anything in the training states ({in_training.min():+.1f} to "
            f"{in_training.max():+.1f}). The models go beyond their data, so their spread may be too narrow."
        )

    def _distant_analog_warning(self, row: int) -> str | None:
        if has_close_analog(self.model.analogs, self.distances[row], self.model.state_months, int(self.inits[row])):
            return None
        return (
            "The present state is unlike anything in training: even its closest analog is distant, so the forecast "
            "is less sure than its spread says."
        )

    def _late_heat_warning(self, row: int, name: ModelName) -> str | None:
        if not self._heat_is_late(row, name):
            return None
        return (
            f"The heat content of {format_month(int(self.inits[row]))} is not known, so the blend estimates it from "
            "the sea-surface temperature, and gives the ranges of a forecast made without heat content."
        )

    def _extreme_heat_warning(self, row: int, name: ModelName) -> str | None:
        heat_model = self.model.blend.parts.seasonal.heat
        if name != "blend" or heat_model is None:
            return None
        heat = self.heat[row, -1]
        if not heat_model.is_beyond_training(heat, int(self.inits[row])):
            return None
        return (
            f"The heat content is {heat:+.1f} °C, beyond anything in training. The excess counts for less, and the "
            "spread may be too narrow."
        )

    def _missing_cells_warning(self, row: int) -> str | None:
        is_missing = self.model.ocean.sea & ~np.isfinite(self.fields[row])
        if not is_missing.any():
            return None
        month = format_month(int(self.inits[row]))
        return f"{is_missing.sum()} sea cells are missing in {month}, and were filled from their neighbours."
