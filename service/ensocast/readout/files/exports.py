"""This module writes the API's response bodies as files: CSV, and NetCDF that follows the CF conventions.

Every file says where its numbers came from. A CSV repeats that on each row, so that files can be stacked, and a NetCDF
file has it in its global attributes. The layout of the NetCDF variables comes from `layouts`.
"""

import csv
import io
import re
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import month_of
from ensocast.common.terms import EVENTS, PHASES, QUANTILES
from ensocast.common.times import format_time
from ensocast.impacts.outlook import AMOUNT_QUANTILES
from ensocast.model.maps import Maps
from ensocast.readout.files import layouts
from ensocast.readout.schemas import (
    Forecast,
    Hindcast,
    Hindcasts,
    Impacts,
    Members,
    Observations,
    ObservedSeason,
    ObservedSeasons,
    Origin,
    Scenarios,
    SeasonTable,
)
from ensocast.sst.indices import INDICES
from ensocast.verification.hindcasts import COLUMNS

_NETCDF_LOCK = threading.Lock()  # netCDF4 crashes when two threads use it at once
_GRADES = ("weak", "moderate", "strong", "very_strong")
# A column for each bin of strength, coldest first. The middle one is `p_neutral`.
_STRENGTH_COLUMNS = (*(f"p_la_nina_{each}" for each in _GRADES[::-1]), None, *(f"p_el_nino_{each}" for each in _GRADES))
_TIME_ATTRIBUTES = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}


# CSV


def forecast_csv(forecast: Forecast) -> str:
    """Return a forecast, or one hindcast, with a row for each lead."""
    provenance = _revision_of(forecast) | _series_of(forecast) | _inputs_of(forecast)
    provenance["issued_at"] = format_time(forecast.issued_at)
    rows = []
    for lead in forecast.leads:
        row: dict[str, Any] = {"init": forecast.init, "lead": lead.lead, "month": lead.month, "value": lead.value}
        for level in QUANTILES:
            row[f"q{level:02d}"] = lead.quantiles[str(level)]
        for phase in PHASES:
            row[f"p_{phase}"] = getattr(lead.events, phase) if lead.events else None
        rows.append(row | provenance)
    return _write_csv(rows, columns=list(rows[0]))


def seasons_csv(table: SeasonTable) -> str:
    """Return a forecast's 3-month means with a row for each season. Each chance is of that one season's own mean."""
    provenance = _revision_of(table) | _series_of(table) | _inputs_of(table)
    provenance |= {"issued_at": format_time(table.issued_at), "skill_horizon": table.skill_horizon}
    rows = []
    for lead, season in enumerate(table.seasons, 1):
        row: dict[str, Any] = {"init": table.init, "lead": lead, "season": season.season, "month": season.month}
        row["value"] = season.value
        row |= {f"p_{phase}": getattr(season.categories, phase, None) for phase in PHASES}
        for place, name in enumerate(_STRENGTH_COLUMNS):
            if name:
                row[name] = season.strength[place].probability if season.strength else None
        rows.append(row | provenance)
    return _write_csv(rows, columns=list(rows[0]))


def scenarios_csv(scenarios: Scenarios) -> str:
    """Return joint paths with a row for each member and index, and a column for each month."""
    provenance = {"init": scenarios.init} | _revision_of(scenarios) | _series_of(scenarios) | _inputs_of(scenarios)
    del provenance["index"]
    rows = (
        {"member": member, "index": index} | dict(zip(scenarios.months, path, strict=True)) | provenance
        for member, paths in enumerate(zip(*scenarios.indices.values(), strict=True))
        for index, path in zip(scenarios.indices, paths, strict=True)
    )
    return _write_csv(rows, columns=["member", "index", *scenarios.months, *provenance])


def members_csv(paths: Members) -> str:
    """Return sample paths with a row for each member and a column for each month."""
    provenance = {"init": paths.init} | _revision_of(paths) | _series_of(paths) | _inputs_of(paths)
    rows = []
    for member, path in enumerate(paths.members):
        by_month = dict(zip(paths.months, path, strict=True))
        rows.append({"member": member} | by_month | provenance)
    return _write_csv(rows, columns=list(rows[0]))


