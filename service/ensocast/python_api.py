"""Fit and forecast from xarray objects, with no server or database. See docs/python.md."""

import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array, one_blas_thread
from ensocast.common.months import format_month, parse_month, parse_years
from ensocast.common.terms import (
    MAX_MEMBERS,
    MODELS,
    Hints,
    ModelName,
    Recipe,
    TimeStamp,
    Units,
)
from ensocast.errors import BadInput
from ensocast.model.artifact import saved
from ensocast.model.bridging import BridgedRecord, bridge_record, prepare_fresher_product
from ensocast.model.fitting import fit_model, heat_warnings
from ensocast.model.forecasting import Forecasts, run_model
from ensocast.model.periods import starting
from ensocast.model.trained import TrainedModel
from ensocast.readout import datasets
from ensocast.sst import products, quality
from ensocast.sst.grid import covered_indices
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.indices import INDICES, IndexName, not_covered
from ensocast.sst.record import Record
from ensocast.sst.tables.heat_content import HeatContent, heat_from

Sst = xr.Dataset | xr.DataArray


@dataclass(frozen=True, repr=False)
class FittedModel:
    """The blend, KAF and the LIM, fitted on one record of SST. Made by `fit` or `load`.

    It never changes: `forecast` places later months in what was fitted, and `observed` gives the index to check it by.
    """

    _model: TrainedModel
    _record: Record | None
    _hints: Hints
    _heat: HeatContent

    def __repr__(self) -> str:
        return f"<FittedModel of {self._model.ocean.product}, trained until {format_month(self._model.trained_until)}>"

    def forecast(
        self,
        sst: Sst | None = None,
        *,
        init: str | slice | None = None,
        model: ModelName = "blend",
        index: IndexName = "nino34",
        heat: Any = None,
        provisional: Sst | None = None,
    ) -> xr.Dataset:
        """Forecast an index for leads 0 to 24 months, with its quantiles and event probabilities.

        Parameters
        ----------
        sst : xarray.Dataset or xarray.DataArray, optional
            Monthly SST of the fitted product and grid, holding the 36 months to each init. By default, the data that
            were given to `fit`.
        init : str, date or slice, optional
            The last observed month, such as "2015-06", or an inclusive slice of months. By default, the last month of
            the data. None may precede the end of training.
        model : {"blend", "kaf", "lim"}
            The blend is the most skilful; the other two are the paper's.
        index : str
            "nino34", or another index that the record covers: "relative_nino34", "nino12", "nino3",
            "nino4" or "dmi". The last four have no event probabilities.
        heat : path, pandas.Series or xarray.DataArray, optional
            Monthly heat content, for a model that was fitted with it. By default, that given to `fit`. No forecast
            reads a value after its init, and one whose own month is missing goes ahead from SST.
        provisional : xarray.Dataset or xarray.DataArray, optional
            A fresher product, on any grid, that shares at least the last 24 months of `sst`. Up to six of its later
            months are bridged, and the default init is then the last of them.

        Returns
        -------
        xarray.Dataset
            On (init, lead): the anomaly in °C, named after the index, and the event probabilities `p_el_nino`,
            `p_neutral` and `p_la_nina`. On (init, lead, quantile): `quantiles`. The attributes give the base period,
            the data's credit, and any `warnings` about the last init.

        Raises
        ------
        EnsocastError
            If the data, an init, the model or the index cannot be used. The message says why.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> hindcasts = model.forecast(init=slice("2011-01", "2015-12"))
        >>> dict(hindcasts.nino34.sizes)
        {'init': 60, 'lead': 25}
        """
        self._require(index, model)
        forecasts, about = self._run(sst, init, model, heat, provisional)
        return datasets.monthly(forecasts.distribution(model, index), index).assign_attrs(about)

    def forecast_seasons(
        self,
        sst: Sst | None = None,
        *,
        init: str | slice | None = None,
        model: ModelName = "blend",
        index: IndexName = "nino34",
        heat: Any = None,
        provisional: Sst | None = None,
    ) -> xr.Dataset:
        """Forecast 3-month means, centred on leads 1 to 23. The parameters are those of `forecast`.

        Returns
        -------
        xarray.Dataset
            On (init, lead): the mean anomaly in °C, named after the index. For the two forms of Niño 3.4 also the
            chances `p_el_nino`, `p_neutral` and `p_la_nina` that this one season is beyond ±0.5 °C, and on
            (init, lead, bin) the chance of each `strength`, between `bin_from` and `bin_to`.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> model.forecast_seasons().strength.shape
        (1, 23, 9)
        """
        self._require(index, model)
        forecasts, about = self._run(sst, init, model, heat, provisional)
        return datasets.seasonal(forecasts.distribution(model, index), index).assign_attrs(about)

    def forecast_members(
        self,
        sst: Sst | None = None,
        *,
        init: str | slice | None = None,
        model: ModelName = "blend",
        index: IndexName = "nino34",
        heat: Any = None,
        provisional: Sst | None = None,
        count: int = 100,
    ) -> xr.Dataset:
        """Sample paths from the distribution behind `forecast`, whose parameters it takes. They repeat exactly.

        Parameters
        ----------
        count : int
            How many, from 1 to 5,000. A smaller count gives the first of a larger one.

        Returns
        -------
        xarray.Dataset
            On (init, member, lead): the anomaly in °C, named after the index.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> paths = model.forecast_members(count=1000).nino34
        >>> chance = (paths.sel(lead=slice(4, 6)).mean("lead") > 1.5).mean("member")
        """
        self._require(index, model)
        if not (isinstance(count, int | np.integer) and 1 <= count <= MAX_MEMBERS):
            raise BadInput(f"`count` is {count!r}; choose a whole number from 1 to {MAX_MEMBERS}.")
        forecasts, about = self._run(sst, init, model, heat, provisional)
        return datasets.members(forecasts.distribution(model, index), index, count).assign_attrs(about)

    def forecast_field(
        self,
        sst: Sst | None = None,
        init: str | slice | None = None,
        *,
        heat: Any = None,
        provisional: Sst | None = None,
    ) -> xr.Dataset:
        """The blend's maps of the SST anomaly for leads 0 to 24. The parameters are those of `forecast`.

        Returns
        -------
        xarray.Dataset
            `sst_anomaly` in °C on (init, lead, lat, lon), and on (lead, lat, lon) the `correlation` of each cell's
            hindcasts. The grid is the record's if that is regular and no finer than 1°, and otherwise of 1°.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> field = model.forecast_field().sel(lead=6)
        >>> skilful = field.sst_anomaly.where(field.correlation >= 0.5)
        """
        if (maps := self._model.maps) is None:
            raise BadInput("This model is older than forecast maps. Fit it again, or run `ensocast train`.")
        forecasts, about = self._run(sst, init, "blend", heat, provisional)
        return datasets.fields(forecasts, maps).assign_attrs(about)

    def observed(self, sst: Sst | None = None, *, index: IndexName = "nino34") -> xr.DataArray:
        """The observed index, on the same base period as the forecasts.

        Parameters
        ----------
        sst : xarray.Dataset or xarray.DataArray, optional
            Monthly SST of the fitted product and grid. By default, the data that were given to `fit`, or for a model
            that was loaded its training months.
        index : str
            As for `forecast`.

        Returns
        -------
        xarray.DataArray
            The anomaly in °C along `time`, which holds the first day of each month.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> model.observed().sel(time="1997").size
        12
        """
        self._require(index)
        series = self._model.observed(self._record if sst is None else self._read(sst))[index]
        return xr.DataArray(series.values, {"time": datasets.dates(series.months)}, name=index, attrs={"units": "degC"})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as a folder in the artifact format, which every later release reads. It holds no pickle.

        Parameters
        ----------
        path : str or path
            A folder that does not exist yet, is empty, or holds a model that `save` wrote, which is replaced.

        Examples
        --------
        >>> sst = xr.open_dataset("sst.mnmean.nc")
        >>> ensocast.fit(sst, until="2010-12").save("my-model")
        >>> latest = ensocast.load("my-model").forecast(sst)
        """
        saved.save(Path(path), self._model, self._hints)

    def _run(
        self, sst: Sst | None, init: str | slice | None, model: ModelName, heat: Any, provisional: Sst | None
    ) -> tuple[Forecasts, dict[str, str]]:
        """The forecasts, and the attributes that say where the last of them came from."""
        fitted, record = self._model, self._read(sst)
        if heat is not None and not fitted.reads_heat:
            raise BadInput("This model was fitted without heat content. Pass `heat` to `fit` too.")
        carried = None if provisional is None else self._bridge(record, provisional)
        record = carried.record if carried else record
        first, last = self._inits(record, init)
        heat_content = self._heat if heat is None else heat_from(heat)
        forecasts = run_model(fitted, record, first, last, heat_content, carried.errors if carried else None)
        months = [format_month(month) for month in (carried.months if carried else ()) if month <= last]
        last_heat = forecasts.last_heat(-1) if model == "blend" else None
        return forecasts, {
            "kind": "provisional" if months else "issued",
            "base_period": fitted.base_period,
            "trained_until": format_month(fitted.trained_until),
            "product": fitted.ocean.product,
            "credit": products.credit(fitted.ocean.product),
            "provisional": " ".join([carried.product, *months]) if carried and months else "",
            "heat": "" if last_heat is None else format_month(last_heat),
            "model": model,
            "warnings": " ".join(forecasts.warnings(-1, model)),
        }

    def _bridge(self, record: Record, provisional: Sst) -> BridgedRecord | None:
        fresher, ocean = _read(provisional, Hints(), "provisional"), self._model.ocean
        return (
            bridge_record(record, prepare_fresher_product(fresher, ocean, record.last), ocean)
            if fresher.last > record.last
            else None
        )

    def _require(self, index: IndexName, model: ModelName = "blend") -> None:
        if model not in MODELS:
            raise BadInput(f"There is no model {model!r}. Choose from {', '.join(MODELS)}.")
        if index not in INDICES:
            raise BadInput(f"There is no index {index!r}. Choose from {', '.join(self._model.indices)}.")
        if index in covered_indices(self._model.ocean.grid, self._model.ocean.sea).keys() - self._model.indices:
            raise BadInput(f"This model is older than the index {index}. Fit it again, or run `ensocast train`.")
        if index not in self._model.indices:
            raise BadInput(not_covered(index))

    def _read(self, sst: Sst | None) -> Record:
        if sst is None:
            if self._record is None:
                raise BadInput("A model that was loaded holds no SST. Pass `sst`, with the 36 months to each init.")
            return self._record
        since = self._model.recipe.since
        try:
            return self._conformed(_read(sst, self._hints))
        except BadInput:
            if since is None:
                raise
            # As in fitting, a bad month before `since` stops nothing.
            return self._conformed(starting(_read(sst, self._hints, since=since), since))

    def _conformed(self, record: Record) -> Record:
        """Put a record on the fitted grid, and check it."""
        ocean = self._model.ocean
        if products.UNNAMED in (record.product, ocean.product):  # a DataArray has lost its file's attributes
            record = replace(record, product=ocean.product)
        return _checked(record.conform(ocean.product, ocean.grid), ocean.sea)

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
    delays: int = Recipe.delays,
    bandwidth: float | None = None,
    basis_size: int | None = None,
    eofs: int = Recipe.eofs,
    lim_lag: int = Recipe.lim_lag,
    variable: str | None = None,
    units: Units | None = None,
    time_stamp: TimeStamp | None = None,
    heat: Any = None,
    blend_since: str | None = None,
) -> FittedModel:
    """Fit the blend, KAF and the LIM on monthly sea-surface temperature. Nothing is written or downloaded.

    Parameters
    ----------
    sst : xarray.Dataset or xarray.DataArray
        At least 20 unbroken years of monthly SST, not anomalies, in °C or kelvin, on a regular or curvilinear grid that
        covers the tropical Indian and Pacific oceans. Axes may have any usual name, order and calendar.
    since, until : str or date, optional
        The first and last training month, such as "1950-01". By default, those of the data.
    base : str, optional
        The years of the anomalies' base period, such as "1981-2010". By default 1991-2020, or the last 30 whole years.
    delays : int
        KAF's Q: the months in a window.
    bandwidth, basis_size : optional
        KAF's ε and L. By default, hindcasts inside the training months choose them.
    eofs, lim_lag : int
        The LIM's number of EOFs, and its τ₀ in months.
    variable : str, optional
        The name of the SST in a Dataset, if it is not evident.
    units : {"celsius", "kelvin", "auto"}, optional
        The true units, if the label is wrong. With "auto" each month's values decide.
    time_stamp : {"within", "end"}, optional
        "end" if January's mean is stamped 1 February.
    heat : path, pandas.Series or xarray.DataArray, optional
        Monthly anomalies in °C of the upper 300 m at 180W–100W, such as CPC's heat_content_index.txt, for the blend.
    blend_since : str or date, optional
        The blend's first training month. For an observed product the default is 1950-01, or as much earlier as gives
        it 30 years; for any other it is `since`. A DataArray has lost the attributes that name its product, so pass
        the Dataset, or give this month.

    Returns
    -------
    FittedModel
        To forecast indices, seasons, sample paths and maps with.

    Raises
    ------
    EnsocastError
        If the data fail quality control, or a keyword is out of range. Where the message names a flag such as
        `--time-stamp`, pass the keyword of that name.

    Examples
    --------
    >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12", base="1981-2010")
    >>> latest = model.forecast()
    >>> latest.p_el_nino.sel(lead=6).item() <= 1
    True
    """
    hints = Hints(variable, units, time_stamp=time_stamp)
    first, last = (_month(month) if month else None for month in (since, until))
    base_years = parse_years(str(base)) if base else None
    blend_first = _month(blend_since) if blend_since else None
    recipe = Recipe(first, last, base_years, delays, bandwidth, basis_size, eofs, lim_lag, blend_first)
    record = _checked(starting(_read(sst, hints, since=first), first))
    heat_content = {} if heat is None else heat_from(heat)
    with one_blas_thread():
        model, _ = fit_model(record, recipe, heat_content)
    for message in heat_warnings(model, heat_content):
        warnings.warn(message, stacklevel=2)
    return FittedModel(model, record, hints, heat_content)


def load(path: str | os.PathLike[str]) -> FittedModel:
    """Read a model that `FittedModel.save` wrote, or an artifact's folder in a service's `models_store`.

    Parameters
    ----------
    path : str or path
        The folder. Every file in it is checked against its checksum.

    Returns
    -------
    FittedModel
        It holds no SST or heat content, so pass them to its methods. See `FittedModel.save` for an example.

    Raises
    ------
    EnsocastError
        If the folder is missing, damaged, or from a newer release.
    """
    model, hints = saved.load(Path(path))
    return FittedModel(model, None, hints, {})


def _read(sst: Sst, hints: Hints, argument: str = "sst", since: int | None = None) -> Record:
    if not isinstance(sst, Sst):
        raise BadInput(
            f"`{argument}` must be a Dataset or DataArray, as from xarray.open_dataset, not {type(sst).__name__}."
        )
    try:
        return from_xarray(sst, hints, since=since or 0)
    except BadInput as error:
        raise BadInput(f"`{argument}`: {error}") from error


def _month(value: object) -> int:
    """From text, or any kind of date."""
    return parse_month(str(np.asarray(value)))


def _checked(record: Record, ocean: Array | None = None) -> Record:
    for message in quality.check(record, ocean):
        warnings.warn(message, stacklevel=3)
    return record
