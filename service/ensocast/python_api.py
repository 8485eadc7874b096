"""This module is the Python API: it fits and forecasts from xarray objects, with no server or database.

`fit` and `load` return a `FittedModel`, whose methods make the forecasts. docs/python.md is the guide for users, and
`model.standalone` does the work.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ensocast.common.arrays import one_blas_thread
from ensocast.common.months import format_month, parse_years
from ensocast.common.terms import MAX_MEMBERS, Hints, ModelName, Recipe, TimeStamp, Units
from ensocast.errors import BadInput
from ensocast.heat.reading import heat_from
from ensocast.impacts.in_memory import impacts_from_model, is_data_frame, own_series_in, read_and_warn
from ensocast.impacts.outlook import between
from ensocast.impacts.own_series import parse_normal
from ensocast.model import eigenfunctions
from ensocast.model.artifact import saved
from ensocast.model.periods import starting
from ensocast.model.standalone import Sst, Standalone, as_month, check_and_fit, is_given, read_sst, warn
from ensocast.readout.files import datasets, layouts
from ensocast.series.entries import request_of
from ensocast.series.report import describe
from ensocast.sst import products
from ensocast.sst.indices import IndexName


@dataclass(frozen=True, repr=False)
class FittedModel:
    """A fitted model holds the three forecast methods, trained on one record of SST. `fit` and `load` return one.

    The methods are kernel analog forecasting (KAF), the linear inverse model (LIM), and the blend, which is the
    default. A fitted model never changes: `forecast` can start from later months without fitting again, and `observed`
    gives the index to verify the forecasts against.
    """

    _fitted: Standalone

    def __repr__(self) -> str:
        product = self._fitted.model.ocean.product
        trained_until = format_month(self._fitted.model.trained_until)
        return f"<FittedModel of {product}, trained until {trained_until}>"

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
            Monthly SST of the fitted product and grid, which holds the 36 months up to each init. By default, the data
            that were given to `fit`.
        init : str, date or slice, optional
            The last observed month, such as "2015-06", or an inclusive slice of months. By default, the last month of
            the data. An init cannot be earlier than the last training month.
        model : {"blend", "kaf", "lim"}
            The blend is the most skilful. The other two are those of Wang, Slawinska and Giannakis (2020).
        index : str
            "nino34", or another index that the record covers: "relative_nino34", "nino12", "nino3",
            "nino4" or "dmi". The last four have no event probabilities.
        heat : path, pandas.Series or xarray.DataArray, optional
            Monthly heat content, for a model that was fitted with it. By default, the series that was given to `fit`.
            A forecast never reads a value from after its init. If the init's own value is missing, the blend
            estimates it from the SST.
        provisional : xarray.Dataset or xarray.DataArray, optional
            SST of another product that is more up to date, on any grid. It must also hold at least the last 24 months
            of `sst`. Up to six of its later months are adjusted to match `sst` and appended to it, and the default init
            is then the last of them.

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
        distribution, attributes = self._fitted.distribution(sst, init, model, index, heat, provisional)
        return datasets.monthly(distribution, index).assign_attrs(attributes)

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
        distribution, attributes = self._fitted.distribution(sst, init, model, index, heat, provisional)
        return datasets.seasonal(distribution, index).assign_attrs(attributes)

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
        """Draw sample paths, like the members of an ensemble, from the distribution behind `forecast`.

        The same call always gives the same paths. The paths of different indices move in lockstep, so to join them use
        `forecast_scenarios`. The other parameters are those of `forecast`.

        Parameters
        ----------
        count : int
            The number of paths, from 1 to 5,000. A smaller count gives the first paths of a larger one.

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
        _require_count(count)
        distribution, attributes = self._fitted.distribution(sst, init, model, index, heat, provisional)
        return datasets.members(distribution, index, count).assign_attrs(attributes)

    def forecast_scenarios(
        self,
        sst: Sst | None = None,
        *,
        init: str | slice | None = None,
        model: ModelName = "blend",
        heat: Any = None,
        provisional: Sst | None = None,
        count: int = 100,
    ) -> xr.Dataset:
        """Draw joint paths of all the indices, which correlate as the errors of their hindcasts do.

        Those of Niño 3.4 are its `forecast_members`, and the parameters are as there.

        Returns
        -------
        xarray.Dataset
            On (init, member, lead): the anomaly in °C of each index, under its name.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> paths = model.forecast_scenarios(count=1000).sel(lead=6)
        >>> both = ((paths.nino34 > 0.5) & (paths.nino12 > 0.5)).mean("member")
        """
        _require_count(count)
        inits, paths, attributes = self._fitted.scenarios(sst, init, model, heat, provisional, count)
        return xr.Dataset(layouts.scenarios(inits, paths)).assign_attrs(attributes)

    def forecast_field(
        self,
        sst: Sst | None = None,
        init: str | slice | None = None,
        *,
        heat: Any = None,
        provisional: Sst | None = None,
    ) -> xr.Dataset:
        """Forecast maps of the SST anomaly with the blend, for leads 0 to 24. The parameters are those of `forecast`.

        Returns
        -------
        xarray.Dataset
            `sst_anomaly` in °C on (init, lead, lat, lon), and on (lead, lat, lon) the `correlation` of each cell's
            hindcasts with the observations. `correlation_detrended` is the same without the warming trend, and is the
            better measure of skill; a model of release 1.1.0 lacks it. The grid is the record's own if that is regular
            and no finer than 1°. Otherwise it is a regular grid of 1°.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> field = model.forecast_field().sel(lead=6)
        >>> skilful = field.sst_anomaly.where(field.correlation_detrended >= 0.5)
        """
        maps = self._fitted.model.maps
        if maps is None:
            raise BadInput(
                "This model is older than forecast maps: the release that fitted it did not make them. "
                "Fit it again, or run `ensocast train`."
            )
        forecasts, attributes = self._fitted.run(sst, init, "blend", heat, provisional)
        return datasets.fields(forecasts, maps).assign_attrs(attributes)

    def forecast_impact(
        self,
        series: Any,
        *,
        season: str,
        sst: Sst | None = None,
        init: str | slice | None = None,
        heat: Any = None,
        column: str | None = None,
        where: dict[str, str] | None = None,
        sheet: str | None = None,
        daily: str | None = None,
        missing: Any = None,
        year_starts: str | int | None = None,
        time: str | Sequence[str] | None = None,
        time_stamp: TimeStamp | None = None,
        total: bool = False,
        normal: str | None = None,
        above: float | None = None,
        below: float | None = None,
    ) -> xr.Dataset:
        """Forecast the next season of a series: the chances of its lowest, middle and highest third, and its amounts.

        The next season is the first that has not ended at the init, and only seasons that have ended are learned from.
        Its own months count up to the init. The blend gives the forecast of Niño 3.4. `sst`, `init` and `heat` are as
        for `forecast`.

        Parameters
        ----------
        series : path, pandas.Series, pandas.DataFrame or xarray.DataArray
            Monthly or yearly values in any units, with at least 20 seasons. An object is indexed by times, periods,
            months as text, or years. A yearly value belongs to the year in which its season ends. Each column of a
            DataFrame is a series, and the result then has the dimension `series`. A column that can have no outlook
            gets NaN, and its `notes` say why.
        season : str
            1 to 12 months, such as "Jan-Mar", "12-2", "DJF" or "Aug".
        column, where, sheet, daily, missing, year_starts, time, time_stamp : optional
            How to read the series, as for `ensocast.read_series`.
        total : bool
            Whether amounts are totals over the season's months, and not means.
        normal : str, optional
            The years whose thirds are wanted, such as "1991-2020". By default the thirds are about the series' trend.
        above, below : float, optional
            Amounts in the series' units. The result then has the `chance` of passing one, or of lying between both.

        Returns
        -------
        xarray.Dataset
            `probability` on (init, category), in the order below, near, above, and beside it the `usual` chances.
            `thresholds` on (init, edge) has the two edges between the thirds, and `quantiles` on (init, quantile) the
            amounts at 5, 25, 50, 75 and 95%. On (init): the `correlation` with Niño 3.4, the number of `years` behind
            it, `months_known`, the `skill` of past outlooks (NaN if it cannot be measured) and `skill_seasons`, and
            the coordinates `season_from` and `season_to`. `summary` says each outlook in a sentence, and `notes` says
            what to keep in mind about it.

        Raises
        ------
        EnsocastError
            If the series cannot be read, has too few seasons, or has too many equal values to have thirds.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> outlook = model.forecast_impact(model.observed(index="nino3"), season="DJF", init="2015-09")
        >>> outlook.probability.shape
        (1, 3)
        """
        request = request_of(
            column=column,
            where=where,
            season=str(season),
            sheet=sheet,
            daily=daily,
            missing=missing,
            year_starts=year_starts,
            time=time,
            time_stamp=time_stamp,
        )
        network = own_series_in(series, request, is_total=total, normal=parse_normal(str(normal)) if normal else None)
        inits, outlooks, attributes = impacts_from_model(self._fitted, network, sst, init, heat, between(above, below))
        dataset = datasets.impacts(inits, network, outlooks, by_series=is_data_frame(series))
        return dataset.assign_attrs(attributes, season=str(request.season))

    def observed(self, sst: Sst | None = None, *, index: IndexName = "nino34") -> xr.DataArray:
        """Return the observed index, as anomalies from the same base period as the forecasts.

        Parameters
        ----------
        sst : xarray.Dataset or xarray.DataArray, optional
            Monthly SST of the fitted product and grid. By default, the data that were given to `fit`. A model that
            was loaded gives the index in its training months by default.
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
        self._fitted.require_available(index)
        record = self._fitted.record if sst is None else self._fitted.record_from(sst)
        series = self._fitted.model.observed(record)[index]
        time = datasets.dates(series.months)
        return xr.DataArray(series.values, {"time": time}, name=index, attrs={"units": "degC"})

    def eigenfunctions(self, sst: Sst | None = None) -> xr.Dataset:
        """Return the kernel eigenfunctions on which the paper's KAF is built, as time series.

        A month's values describe the Indo-Pacific SST of the `delays` months that end on it, and read no later month.
        The training states end 29 months before training does, since KAF must know what followed each. Later months
        come by the Nyström extension, as the init of a forecast does.

        Parameters
        ----------
        sst : xarray.Dataset or xarray.DataArray, optional
            Unbroken monthly SST of the fitted product and grid. The eigenfunctions are extended to each of its months
            but the first `delays`. By default, the data that were given to `fit`. A model that was loaded gives its
            training months by default.

        Returns
        -------
        xarray.Dataset
            `eigenfunction` on (time, mode), and `eigenvalue` on (mode), largest first. Mode 0 is constant, and each
            mode's sign is arbitrary. The modes are orthonormal under the coordinate `measure` on (time), which sums to
            1 over the training states and is 0 in other months.

        Examples
        --------
        >>> model = ensocast.fit(xr.open_dataset("sst.mnmean.nc"), until="2010-12")
        >>> model.eigenfunctions().eigenfunction.sel(time="2012", mode=[1, 2]).shape
        (12, 2)
        """
        if sst is None:
            modes = eigenfunctions.from_training_on(self._fitted.model, self._fitted.record)
        else:
            modes = eigenfunctions.extended_to(self._fitted.model, self._fitted.record_from(sst))
        product = self._fitted.model.ocean.product
        attributes = {
            "delays": self._fitted.model.library.delays,
            "bandwidth": self._fitted.model.kaf.basis.bandwidth,
            "trained_until": format_month(self._fitted.model.trained_until),
            "product": product,
            "credit": products.credit(product),
        }
        return datasets.eigenfunctions(modes).assign_attrs(attributes)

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
        saved.save(Path(path), self._fitted.model, self._fitted.hints)


def fit(
    sst: Sst,
    *,
    since: str | None = None,
    until: str | None = None,
    base: str | None = None,
    delays: int | None = None,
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
    delays : int, optional
        KAF's Q: the number of months in its one delay window, which is 12 in the paper. By default KAF is the mean over
        windows of 3, 12 and 24 months.
    bandwidth, basis_size : optional
        KAF's kernel bandwidth ε and its number of eigenfunctions L. By default, hindcasts inside the training months
        choose them, or several windows on a century of data take the paper's.
    eofs, lim_lag : int
        The LIM's number of EOFs, and the lag τ₀ in months at which it is fitted.
    variable : str, optional
        The name of the SST in a Dataset, if it is not evident.
    units : {"celsius", "kelvin", "auto"}, optional
        The true units, if the label is wrong. With "auto" each month's values decide.
    time_stamp : {"within", "end"}, optional
        "end" if January's mean is stamped 1 February.
    heat : path, pandas.Series or xarray.DataArray, optional
        Ocean heat content for the blend: monthly temperature anomalies in °C of the upper 300 m of the equatorial
        Pacific at 180W–100W, such as CPC's heat_content_index.txt.
    blend_since : str or date, optional
        The blend's first training month. For an observed product the default is 1950-01, or as much earlier as gives
        it 30 years; for any other it is `since`. A DataArray has lost the attributes that name its product, so pass
        the Dataset, or give this month.

    Returns
    -------
    FittedModel
        Its methods forecast indices, seasons, sample paths and maps.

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
    hints = Hints(variable=variable, units=units, time_stamp=time_stamp)
    recipe = Recipe(
        since=as_month(since) if is_given(since) else None,
        until=as_month(until) if is_given(until) else None,
        base=parse_years(str(base)) if base else None,
        delays=delays,
        bandwidth=bandwidth,
        basis_size=basis_size,
        eofs=eofs,
        lim_lag=lim_lag,
        blend_since=as_month(blend_since) if is_given(blend_since) else None,
    )
    record = starting(read_sst(sst, hints, since=recipe.since), recipe.since)
    heat_content = {} if heat is None else heat_from(heat)
    with one_blas_thread():
        fitted = check_and_fit(record, recipe, heat_content)
    warn(*fitted.warnings)
    return FittedModel(Standalone(fitted.model, fitted.record, hints, heat_content))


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
    return FittedModel(Standalone(model, None, hints, {}))


def read_series(
    path: Any,
    *,
    column: str | None = None,
    where: dict[str, str] | None = None,
    season: str | None = None,
    sheet: str | None = None,
    daily: str | None = None,
    missing: Any = None,
    year_starts: str | int | None = None,
    time: str | Sequence[str] | None = None,
    time_stamp: TimeStamp | None = None,
) -> Any:
    """Read a series as `ensocast impacts add` and `FittedModel.forecast_impact` would.

    Parameters
    ----------
    path : str or path
        A table of text, a workbook or a NetCDF file, with a value for each day, month or year.
    column, where : optional
        For a file that holds several series: the column or variable to read, and the value that other columns must
        have, such as {"SUBDIVISION": "Kerala"}.
    season : str, optional
        Such as "Dec-Feb". It matters only for one value a year that is dated in the year before its season ends.
    sheet : str, optional
        The sheet of a workbook, if several hold a series.
    daily : {"sum", "mean"}, optional
        How days become months. A sum needs every day. A mean allows 10 missing days, but not 5 in a row.
    missing : number, str or list of those, optional
        Marks for a missing value. With "none", no number is taken for one.
    year_starts : str or int, optional
        The month in which the table's years begin, if they are named for the year in which they end.
    time : str or list of str, optional
        The column of dates, or those of the year, the month and any day, where the headings do not tell.
    time_stamp : {"within", "end"}, optional
        For NetCDF: "end" if January's mean is stamped 1 February.

    Returns
    -------
    pandas.Series
        The values in time order, indexed by monthly periods or by years. Missing ones are left out. `attrs["report"]`
        says which sheet and columns were read, the span and range, and how many values were missing and why.

    Raises
    ------
    EnsocastError
        If the file cannot be read, or could be read in two ways. Where the message names a flag such as
        `--year-starts`, pass the keyword of that name.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("rain.csv").write_text("date,rain\\n2020-01,31.5\\n2020-02,8888\\n2020-03,12")
    >>> ensocast.read_series("rain.csv", missing=8888).tolist()
    [31.5, 12.0]
    """
    request = request_of(
        column=column,
        where=where,
        season=season,
        sheet=sheet,
        daily=daily,
        missing=missing,
        year_starts=year_starts,
        time=time,
        time_stamp=time_stamp,
    )
    series = read_and_warn(path, request)
    source = Path(path).name if isinstance(path, str | os.PathLike) else "the series"
    return datasets.series(series, "\n".join(describe(series, source, request)))


def _require_count(count: int) -> None:
    if not (isinstance(count, int | np.integer) and 1 <= count <= MAX_MEMBERS):
        raise BadInput(f"`count` is {count!r}; choose a whole number from 1 to {MAX_MEMBERS}.")