def hindcasts_csv(table: Hindcasts) -> str:
    """Return hindcasts with a row for each init and lead, in the columns that `ensocast verify` writes."""
    return _write_csv(table.hindcasts, columns=COLUMNS)


def observations_csv(series: Observations) -> str:
    """Return an observed index with a row for each month."""
    provenance = _series_of(series)
    rows = [observation.model_dump() | provenance for observation in series.observations]
    return _write_csv(rows, columns=["month", "value", "sst", *provenance])


def observed_seasons_csv(series: ObservedSeasons) -> str:
    """Return the observed 3-month means with a row for each season."""
    provenance = _series_of(series)
    rows = [season.model_dump() | provenance for season in series.seasons]
    return _write_csv(rows, columns=[*ObservedSeason.model_fields, *provenance])


def impacts_csv(outlooks: Impacts) -> str:
    """Return a forecast's impacts with a row for each series."""
    provenance = {"init": outlooks.init} | _revision_of(outlooks) | _series_of(outlooks) | _inputs_of(outlooks)
    provenance.pop("units", None)  # These are the units of Niño 3.4, and not of the thresholds.
    rows = []
    for impact in outlooks.impacts:
        row: dict[str, Any] = {"name": _as_text(impact.name), "source": impact.source}
        row |= {"from": impact.from_, "to": impact.to}
        for third in ("below", "near", "above"):
            row[f"p_{third}"] = getattr(impact.probabilities, third) if impact.probabilities else None
        row["lower_threshold"], row["upper_threshold"] = impact.thresholds or (None, None)
        row["units"] = _as_text(impact.units or "")
        row |= {"correlation": impact.correlation, "years": impact.years}
        row |= {"summary": _as_text(impact.summary), "notes": " ".join(impact.notes), "credit": impact.credit}
        row |= provenance
        row |= {"group": _as_text(impact.group or ""), "signal": str(impact.signal).lower()}
        row |= {"skill": impact.skill, "skill_seasons": impact.skill_seasons, "months_known": impact.months_known}
        row |= {f"q{level:02d}": (impact.quantiles or {}).get(str(level)) for level in AMOUNT_QUANTILES}
        rows.append(row | {"chance": impact.chance})
    return _write_csv(rows, columns=list(rows[0]))


def backtest_csv(rows: list[dict[str, Any]]) -> str:
    """Return a series' past outlooks with a row for each season."""
    return _write_csv(rows, columns=list(rows[0]))


def _as_text(cell: str) -> str:
    """Put an apostrophe before whatever a spreadsheet could take for the start of a formula in a user's text.

    That may also follow a semicolon, since spreadsheets in many countries begin a new cell there.
    """
    return re.sub(r"""(^|;)(?=[\s"]*[-=+@])""", r"\1'", cell)


def _write_csv(rows: Iterable[dict[str, Any]], columns: Sequence[str]) -> str:
    """Return the given columns of the rows, under a header.

    The caller must pass a user's text through `_as_text`. A product's name needs no such care, because it must start
    with a letter or a digit.
    """
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


# NetCDF


def forecast_netcdf(forecast: Forecast) -> bytes:
    """Return a forecast, or one hindcast, on an `init` dimension of length one."""
    leads = forecast.leads
    means = [lead.value for lead in leads]
    quantiles = [list(lead.quantiles.values()) for lead in leads]
    probabilities = {}
    if leads[0].events:
        for phase in PHASES:
            by_lead = [getattr(lead.events, phase) for lead in leads]
            probabilities[phase] = np.array([by_lead])
    layout = layouts.monthly(
        forecast.index,
        inits=_month_numbers([forecast.init]),
        leads=np.array([lead.lead for lead in leads]),
        means=np.array([means]),
        quantiles=np.array([quantiles]),
        probabilities=probabilities,
    )
    if isinstance(forecast, Hindcast):
        observed = np.array([[lead.observed for lead in forecast.leads]], float)
        layout |= layouts.outcomes(observed, np.array([forecast.used_later_years]))
    return _write_netcdf(layout, _forecast_attributes(forecast))


