"""Forecasts, sample paths, hindcasts, maps and observations as CSV and as CF NetCDF."""

import csv
import io
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import CF_ATTRIBUTES, EVENTS, PHASES, QUANTILES
from ensocast.model.maps import Maps
from ensocast.readout.schemas import Forecast, Hindcasts, Members, Observations, Origin
from ensocast.sst.indices import INDICES
from ensocast.verification.hindcasts import COLUMNS

_NETCDF_LOCK = threading.Lock()  # the library crashes when two threads use it at once
_TIME = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
Variable = tuple[tuple[str, ...], Any, Mapping[str, str]]  # dimensions, values, attributes


def forecast_csv(forecast: Forecast) -> str:
    """One row a lead, each with its provenance, so that files can be stacked."""
    return _csv(
        {
            "init": forecast.init,
            "lead": lead.lead,
            "month": lead.month,
            "value": lead.value,
            **{f"q{level:02d}": lead.quantiles[str(level)] for level in QUANTILES},
            **{f"p_{phase}": getattr(lead.events, phase, None) for phase in PHASES},
            "model": forecast.model,
            "revision": forecast.revision,
            "artifact": forecast.artifact.id,
            **_provenance(forecast),
            **_inputs(forecast),
        }
        for lead in forecast.leads
    )


def observations_csv(series: Observations) -> str:
    shared = _provenance(series)
    return _csv((row.model_dump() | shared for row in series.observations), ["month", "value", "sst", *shared])


def members_csv(paths: Members) -> str:
    """One row a member, and a column a month."""
    shared = {"init": paths.init, "model": paths.model, "revision": paths.revision, "artifact": paths.artifact.id}
    shared |= _provenance(paths) | _inputs(paths)
    return _csv(
        {"member": n, **dict(zip(paths.months, path, strict=True))} | shared for n, path in enumerate(paths.members)
    )


def hindcasts_csv(table: Hindcasts) -> str:
    return _csv(table.hindcasts, list(COLUMNS))


def members_netcdf(paths: Members) -> bytes:
    axes = {"member": len(paths.members), "lead": len(paths.months)}
    variables = _on_init(paths, {name: ((name,), np.arange(size, dtype=np.int32)) for name, size in axes.items()})
    variables[paths.index] = ("init", *axes), [paths.members], _index_attributes(paths)
    return _netcdf(variables, paths, _origin(paths))


def hindcasts_netcdf(table: Hindcasts) -> bytes:
    """On `init` and `lead`, with NaN where there is no case."""
    rows, axes = table.hindcasts, ("init", "lead")
    (inits, at_init), (leads, at_lead) = (np.unique([row[name] for row in rows], return_inverse=True) for name in axes)

    def laid_out(column: str) -> Array:
        values = np.full((len(inits), len(leads)), np.nan)
        values[at_init, at_lead] = np.array([row[column] for row in rows], float)
        return values

    later = np.nanmax(laid_out("used_later_years"), axis=1).astype(np.int8)
    variables: dict[str, Variable] = {
        "init": (("init",), list(map(_days, inits)), CF_ATTRIBUTES["init"] | _TIME),
        "lead": (("lead",), leads.astype(np.int32), CF_ATTRIBUTES["lead"]),
        "quantile": (("quantile",), np.array(QUANTILES) / 100, CF_ATTRIBUTES["quantile"]),
        table.index: (axes, laid_out("value"), _index_attributes(table)),
        "observed": (axes, laid_out("observed"), {"long_name": "observed anomaly", "units": table.units}),
        "quantiles": (
            (*axes, "quantile"),
            np.dstack([laid_out(f"q{q:02d}") for q in QUANTILES]),
            CF_ATTRIBUTES["quantiles"],
        ),
        "used_later_years": (("init",), later, {"long_name": "whether the fit had months after the init"}),
    }
    if INDICES[table.index].phases:
        variables |= {f"p_{event}": (axes, laid_out(f"p_{event}"), CF_ATTRIBUTES[f"p_{event}"]) for event in EVENTS}
    about = {"kind": table.kind, "model": table.model, "artifact": table.artifact.id, "method": table.method}
    return _netcdf(variables, table, about)


