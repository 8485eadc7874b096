"""Fit and forecast from xarray objects, with no server or database. See docs/python.md."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, parse_month, parse_years
from ensocast.common.terms import (
    CF_ATTRIBUTES,
    LABELS,
    MAX_LEAD,
    MODELS,
    NO_RELATIVE_INDEX,
    QUANTILES,
    Hints,
    IndexName,
    ModelName,
    Parameters,
    TimeStamp,
    Units,
)
from ensocast.errors import BadInput
from ensocast.methods.distribution import Outlook
from ensocast.model.trained import Model, fit_model, run_model, starting
from ensocast.operations.drafts import warnings_for
from ensocast.sst import products, quality
from ensocast.sst.cf import from_xarray
from ensocast.sst.record import Record

Sst = xr.Dataset | xr.DataArray


@dataclass(frozen=True, repr=False)
class FittedModel:
    """Every model, fitted on one record. Made by `fit`."""

    _model: Model
    _record: Record
    _hints: Hints

    def __repr__(self) -> str:
        return f"<FittedModel of {self._model.product}, trained until {format_month(self._model.trained_until)}>"

    def forecast(
        self,
        sst: Sst | None = None,
        *,
        init: str | slice | None = None,
        model: ModelName = "blend",
        index: IndexName = "nino34",
    ) -> xr.Dataset:
        """Forecasts on the dimensions `init` and `lead`.

        `sst` must hold the 36 months to each init; by default it is the data given to `fit`. `init` is a month such as
        "2015-06" or an inclusive slice of months; by default it is the last month of the data.
        """
        if model not in MODELS:
            raise BadInput(f"There is no model {model!r}. Choose from {', '.join(MODELS)}.")
        self._require(index)
        record = self._read(sst)
        first, last = self._inits(record, init)
        result = run_model(self._model, record, first, last)
        now = self._model.observed(record.between(last, last))["nino34"].values[0]
        field = record.between(last, last).fields[0]
        dataset = _dataset(result.outlooks[model, index], index)
        return dataset.assign_attrs(
            model=model,
            base_period=self._model.base_period,
            trained_until=format_month(self._model.trained_until),
            product=self._model.product,
            credit=products.credit(self._model.product),
            warnings=" ".join(warnings_for(self._model, last, field, now, result.distances[-1])),
        )

    def observed(self, sst: Sst | None = None, *, index: IndexName = "nino34") -> xr.DataArray:
        """The observed index on the dimension `time`, on the same base period as the forecasts."""
        self._require(index)
        series = self._model.observed(self._read(sst))[index]
        return xr.DataArray(series.values, {"time": _dates(series.months)}, name=index, attrs={"units": "degC"})

    def _require(self, index: IndexName) -> None:
        if index not in self._model.indices:
            raise BadInput(NO_RELATIVE_INDEX if index == "relative_nino34" else f"There is no index {index!r}.")

    def _read(self, sst: Sst | None) -> Record:
        if sst is None:
            return self._record
        record = _read(sst, self._hints)
        if products.UNNAMED in (record.product, self._model.product):  # a DataArray has lost its file's attributes
            record = replace(record, product=self._model.product)
        return _checked(record.conform(self._model.product, self._model.grid), self._model.ocean)

    def _inits(self, record: Record, init: str | slice | None) -> tuple[int, int]:
        if isinstance(init, slice) and init.step is not None:
            raise BadInput("A slice of inits takes no step. Select from the result instead.")
        until = self._model.trained_until
        start, stop = (init.start or format_month(until), init.stop) if isinstance(init, slice) else (init, init)
        first, last = (record.last if month is None else _month(month) for month in (start, stop))
        if not until <= first <= last:
            raise BadInput(
                f"Inits must run forward from {format_month(until)}, where training ends, or later. "
                "For earlier ones, fit with an earlier `until`."
            )
        return first, last


def fit(
    sst: Sst,
    *,
    since: str | None = None,
    until: str | None = None,
    base: str | None = None,
    delays: int = Parameters.delays,
    bandwidth: float | None = None,
    basis_size: int | None = None,
    eofs: int = Parameters.eofs,
    lim_lag: int = Parameters.lim_lag,
    variable: str | None = None,
    units: Units | None = None,
    time_stamp: TimeStamp | None = None,
) -> FittedModel:
    """Fit the blend, KAF and the LIM on monthly SST. The arguments are the flags of `ensocast train`."""
    hints = Hints(variable, units, time_stamp=time_stamp)
    parameters = Parameters(delays, bandwidth, basis_size, eofs, lim_lag)
    last, years = _month(until) if until else None, parse_years(str(base)) if base else None
    record = _checked(starting(_read(sst, hints), _month(since) if since else None))
    model, _ = fit_model(record, last, years, parameters)
    return FittedModel(model, record, hints)


def _read(sst: Sst, hints: Hints) -> Record:
    if not isinstance(sst, Sst):
        raise BadInput(f"`sst` must be a Dataset or DataArray, as from xarray.open_dataset, not {type(sst).__name__}.")
    try:
        return from_xarray(sst, hints)
    except BadInput as error:
        raise BadInput(f"`sst`: {error}") from error


def _month(value: object) -> int:
    """From text, or any kind of date."""
    return parse_month(str(np.asarray(value)))


def _checked(record: Record, ocean: Array | None = None) -> Record:
    for message in quality.check(record, ocean):
        warnings.warn(message, stacklevel=3)
    return record


def _dataset(outlook: Outlook, index: IndexName) -> xr.Dataset:
    axes = ("init", "lead")
    el_nino, la_nina = np.moveaxis(outlook.events, -1, 0)
    events = {"p_el_nino": el_nino, "p_neutral": (1 - el_nino - la_nina).clip(0), "p_la_nina": la_nina}
    variables = {
        index: (axes, outlook.values, {"long_name": f"{LABELS[index]} anomaly", "units": "degC"}),
        "quantiles": ((*axes, "quantile"), outlook.quantiles, CF_ATTRIBUTES["quantiles"]),
        **{name: (axes, values, CF_ATTRIBUTES[name]) for name, values in events.items()},
    }
    steps = {"init": _dates(outlook.inits), "lead": np.arange(MAX_LEAD + 1), "quantile": np.array(QUANTILES) / 100}
    return xr.Dataset(variables, {name: (name, values, CF_ATTRIBUTES[name]) for name, values in steps.items()})


def _dates(months: Array) -> Array:
    """The first of each month, in seconds, which unlike nanoseconds reach a model's years."""
    return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]")
