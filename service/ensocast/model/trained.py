"""A trained model: the forecaster, with what it must remember of its record in order to take new months."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span, month_of
from ensocast.common.terms import INDICES, IndexName, Parameters
from ensocast.errors import BadInput
from ensocast.methods import blend
from ensocast.methods.anomalies import fit_baseline
from ensocast.methods.events import characteristic_functions
from ensocast.methods.samples import Series
from ensocast.model import forecaster
from ensocast.model.calibration import Calibration
from ensocast.model.fitting import fit_forecaster
from ensocast.model.forecaster import Forecaster, Forecasts
from ensocast.sst import climatology, quality, regions
from ensocast.sst.grid import Grid
from ensocast.sst.record import Record, require_unbroken
from ensocast.verification.hindcasts import Observed

MIN_YEARS = 20
DEFAULT_BASE = (1991, 2020)


@dataclass(frozen=True)
class Model:
    """Its fields, and those of everything in it, are the artifact format: see `store.artifacts`."""

    product: str
    grid: Grid
    ocean: Array  # the cells that the models use
    normal: Array  # [calendar month, cell] over the training months, for filling gaps
    base_normal: Array  # the same over the base period, for the map
    map_cells: Array
    base: tuple[int, ...]  # first and last year
    months: Array  # of training
    sst: Array  # [training month, index]
    forecaster: Forecaster

    @property
    def indices(self) -> tuple[IndexName, ...]:
        return INDICES if regions.spans_tropics(self.grid, self.ocean) else INDICES[:1]

    @property
    def trained_until(self) -> int:
        return int(self.months[-1])

    @property
    def state_months(self) -> Array:
        """The months on which the states of KAF's basis end."""
        return self.months[self.forecaster.library.delays :][: len(self.forecaster.kaf.basis.density)]

    @property
    def base_period(self) -> str:
        return "{:04d}-{:04d}".format(*self.base)

    def index_sst(self, record: Record) -> Array:
        """[month, index] in °C, over the model's own cells whichever of them a month has."""
        return regions.index_sst(climatology.filled(record, self.ocean, self.normal), self.grid, self.ocean)

    def observed(self, record: Record | None = None) -> dict[IndexName, Observed]:
        """The indices of a record, or of the training months."""
        months, sst = (record.months, self.index_sst(record)) if record else (self.months, self.sst)
        anomalies = self.forecaster.baseline.anomalies(sst, months)
        return {index: Observed(months, anomalies[:, n]) for n, index in enumerate(self.indices)}


def fit_model(
    record: Record, until: int | None, base: tuple[int, int] | None, parameters: Parameters
) -> tuple[Model, Calibration]:
    """Train on the months to `until`. Later months are read only if the base period holds them."""
    require_unbroken(record.months)
    training = _training_months(record, until, parameters)
    base = _base_period(record, base)
    base_months = record.between(month_of(base[0], 1), month_of(base[1], 12))
    grid, months = record.grid, training.months

    normal = climatology.mean_fields(training)
    ocean = quality.usual_ocean(training.fields) & np.isfinite(normal).all(axis=0)
    fields = climatology.filled(record, ocean, normal)
    sst = regions.index_sst(fields, grid, ocean)
    baseline = fit_baseline(sst, record.months, np.isin(record.months, base_months.months), record.months <= months[-1])
    fields, sst = fields[: len(months)], sst[: len(months)]
    labels = [characteristic_functions(index) for index in baseline.anomalies(sst, months).T]
    series = Series(months, sst, np.nan_to_num(np.stack(labels, axis=1)))

    weights = np.sqrt(grid.area / grid.area.mean()) * ocean
    indo_pacific = weights * regions.centred_in(grid, regions.INDO_PACIFIC)
    tropical = weights * np.exp(-0.5 * (grid.lat / blend.TAPER) ** 2)
    fitted, calibration = fit_forecaster(fields, series, baseline, indo_pacific, tropical, parameters)
    base_normal, map_cells = climatology.mean_fields(base_months), climatology.map_cells(grid)
    return Model(record.product, grid, ocean, normal, base_normal, map_cells, base, months, sst, fitted), calibration


def starting(record: Record, since: int | None) -> Record:
    """The record without its months before `since`."""
    if since is not None and since > record.last:
        raise BadInput(
            f"--since lies after the record's last month, {format_month(record.last)}. Choose an earlier one."
        )
    return record.between(since or 0, record.last)


def run_model(model: Model, record: Record, first: int, last: int) -> Forecasts:
    """Forecast from each init `first` to `last`. The service, `verify` and the Python API all come through here."""
    start = first - model.forecaster.window + 1
    if start < record.first or last > record.last:
        raise BadInput(
            f"A forecast from {format_span(first, last)} reads {format_span(start, last)}, but the data cover "
            f"{format_span(record.first, record.last)}. Add the missing months."
        )
    run = record.between(start, last)
    require_unbroken(np.concatenate([[start - 1], run.months, [last + 1]]))
    fields = climatology.filled(run, model.ocean, model.normal)
    sst = regions.index_sst(fields, model.grid, model.ocean)
    return forecaster.forecast(model.forecaster, fields, sst, run.months, model.indices)


def _training_months(record: Record, until: int | None, parameters: Parameters) -> Record:
    if until is not None and not record.first <= until <= record.last:
        raise BadInput(
            f"Training cannot end in {format_month(until)}: the data in use cover "
            f"{format_span(record.first, record.last)}. Choose a month in it."
        )
    training = record.between(record.first, record.last if until is None else until)
    needed = max(12 * MIN_YEARS, 8 * parameters.delays)
    if len(training.months) < needed:
        raise BadInput(
            f"The record is too short to train on: {len(training.months)} months "
            f"({format_span(training.first, training.last)}), where {needed} are needed. Add more years."
        )
    return training


def _base_period(record: Record, chosen: tuple[int, int] | None) -> tuple[int, int]:
    first, last = -(-record.first // 12), (record.last + 1) // 12 - 1  # whole years
    base = chosen or DEFAULT_BASE
    if first <= base[0] and base[1] <= last:
        return base
    if chosen:
        raise BadInput(
            f"The record does not cover the base period {base[0]}-{base[1]}. Choose --base within {first}-{last}."
        )
    return max(first, last - 29), last
