"""Training on a record of ERSST's size: the command beside release 1.0.0's, and `fit` beside one BLAS thread."""

import statistics
import subprocess
import sys

from benchmarks.measure import seconds, show
from benchmarks.skill import DATA
from tests.support.needs import ERSST
from tests.support.processes import COMMAND, ROOT, environment
from tests.support.synthetic import ocean, save

RELEASE = "dbf437e"
FIT = (
    "import ensocast, sys, time, xarray; sst = xarray.load_dataset(sys.argv[1]); fit = ensocast.fit;"
    "start = time.perf_counter(); fit(sst); print(time.perf_counter() - start)"
)


def main(folder):
    sst = (
        DATA / ERSST.name if (DATA / ERSST.name).exists() else save(ocean("1950-01", 68, (2, 2), 30), folder / "sst.nc")
    )
    subprocess.run(f"git archive {RELEASE} service migrations | tar -x -C '{folder}'", shell=True, cwd=ROOT, check=True)

    def train(home, source):
        env = environment(folder / home) | {"PYTHONPATH": str(source / "service")}
        return seconds(lambda: subprocess.run([*COMMAND, "train", sst], env=env, check=True, capture_output=True))

    def fit(**variables):
        return float(subprocess.check_output([sys.executable, "-c", FIT, sst], env=environment(folder) | variables))

    rounds = [
        (train(f"old{n}", folder), train(f"new{n}", ROOT), fit(OPENBLAS_NUM_THREADS="1"), fit()) for n in range(5)
    ]
    old, new, one_thread, usual = map(statistics.median, zip(*rounds, strict=True))
    show("baseline: train in release 1.0.0", old, "s")
    show("train", new, "s")
    show("train / release 1.0.0", new / old, "×", at_most=1.25)
    show("baseline: ensocast.fit with one BLAS thread", one_thread, "s")
    show("ensocast.fit / that", usual / one_thread, "×", at_most=1.1)