def forecast_netcdf(forecast: Forecast) -> bytes:
    leads, axes = forecast.leads, ("init", "lead")
    arrays: dict[str, tuple[tuple[str, ...], Any]] = {
        "lead": (("lead",), np.array([lead.lead for lead in leads], np.int32)),
        "quantile": (("quantile",), np.array(QUANTILES) / 100),
        "quantiles": ((*axes, "quantile"), [[list(lead.quantiles.values()) for lead in leads]]),
        **{
            f"p_{phase}": (axes, [[getattr(lead.events, phase) for lead in leads]])
            for phase in PHASES
            if leads[0].events
        },
    }
    variables = _on_init(forecast, arrays)
    variables[forecast.index] = axes, [[lead.value for lead in leads]], _index_attributes(forecast)
    return _netcdf(variables, forecast, _origin(forecast))


def field_netcdf(forecast: Origin, maps: Maps, anomalies: Array) -> bytes:
    """`anomalies` are [lead, lat, lon], and `forecast` says where they came from."""
    arrays = {
        "lead": (("lead",), np.arange(len(anomalies), dtype=np.int32)),
        "lat": (("lat",), maps.lat),
        "lon": (("lon",), maps.lon),
        "sst_anomaly": (("init", "lead", "lat", "lon"), anomalies[None].astype(np.float32)),
        "correlation": (("lead", "lat", "lon"), maps.spread_out(maps.correlation).astype(np.float32)),
    }
    about = _origin(forecast) | {"title": "ensocast SST anomaly", "index": "none"}
    return _netcdf(_on_init(forecast, arrays), forecast, about)


def observations_netcdf(series: Observations) -> bytes:
    rows = series.observations
    variables: dict[str, Variable] = {
        "time": (("time",), [_days(row.month) for row in rows], {"standard_name": "time"} | _TIME),
        series.index: (("time",), [row.value for row in rows], _index_attributes(series)),
    }
    return _netcdf(variables, series, {})


def _provenance(body: Origin | Observations | Hindcasts) -> dict[str, str]:
    return {
        "index": body.index,
        "units": body.units,
        "base_period": body.base_period,
        "product": body.data.product,
        "starter": str(body.data.starter).lower(),
        "stale": str(body.data.stale).lower(),
    }


def _on_init(forecast: Origin, arrays: Mapping[str, tuple[tuple[str, ...], Any]]) -> dict[str, Variable]:
    init: dict[str, Variable] = {"init": (("init",), [_days(forecast.init)], CF_ATTRIBUTES["init"] | _TIME)}
    return init | {name: (dims, values, CF_ATTRIBUTES[name]) for name, (dims, values) in arrays.items()}


def _origin(forecast: Origin) -> dict[str, Any]:
    origin = {"model": forecast.model, "revision": forecast.revision, "artifact": forecast.artifact.id}
    return (
        origin
        | {"issued_at": forecast.issued_at.isoformat(), "warnings": " ".join(forecast.warnings)}
        | _inputs(forecast)
    )


def _inputs(forecast: Origin) -> dict[str, str]:
    bridge = forecast.data.provisional
    months = " ".join([bridge.product, *bridge.months]) if bridge else ""
    return {"kind": forecast.kind, "provisional": months, "heat": forecast.data.heat or ""}


def _csv(rows: Iterable[dict[str, Any]], columns: list[str] | None = None) -> str:
    """No cell can pass for a formula: the only text from files is the product, which starts with a letter or digit."""
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, columns or list(rows[0]), extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _index_attributes(body: Origin | Observations | Hindcasts) -> dict[str, str]:
    return {"long_name": f"{INDICES[body.index].label} anomaly", "units": body.units}


def _days(month: str) -> float:
    return float(np.datetime64(month, "D").astype(int))


def _netcdf(
    variables: dict[str, Variable], body: Origin | Observations | Hindcasts, attributes: dict[str, Any]
) -> bytes:
    import netCDF4

    with _NETCDF_LOCK:
        dataset = netCDF4.Dataset("export.nc", "w", format="NETCDF3_64BIT_OFFSET", memory=1)
        about = {"Conventions": "CF-1.8", "title": f"ensocast {INDICES[body.index].label}", "credit": body.data.credit}
        dataset.setncatts(about | _provenance(body) | attributes)
        for name, (dims, values, labels) in variables.items():
            array = np.asarray(values)
            if dims == (name,):
                dataset.createDimension(name, len(array))
            variable = dataset.createVariable(name, array.dtype, dims, fill_value=np.nan if array.ndim > 1 else None)
            variable.setncatts(labels)
            variable[:] = array
        return bytes(dataset.close())
