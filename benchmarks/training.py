"""Time training on ERSST's whole record: reading it from one file a month, the `train` command, and `ensocast.fit`."""

import shutil
import statistics
import subprocess
import sys

import netCDF4
import numpy as np
import xarray as xr

from benchmarks.measure import process_cost, seconds, show
from benchmarks.skill import DATA
from ensocast.common.terms import Hints
from ensocast.sst.gridded.files import read_files
from tests.support.processes import COMMAND, environment
from tests.support.real import EARLY, whole_ersst
from tests.support.synthetic import save

FIT = (
    "import ensocast, sys, time, xarray; sst = xarray.load_dataset(sys.argv[1]); fit = ensocast.fit;"
    "start = time.perf_counter(); fit(sst); print(time.perf_counter() - start)"
)


def write_monthly_files(record, folder):
    """Write each month into a copy of one of NCEI's own files, which changed their format in 2008."""
    folder.mkdir()
    for time, field in zip(record.time.values.astype("datetime64[D]"), record.sst.values, strict=True):
        month = str(time)[:7]
        is_early = month < "2008"
        path = folder / f"ersst.v5.{month.replace('-', '')}.nc"
        shutil.copyfile(DATA / "ersst-ncei" / f"ersst.v5.{'200712' if is_early else '200801'}.nc", path)
        with netCDF4.Dataset(path, "a") as file:
            if is_early:
                file["time"].units = f"minutes since {month}-01 00:00"
            else:
                file["time"][:] = (time - np.datetime64("1854-01-15")).astype(int)
            file["sst"][0, 0, np.abs(file["lat"][:]) <= 30] = np.ma.masked_invalid(field)


def read_a_folder(record, folder):
    write_monthly_files(record, folder)
    baseline = seconds(lambda: [xr.load_dataset(path, decode_times=False) for path in folder.iterdir()])
    own = seconds(lambda: read_files([folder], Hints()))
    show(f"baseline: xarray loads {record.time.size} monthly files", baseline, "s")
    show("reading that folder", own, "s")
    show("reading / baseline", own / baseline, "×", at_most=0.7)


def main(folder):
    if not (DATA / EARLY).exists():
        print(f"  Skipped: there is no ERSST in {DATA}")
        return
    record = whole_ersst(DATA)
    read_a_folder(record, folder / "months")
    sst = save(record, folder / "sst.mnmean.nc")
    elapsed, peak, _ = process_cost([*COMMAND, "train", sst], folder / "home")
    show("train", elapsed, "s")
    show("train, peak memory", peak, "GB")

    def fit(**variables):
        command = [sys.executable, "-W", "ignore", "-c", FIT, sst]
        return float(subprocess.check_output(command, env=environment(folder) | variables))

    rounds = [(fit(OPENBLAS_NUM_THREADS="1"), fit()) for _ in range(3)]
    one_thread, usual = map(statistics.median, zip(*rounds, strict=True))
    show("baseline: ensocast.fit with one BLAS thread", one_thread, "s")
    show("ensocast.fit / that", usual / one_thread, "×", at_most=1.1)
