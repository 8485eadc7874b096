"""Forecasts and observations as CSV and as CF NetCDF."""

import csv
import io
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ensocast.common.terms import CF_ATTRIBUTES, PHASES, QUANTILES
from ensocast.readout.schemas import Forecast, Observations
from ensocast.sst.indices import INDICES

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
            **{f"p_{phase}": probability for phase, probability in lead.events},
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


def forecast_netcdf(forecast: Forecast) -> bytes:
    leads, axes = forecast.leads, ("init", "lead")
    arrays: dict[str, tuple[tuple[str, ...], Any]] = {
        "lead": (("lead",), np.array([lead.lead for lead in leads], np.int32)),
        "quantile": (("quantile",), np.array(QUANTILES) / 100),
        "quantiles": ((*axes, "quantile"), [[list(lead.quantiles.values()) for lead in leads]]),
        **{f"p_{phase}": (axes, [[getattr(lead.events, phase) for lead in leads]]) for phase in PHASES},
    }
    variables: dict[str, Variable] = {
        "init": (("init",), [_days(forecast.init)], CF_ATTRIBUTES["init"] | _TIME),
        **{name: (dims, values, CF_ATTRIBUTES[name]) for name, (dims, values) in arrays.items()},
        forecast.index: (axes, [[lead.value for lead in leads]], _index_attributes(forecast)),
    }
    origin = {"model": forecast.model, "revision": forecast.revision, "artifact": forecast.artifact.id}
    notes = {"issued_at": forecast.issued_at.isoformat(), "warnings": " ".join(forecast.warnings)}
    return _netcdf(variables, forecast, origin | notes | _inputs(forecast))


def observations_netcdf(series: Observations) -> bytes:
    rows = series.observations
    variables: dict[str, Variable] = {
        "time": (("time",), [_days(row.month) for row in rows], {"standard_name": "time"} | _TIME),
        series.index: (("time",), [row.value for row in rows], _index_attributes(series)),
    }
    return _netcdf(variables, series, {})


def _provenance(body: Forecast | Observations) -> dict[str, str]:
    return {
        "index": body.index,
        "units": body.units,
        "base_period": body.base_period,
        "product": body.data.product,
        "starter": str(body.data.starter).lower(),
        "stale": str(body.data.stale).lower(),
    }


def _inputs(forecast: Forecast) -> dict[str, str]:
    bridge = forecast.data.provisional
    months = " ".join([bridge.product, *bridge.months]) if bridge else ""
    return {"kind": forecast.kind, "provisional": months, "heat": forecast.data.heat or ""}


def _csv(rows: Iterable[dict[str, Any]], columns: list[str] | None = None) -> str:
    """No cell can pass for a formula: the only text from files is the product, which starts with a letter or digit."""
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, columns or list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _index_attributes(body: Forecast | Observations) -> dict[str, str]:
    return {"long_name": f"{INDICES[body.index].label} anomaly", "units": body.units}


def _days(month: str) -> float:
    return float(np.datetime64(month, "D").astype(int))


def _netcdf(variables: dict[str, Variable], body: Forecast | Observations, attributes: dict[str, Any]) -> bytes:
    import netCDF4

    with _NETCDF_LOCK:
        dataset = netCDF4.Dataset("export.nc", "w", format="NETCDF3_64BIT_OFFSET", memory=1)
        about = {"Conventions": "CF-1.8", "title": f"ensocast {INDICES[body.index].label}", "credit": body.data.credit}
        dataset.setncatts(about | _provenance(body) | attributes)
        for name, (dims, values, labels) in variables.items():
            array = np.asarray(values)
            if dims == (name,):
                dataset.createDimension(name, len(array))
            variable = dataset.createVariable(name, array.dtype, dims)
            variable.setncatts(labels)
            variable[:] = array
        return bytes(dataset.close())
