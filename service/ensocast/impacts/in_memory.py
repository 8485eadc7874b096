"""This module gives outlooks from a model and series that are in memory, with no store, for the Python API."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ensocast.common.arrays import Array
from ensocast.errors import BadInput
from ensocast.impacts.backtest import PastForecasts, ranked_probability_scores, with_skill
from ensocast.impacts.outlook import Between, ImpactOutlook, Nino34Forecast, Nino34History
from ensocast.impacts.own_series import OwnSeries, cut_into_seasons
from ensocast.model.standalone import Sst, Standalone, warn
from ensocast.series.dates import named_month
from ensocast.series.entries import Request
from ensocast.series.reading import Series, read_table, series_from_object

Network = dict[Any, OwnSeries | str]  # by a DataFrame's columns. One that cannot be read has the reason instead.


def is_data_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "iloc")


def read_and_warn(source: Any, request: Request, name: str | None = None) -> Series:
    """Read a user's series from a file or an object, and pass on any warnings about how it was read."""
    is_file = isinstance(source, str | os.PathLike)
    series = read_table(Path(source), request) if is_file else series_from_object(source, request, name or "The series")
    warn(*(f"{name}: {warning}" if name else warning for warning in series.warnings))
    return series


def own_series_in(source: Any, request: Request, is_total: bool, normal: tuple[int, int] | None) -> Network:
    """Read one series, or each column of a DataFrame, and cut it into the request's season."""
    season = request.season
    assert season

    def cut(series: Series, name: str) -> OwnSeries:
        first_year, values = cut_into_seasons(series.values, series.is_yearly, season)
        own = OwnSeries(name, name, "", season, series.is_yearly, first_year, values, is_total, normal)
        if problem := own.problem_with_normal():
            raise BadInput(problem)
        return own

    if not is_data_frame(source):
        return {None: cut(read_and_warn(source, request), "The series")}
    if source.columns.has_duplicates or source.columns.empty:
        raise BadInput("The DataFrame must have a column for each series, and no two of the same name.")
    if len({named_month(str(label)) for label in source.columns} - {None}) == 12:
        raise BadInput(
            "The DataFrame's columns are months, and not series. Pass a Series by month, or the file's path."
        )
    network: Network = {}
    for label in source.columns:
        try:
            network[label] = cut(read_and_warn(source[label], request, str(label)), str(label))
        except BadInput as reason:
            network[label] = str(reason)
    return network


def impacts_from_model(
    fitted: Standalone, network: Network, sst: Sst | None, init: str | slice | None, heat: Any, asked: Between | None
) -> tuple[Array, list[list[ImpactOutlook | str]], dict[str, str]]:
    """Return the inits, the outlooks [series, init] or why there is none, and the attributes of the forecast.

    Raise BadInput unless some series has an outlook from every init.
    """
    distribution, attributes = fitted.distribution(sst, init, "blend", "nino34", heat, provisional=None)
    history = Nino34History(fitted.nino34_by_month(sst), attributes["product"])
    readable = [series for series in network.values() if isinstance(series, OwnSeries)]
    by_init = [
        Nino34Forecast(distribution, row, history).for_series(readable, asked) for row in range(len(distribution.inits))
    ]
    of_readable = zip(*by_init, strict=True)

    hindcasts = fitted.model.nino34_hindcasts
    past = PastForecasts(hindcasts.held_out(), history) if hindcasts else None
    outlooks: list[list[ImpactOutlook | str]] = [
        [series] * len(by_init) if isinstance(series, str) else _with_skill(next(of_readable), series, past)
        for series in network.values()
    ]

    reasons = [next((each for each in own if isinstance(each, str)), None) for own in outlooks]
    if all(reasons):
        raise BadInput(reasons[0])
    warn(*(f"{label} has no outlook. {reason}" for label, reason in zip(network, reasons, strict=True) if reason))
    return distribution.inits, outlooks, attributes


def _with_skill(
    outlooks: Sequence[ImpactOutlook | str], series: OwnSeries, past: PastForecasts | None
) -> list[ImpactOutlook | str]:
    scores = ranked_probability_scores(past.cases(series, with_quantiles=False) if past else [])
    return [outlook if isinstance(outlook, str) else with_skill(outlook, scores) for outlook in outlooks]
