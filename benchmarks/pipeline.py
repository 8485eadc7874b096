"""`train` on a gzipped global 1° file of 157 years, then one new month."""

import gzip
import shutil

import netCDF4

from benchmarks.measure import process_cost, seconds, show
from ensocast.operations.drafts import make_drafts
from ensocast.operations.issuing import load_model
from ensocast.settings import Settings
from ensocast.store import catalog, records
from ensocast.store.home import Home
from tests.support.processes import COMMAND
from tests.support.synthetic import met_office_bytes, ocean


def main(folder):
    full, home = folder / "HadISST_sst.nc.gz", folder / "home"
    world = ocean("1869-01", 157, (1, 1), 89.5, warming=1.0, modes=300)
    world["sst"].values[:] = (world["sst"].values * 1024).round() / 1024  # so that it packs about as HadISST does
    full.write_bytes(met_office_bytes(world.isel(time=slice(-3)), level=1))
    for n in (-3, -2, -1):
        (folder / f"month{n}.nc.gz").write_bytes(met_office_bytes(world.isel(time=[n])))
    del world

    def unpack_and_read():
        with gzip.open(full) as source, (folder / "plain.nc").open("wb") as sink:
            shutil.copyfileobj(source, sink)
        with netCDF4.Dataset(folder / "plain.nc") as dataset:
            dataset["sst"][:]

    show(f"baseline: unpack and read {full.stat().st_size / 1e6:.0f} MB", seconds(unpack_and_read), "s")
    elapsed, peak, _ = process_cost([*COMMAND, "train", full], home)
    show("train", elapsed, "s", at_most=60)
    show("train, peak memory", peak, "GB", at_most=2)
    show("artifact", sum(file.stat().st_size for file in home.glob("models_store/*/*")) / 1e6, "MB", at_most=200)
    ingests = sorted(process_cost([*COMMAND, "ingest", folder / f"month{n}.nc.gz"], home)[0] for n in (-3, -2, -1))
    show("ingest of one month", ingests[1], "s", at_most=3)

    with Home(Settings(home=home, database_url=None)) as store, store.read() as connection:
        artifact = catalog.require_active(connection)
        model, record = (
            load_model(store, artifact),
            records.load(connection, records.get(connection, artifact.record_id)),
        )
    month = seconds(lambda: list(make_drafts(model, record, [record.last], {})), 11)
    show("one month: extension and all forecasts", 1000 * month, "ms", at_most=100)
