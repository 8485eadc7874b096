"""Everything that a kept home serves, gathered through the command and HTTP alone, so that any release can be asked."""

import io
import re
import tarfile
from datetime import datetime

import pandas as pd
import pytest
import xarray as xr

from tests.support.processes import ROOT, run, service

KEPT_HOMES = sorted((ROOT / "tests" / "homes").glob("*.tar.gz"))
MODELS = ("blend", "kaf", "lim")
CHANGES_BY_ITSELF = ("age_months", "version")


def unpack(archive, folder):
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")


def serve_and_ingest(folder, database_url=None):
    """What the home in `folder` serves, as `stored`, and again once it has ingested its `next.nc`, as `next`."""
    with service(folder, scheduler=False, database_url=database_url) as api:
        stored = _bodies(api)
        run(folder, "ingest", folder / "next.nc", "--product", "synthetic", database_url=database_url)
        return {"stored": stored, "next": _bodies(api)}


def assert_holds(served, recorded, tolerance, path=""):
    """Every recorded field is there, with its type and value. Fields may have been added."""
    assert type(served) is type(recorded), path
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            assert key in served, f"{path}/{key}"
            assert_holds(served[key], value, tolerance, f"{path}/{key}")
    elif isinstance(recorded, list):
        assert len(served) == len(recorded), path
        for n, value in enumerate(recorded):
            assert_holds(served[n], value, tolerance, f"{path}/{n}")
    elif isinstance(recorded, float):
        assert served == pytest.approx(recorded, abs=tolerance, rel=0), path
    else:
        assert served == recorded, path


def _bodies(api):
    paths = ["/v1/forecasts", "/v1/models", "/v1/status"]
    for index in api.get("/v1/models").json()["models"][0]["indices"]:
        paths += [f"/v1/{route}?index={index}" for route in ("skill", "observations", "forecasts/latest/analogs")]
        paths += [f"/v1/forecasts/latest?index={index}&model={model}" for model in MODELS]
    paths += ["/v1/forecasts/2000-12?revision=1"]
    paths += [
        f"/v1/{route}?format={kind}" for route in ("forecasts/latest", "observations") for kind in ("csv", "netcdf")
    ]
    return {path: _timeless(_parsed(api.get(path).raise_for_status())) for path in paths}


def _parsed(response):
    if "csv" in response.headers["content-type"]:
        return pd.read_csv(io.BytesIO(response.content), keep_default_na=False).to_dict("list")
    if "netcdf" in response.headers["content-type"]:
        return xr.load_dataset(response.content, engine="netcdf4", decode_times=False).to_dict()
    return response.json()


def _timeless(value, key=""):
    """Without what follows today's date, and with tuples as lists."""
    if isinstance(value, dict):
        return {name: _timeless(item, name) for name, item in value.items() if name not in CHANGES_BY_ITSELF}
    if isinstance(value, list | tuple):
        return [_timeless(item, key) for item in value]
    if key == "issued_at":
        return f"a time in {datetime.fromisoformat(value).tzname()}"
    return re.sub(r"\d+ months ago", "some months ago", value) if key == "warnings" else value
