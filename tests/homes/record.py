"""Record what a release gives from the things that are kept of it: `python -m tests.homes.record ARCHIVE`.

Run it with that release installed. What a released recording holds is never changed.
"""

import json
import lzma
import sys
import tempfile
from pathlib import Path

import xarray as xr

import ensocast
from tests.support import interface
from tests.support.processes import run, service
from tests.support.served import MODELS, paths_served, plain_dataset, serve_and_ingest, serve_history, unpack


def recording_of(archive):
    return archive.with_name(archive.name.replace(".tar.gz", ".json.xz"))


def record_home(archive):
    """Record what the home serves, and the release's public interface."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "home"
        unpack(archive, folder)
        recording = serve_and_ingest(folder, folder / "next.nc", paths_served(folder))
        with service(folder, scheduler=False) as api:
            recording["interface"] = interface.describe(api.get("/openapi.json").json())
    _write(recording, archive)


def record_exports(archive):
    """Record what the backup serves once it is restored, and what the saved model forecasts."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        unpack(archive, folder)
        run(folder / "home", "restore", folder / "backup.tar.gz")
        recording = serve_and_ingest(folder / "home", folder / "next.nc", paths_served(folder / "home"))
        recording["saved_model"] = forecasts_of_saved_model(folder)
    _write(recording, archive)


def record_unattended(archive):
    """Record what only a home with a history can serve, and the shape of every response."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "home"
        unpack(archive, folder)
        with service(folder, scheduler=False) as api:
            recording = {"stored": serve_history(api), "fields": interface.fields(api.get("/openapi.json").json())}
    _write(recording, archive)


def forecasts_of_saved_model(folder):
    """Call every method of the saved model in an unpacked archive of exports."""
    model = ensocast.load(folder / "saved-model")
    sst = xr.load_dataset(folder / "sst.nc")
    heat = folder / "heat.txt"
    results = {name: model.forecast(sst, model=name, heat=heat) for name in MODELS}
    results["without heat"] = model.forecast(sst)
    results["dipole"] = model.forecast(sst, index="dmi", heat=heat)
    results["provisional"] = model.forecast(sst, heat=heat, provisional=xr.load_dataset(folder / "fresher.nc"))
    results["seasons"] = model.forecast_seasons(sst, heat=heat)
    results["members"] = model.forecast_members(sst, heat=heat, count=3)
    results["field"] = model.forecast_field(sst, heat=heat)
    results["observed"] = model.observed().to_dataset()
    if (folder / "series.csv").exists():  # Releases from 1.2.0 on have these.
        results["impact"] = model.forecast_impact(folder / "series.csv", season="Jan-Mar", sst=sst, heat=heat)
        results["eigenfunctions"] = model.eigenfunctions(sst).isel(mode=slice(5))
    return {name: plain_dataset(dataset) for name, dataset in results.items()}


def _write(recording, archive):
    with lzma.open(recording_of(archive), "xt") as file:
        json.dump(recording, file)


if __name__ == "__main__":
    kept = Path(sys.argv[1])
    {"exports": record_exports, "unattended": record_unattended}.get(kept.parent.name, record_home)(kept)
