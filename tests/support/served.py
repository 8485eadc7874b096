"""Everything that a kept home serves, gathered through the command and HTTP alone, so that any release can be asked."""

import io
import re
import tarfile
from datetime import datetime

import feedparser
import matplotlib.image
import pandas as pd
import pytest
import xarray as xr

from tests.support.processes import ROOT, run, service

KEPT_HOMES = sorted((ROOT / "tests" / "homes").glob("*.tar.gz"))
KEPT_EXPORTS = sorted((ROOT / "tests" / "homes" / "exports").glob("*.tar.gz"))  # a backup and a saved model in each
KEPT_UNATTENDED = sorted((ROOT / "tests" / "homes" / "unattended").glob("*.tar.gz"))
MODELS = ("blend", "kaf", "lim")
CHANGES_BY_ITSELF = ("age_months", "version")

# Words of earlier releases that could be false, as a pattern and what is said now. No number may be listed here.
CORRECTED_WORDS = {
    r" Huang et al\. \(2025\), doi:10\.1175/JCLI-D-23-0707\.1\.": "",
    r"provisional: (\w+) had not yet published": r"provisional: the \1 record did not yet have",
    ", which was estimated from": ", a gap that was estimated from",
    "from today's edition of the data": "from data that may hold later revisions",
    "where the answer is little more than climatology": "so this model may have little skill there",
    r"other folds\. Only KAF's ε and L were chosen on these same hindcasts": (
        "other folds, later years included. KAF's settings ε and L, the base period and the relative index's scale are "
        "chosen once for all folds, so they too can come from later years"
    ),
    "goes ahead from SST, with the wider spread of an SST-only forecast": (
        "estimates it from the sea-surface temperature, and gives the ranges of a forecast made without heat content"
    ),
}


def unpack(archive, folder):
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")


def serve_and_ingest(folder, next_month, paths, database_url=None):
    """Return what a home serves at `paths`, as `stored`, and again once it has ingested a file, as `next`."""
    with service(folder, scheduler=False, database_url=database_url) as api:
        before = {path: _answer(api, path) for path in paths}
        run(folder, "ingest", next_month, "--product", "synthetic", database_url=database_url)
        after = {path: _answer(api, path) for path in paths}
    return {"stored": before, "next": after}


def paths_served(folder):
    """List the requests that together read everything that a home holds. Those that its release lacks are left out."""
    with service(folder, scheduler=False) as api:
        indices = api.get("/v1/models").json()["models"][0]["indices"]
        return [path for path in _requests(indices) if api.get(path).is_success]


def serve_history(api):
    """Return what a home that has followed its publishers from 2001 to 2003 serves of that history, and its pages."""
    latest = "/v1/forecasts/latest"
    paths = ["/v1/status", "/v1/models", "/metrics", "/healthz", "/readyz", "/feed.atom"]
    paths += ["/v1/forecasts?limit=5&offset=3", "/v1/observations?from=2000-11&to=2001-02"]
    paths += [f"/v1/skill?of=issued&index={index}" for index in ("nino34", "dmi")]
    paths += [f"/v1/forecasts/2000-12{route}" for route in ("/revisions", "?revision=1&format=csv", "?revision=2")]
    paths += [f"/v1/forecasts/2001-01{route}?provisional=true" for route in ("", "/revisions", "/analogs")]
    for day in ("2001-02-12", "2001-03-12"):
        paths += [f"{latest}{route}?as_of={day}" for route in ("", "/revisions", "/analogs", "/members")]
        paths += [f"{latest}?as_of={day}&provisional=true"]
    paths += [f"{latest}/impacts?{choice}" for choice in ("model=blend", "model=kaf", "provisional=true", "format=csv")]
    paths += [f"{latest}/{picture}.svg?size=narrow" for picture in ("plume", "skill", "track")]
    paths += [f"/v1/hindcasts/1990-04/members?count=3&format={kind}" for kind in ("csv", "netcdf")]
    paths += ["/", "/?embed=true", "/?hindcast=1990-04", "/?init=2000-12&revision=1&lead=3", "/status", "/docs"]
    return {path: _answer(api, path) for path in paths}


def _in_todays_words(text):
    """Apply the CORRECTED_WORDS. What is served needs this as the recording does, since a stored warning is kept."""
    for old, new in CORRECTED_WORDS.items():
        text = re.sub(old, new, text)
    return text