def seasons_netcdf(table: SeasonTable) -> bytes:
    """Return a forecast's 3-month means on the dimensions `init` and `lead`, and their strengths on `bin` too."""
    means = np.array([[season.value for season in table.seasons]])
    strength = np.array([[[each.probability for each in season.strength or ()] for season in table.seasons]])
    layout = layouts.seasonal(table.index, _month_numbers([table.init]), means, strength if strength.size else None)
    return _write_netcdf(layout, _forecast_attributes(table))


def scenarios_netcdf(scenarios: Scenarios) -> bytes:
    """Return joint paths as a variable for each index, on the dimensions `init`, `member` and `lead`."""
    paths = {index: np.array([own]) for index, own in scenarios.indices.items()}
    attributes = _forecast_attributes(scenarios) | {"title": "ensocast scenarios", "index": " ".join(paths)}
    return _write_netcdf(layouts.scenarios(_month_numbers([scenarios.init]), paths), attributes)


def members_netcdf(paths: Members) -> bytes:
    """Return sample paths on the dimensions `init`, `member` and `lead`."""
    layout = layouts.members(paths.index, _month_numbers([paths.init]), np.array([paths.members]))
    return _write_netcdf(layout, _forecast_attributes(paths))


def field_netcdf(origin: Origin, maps: Maps, anomalies: Array) -> bytes:
    """Return the SST `anomalies` [lead, lat, lon], in °C, of the forecast that `origin` describes."""
    anomalies = anomalies[np.newaxis].astype(np.float32)  # single precision, like the correlation, halves the file
    layout = layouts.field(_month_numbers([origin.init]), maps, anomalies)
    attributes = _forecast_attributes(origin) | {"title": "ensocast SST anomaly", "index": "none"}
    return _write_netcdf(layout, attributes)


def hindcasts_netcdf(table: Hindcasts) -> bytes:
    """Return hindcasts on the dimensions `init` and `lead`, with NaN for an outcome that is not known."""
    rows = table.hindcasts
    inits, init_positions = np.unique([row["init"] for row in rows], return_inverse=True)
    leads, lead_positions = np.unique([row["lead"] for row in rows], return_inverse=True)

    def by_init_and_lead(column: str) -> Array:
        values = np.full((len(inits), len(leads)), np.nan)
        values[init_positions, lead_positions] = np.array([row[column] for row in rows], float)
        return values

    events = EVENTS if INDICES[table.index].phases else ()
    layout = layouts.monthly(
        table.index,
        inits=_month_numbers(inits),
        leads=leads,
        means=by_init_and_lead("value"),
        quantiles=np.dstack([by_init_and_lead(f"q{level:02d}") for level in QUANTILES]),
        probabilities={event: by_init_and_lead(f"p_{event}") for event in events},
    )
    used_later_years = np.nanmax(by_init_and_lead("used_later_years"), axis=1)  # it is the same at every lead
    layout |= layouts.outcomes(by_init_and_lead("observed"), used_later_years)
    made_by = {"kind": table.kind, "model": table.model, "artifact": table.artifact.id, "method": table.method}
    return _write_netcdf(layout, _common_attributes(table) | made_by)


def observations_netcdf(series: Observations) -> bytes:
    """Return an observed index on the dimension `time`."""
    months = _month_numbers(observation.month for observation in series.observations)
    anomalies = np.array([observation.value for observation in series.observations])
    layout = layouts.observations(series.index, months, anomalies)
    return _write_netcdf(layout, _common_attributes(series))


