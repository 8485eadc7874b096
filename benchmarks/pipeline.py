"""Time `train` on real ERSST from 1870, regridded to 1° in HadISST's gzipped layout, and then some new months."""

import gzip
import shutil
import statistics

import netCDF4
import numpy as np
from scipy.linalg import eigh

from benchmarks.measure import process_cost, seconds, show
from benchmarks.skill import DATA
from ensocast.common.terms import Hints
from ensocast.operations.checking.change import Inputs
from ensocast.operations.intake import take_in
from ensocast.settings import Settings
from ensocast.sst.gridded.cf import from_xarray
from ensocast.store import catalog
from ensocast.store.home import Home
from tests.support.processes import COMMAND
from tests.support.real import EARLY, as_hadisst, whole_ersst
from tests.support.synthetic import met_office_bytes

HELD_BACK = 12


def main(folder):
    if not (DATA / EARLY).exists():
        print(f"  Skipped: there is no ERSST in {DATA}")
        return
    full = folder / "HadISST_sst.nc.gz"
    home = folder / "home"
    heat = DATA / "cpc" / "heat_content_index.txt"
    ersst = whole_ersst(DATA)
    world = as_hadisst(ersst, step=1)
    full.write_bytes(met_office_bytes(world.isel(time=slice(-HELD_BACK)), level=1))
    for n in range(3):
        (folder / f"month{n}.nc.gz").write_bytes(met_office_bytes(world.isel(time=[n - HELD_BACK])))
    record = from_xarray(world.isel(time=slice(-HELD_BACK, None)), Hints())
    fresher = from_xarray(ersst.isel(time=slice(-140, None)), Hints())
    del world

    def floor():
        with gzip.open(full) as source, (folder / "plain.nc").open("wb") as sink:
            shutil.copyfileobj(source, sink)
        with netCDF4.Dataset(folder / "plain.nc") as dataset:
            months = len(dataset["sst"][:])
        vectors = np.random.default_rng(0).random((months, 11315))
        eigh(vectors @ vectors.T, subset_by_index=(months - 400, months - 1))

    rounds = []
    for _ in range(3):  # in turn, so that both meet the same machine
        shutil.rmtree(home, ignore_errors=True)
        floor_time = seconds(floor)
        elapsed, peak, _ = process_cost([*COMMAND, "train", full, "--heat", heat], home)
        rounds.append((floor_time, elapsed, peak))
    baseline, elapsed, peak = map(statistics.median, zip(*rounds, strict=True))
    show(f"baseline: unpack {full.stat().st_size / 1e6:.0f} MB, Gram product, partial eigh", baseline, "s")
    show("train", elapsed, "s")
    show("train / baseline", elapsed / baseline, "×", at_most=6)
    show("train, peak memory", peak, "GB", at_most=1.5)
    show("artifact", sum(file.stat().st_size for file in home.glob("models_store/*/*")) / 1e6, "MB", at_most=200)
    ingests = sorted(process_cost([*COMMAND, "ingest", folder / f"month{n}.nc.gz"], home)[0] for n in range(3))
    show("ingest of one month", ingests[1], "s", at_most=3)

    with Home(Settings(home=home, database_url=None)) as store, store.sole_writer():
        with store.read() as connection:
            store.load_model(catalog.require_active(connection))
        times = []
        for month in record.months[3:-1].tolist():
            take_in(store, Inputs("ingest", fresher=fresher.between(month - 120, month + 1)))
            times.append(seconds(lambda month=month: take_in(store, Inputs("ingest", record.between(month, month)))))
    show("a new month, stored and issued, with a bridged one", 1000 * statistics.median(times), "ms", at_most=250)
