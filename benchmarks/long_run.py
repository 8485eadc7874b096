"""Time a run as large as the paper's on CCSM4: 13,200 training months of 31,984 cells, then 2,400 hindcasts.

This is the whole of `fit_model`, so the blend, tuning and calibration are timed along with KAF and the LIM.
"""

import sys

import numpy as np

from benchmarks.measure import process_cost, seconds, show
from ensocast.common.terms import Recipe
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.sst.gridded.coordinates import tropical_band
from ensocast.sst.record import Record
from tests.support.synthetic import ocean_values

TRAINING = 13200
HINDCASTS = 2400
CELLS = 31984


def make_record():
    grid, *_ = tropical_band(np.linspace(-29.8, 19.8, 125), np.linspace(28.5, 289.5, 256))
    fields = ocean_values(grid.lat, grid.lon, TRAINING + HINDCASTS, modes=300)
    fields[:, CELLS:] = np.nan
    return Record("synthetic", grid, 12 + np.arange(len(fields)), fields)


def experiment():
    record = make_record()
    until = int(record.months[TRAINING - 1])
    model, _ = fit_model(record, Recipe(until=until, bandwidth=1, basis_size=400))
    run_model(model, record, until + 1, record.last).outlooks()


def main(folder):
    fields = make_record().fields[:TRAINING, :CELLS].astype(float)
    show("baseline: the Gram product", seconds(lambda: fields @ fields.T), "s")
    fields = None
    elapsed, peak, _ = process_cost([sys.executable, "-m", "benchmarks.long_run"], folder)
    show("all models, then the hindcasts", elapsed, "s", at_most=600)
    show("peak memory", peak, "GB", at_most=10)
    show("of which the record and the stored fields", 4 * CELLS * (2 * TRAINING + HINDCASTS) / 1e9, "GB")
    show("one kernel matrix", 8 * TRAINING**2 / 1e9, "GB")


if __name__ == "__main__":
    experiment()