def assert_holds(served, recorded, tolerance, path=""):
    """Assert that every recorded field is there, with its type and value. Fields may have been added."""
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
        if served != recorded:  # most are equal, and `approx` is slow
            assert served == pytest.approx(recorded, abs=tolerance, rel=0, nan_ok=True), path
    elif isinstance(recorded, str):
        assert served == recorded or _in_todays_words(served) == _in_todays_words(recorded), path
    else:
        assert served == recorded, path


def plain_dataset(dataset):
    """Return a dataset as JSON values. Arrays are rounded to 6 decimals, which single precision cannot hold anyway."""
    return _timeless(dataset.map(_rounded, keep_attrs=True).to_dict())


def _requests(indices):
    latest = "/v1/forecasts/latest"
    question = "probability?above=0.2&from=2000-11&to=2001-06"
    paths = ["/v1/forecasts", "/v1/models", "/v1/status", "/feed.atom"]
    for index in indices:
        paths += [f"/v1/{route}?index={index}" for route in ("skill", "observations", "forecasts/latest/analogs")]
        for model in MODELS:
            choice = f"index={index}&model={model}"
            paths += [f"{latest}?{choice}", f"{latest}/members?count=3&{choice}", f"{latest}/{question}&{choice}"]
            paths += [f"/v1/hindcasts?from=1997-06&to=1997-06&{choice}"]
    paths += [f"{latest}/{question}&below=1.5&of={of}" for of in ("any", "all")]
    paths += [f"/v1/hindcasts/1990-04?model={model}" for model in MODELS]
    paths += ["/v1/hindcasts?lead=6", "/v1/hindcasts/latest", "/v1/forecasts/2000-12?revision=1"]
    paths += [f"{latest}/field.nc", f"{latest}/map.png", f"{latest}/map.png?lead=6", f"{latest}/plume.png"]
    paths += [f"{latest}?provisional=true", f"{latest}/members?count=3&provisional=true"]
    paths += [f"{latest}/{question}&provisional=true", f"{latest}/field.nc?provisional=true"]
    paths += [f"{latest}/impacts", f"{latest}/impacts?format=csv", "/v1/forecasts/2000-12/revisions"]
    paths += ["/v1/hindcasts/1990-04/probability?above=0.2&from=1990-08", "/v1/hindcasts/1990-04/members?count=3"]
    paths += ["/v1/skill?of=issued", "/v1/issued", "/v1/observations/seasons", f"{latest}/seasons?format=csv"]
    paths += [f"{route}/scenarios?count=3" for route in (latest, "/v1/hindcasts/1990-04")]
    paths += [f"{latest}/impacts?group=Rain&below=100", "/v1/hindcasts/1999-04/impacts"]
    for kind in ("csv", "netcdf"):
        paths += [f"/v1/{route}?format={kind}" for route in ("forecasts/latest", "observations", "hindcasts/1990-04")]
        paths += [f"{latest}/members?count=3&format={kind}", f"/v1/hindcasts?from=1997-01&to=1997-12&format={kind}"]
    return paths


def _answer(api, path):
    response = api.get(path).raise_for_status()
    media = response.headers["content-type"]
    if "netcdf" in media:
        return plain_dataset(xr.load_dataset(response.content, engine="netcdf4", decode_times=False))
    if "csv" in media:
        return _timeless(pd.read_csv(io.BytesIO(response.content), keep_default_na=False).to_dict("list"))
    if "png" in media:  # its pixels follow matplotlib's fonts; the numbers behind a map are those of field.nc
        return {"shape": list(matplotlib.image.imread(io.BytesIO(response.content)).shape)}
    if "svg" in media or "html" in media:  # which are made for people, and may be laid out anew
        return media
    if "text/plain" in media:
        return dict.fromkeys(re.findall(r"^ensocast_\S+", response.text, re.MULTILINE), True)
    if "atom" in media:  # a reader knows an entry by its id
        return {entry.id: entry.category for entry in feedparser.parse(response.content).entries}
    return _timeless(response.json())


def _rounded(array):
    return array.astype(float).round(6) if array.dtype.kind == "f" else array


def _timeless(value, key=""):
    """Return the value without what follows today's date, and with tuples as lists."""
    if isinstance(value, dict):
        return {name: _timeless(item, name) for name, item in value.items() if name not in CHANGES_BY_ITSELF}
    if isinstance(value, list | tuple):
        return [_timeless(item, key) for item in value]
    if key == "issued_at":
        return f"a time in {datetime.fromisoformat(value).tzname()}"
    if isinstance(value, datetime):
        return value.isoformat()
    return re.sub(r"\d+ months ago", "some months ago", value) if key in ("warnings", "problem") else value