def observed_seasons_netcdf(series: ObservedSeasons) -> bytes:
    """Return the observed 3-month means on the dimension `time`, which holds their centre months."""
    months = _month_numbers(season.month for season in series.seasons)
    layout = layouts.observations(series.index, months, np.array([season.value for season in series.seasons]))
    codes = {"la_nina": -1.0, "neutral": 0.0, "el_nino": 1.0, None: np.nan}
    for name in ("category", "event"):
        values = np.array([codes[getattr(season, name)] for season in series.seasons])
        meaning = f"{name} of the season: -1 for La Nina, 0 for neutral, 1 for El Nino, and NaN if it has none yet"
        layout[name] = layouts.Variable(("time",), values, {"long_name": meaning})
    return _write_netcdf(layout, _common_attributes(series))


def _month_numbers(months: Iterable[str]) -> Array:
    """Return the integers of `common.months` for a response's months, whose years may have five digits."""
    numbers = []
    for text in months:
        year, month = text.split("-")
        numbers.append(month_of(int(year), int(month)))
    return np.array(numbers, int)


def _write_netcdf(layout: layouts.Variables, attributes: dict[str, Any]) -> bytes:
    """Return a layout's variables, with these global attributes, as the bytes of a NetCDF-3 file."""
    import netCDF4  # here, to keep it out of an idle server

    with _NETCDF_LOCK:
        file = netCDF4.Dataset("export.nc", "w", format="NETCDF3_64BIT_OFFSET", memory=1)  # nothing is written to disk
        file.setncatts(attributes)
        for name, variable in layout.items():
            dimensions, values, variable_attributes = _in_netcdf3_types(variable)
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            fill_value = np.nan if values.ndim > 1 else None  # coordinates and observations have no missing values
            stored = file.createVariable(name, values.dtype, dimensions, fill_value=fill_value)
            stored.setncatts(variable_attributes)
            stored[:] = values
        return bytes(file.close())


def _in_netcdf3_types(variable: layouts.Variable) -> layouts.Variable:
    """Return a variable with dates as days since 1970 and 64-bit integers as 32-bit, since NetCDF-3 has neither."""
    dimensions, values, attributes = variable
    if np.issubdtype(values.dtype, np.datetime64):
        days = values.astype("datetime64[D]").astype(float)
        return layouts.Variable(dimensions, days, {**attributes, **_TIME_ATTRIBUTES})
    if values.dtype == np.int64:
        return layouts.Variable(dimensions, values.astype(np.int32), attributes)
    return variable


# Where the numbers came from, as columns of a CSV and as global attributes of a NetCDF file


def _common_attributes(body: Origin | Observations | ObservedSeasons | Hindcasts) -> dict[str, Any]:
    """Return the global attributes that every NetCDF file has."""
    title = f"ensocast {INDICES[body.index].label}"
    return {"Conventions": "CF-1.8", "title": title, "credit": body.data.credit} | _series_of(body)


def _forecast_attributes(origin: Origin) -> dict[str, Any]:
    """Return the global attributes of a NetCDF file that holds one forecast."""
    issue = {"issued_at": origin.issued_at.isoformat(), "warnings": " ".join(origin.warnings)}
    return _common_attributes(origin) | _revision_of(origin) | issue | _inputs_of(origin)


def _series_of(body: Origin | Observations | ObservedSeasons | Hindcasts) -> dict[str, Any]:
    """Say which index the numbers are, and which SST record they come from."""
    return {
        "index": body.index,
        "units": body.units,
        "base_period": body.base_period,
        "product": body.data.product,
        "starter": str(body.data.starter).lower(),
        "stale": str(body.data.stale).lower(),
    }


def _revision_of(origin: Origin) -> dict[str, Any]:
    """Say which model and artifact made a forecast, and which revision it is."""
    return {"model": origin.model, "revision": origin.revision, "artifact": origin.artifact.id}


def _inputs_of(origin: Origin) -> dict[str, Any]:
    """Say which kind of forecast this is, and which provisional months and heat content it read."""
    provisional = origin.data.provisional
    product_and_months = [provisional.product, *provisional.months] if provisional else []
    return {"kind": origin.kind, "provisional": " ".join(product_and_months), "heat": origin.data.heat or ""}
