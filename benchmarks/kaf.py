"""Time one KAF fit at the paper's size, beside the linear algebra that it cannot avoid and beside scikit-learn."""

import statistics

import numpy as np
from scipy.linalg import eigh
from sklearn.decomposition import KernelPCA

from benchmarks.measure import seconds, show
from ensocast.methods.paper.kaf import fit_kaf, training_rows
from ensocast.methods.paper.kernel import distances_within, fit_library
from ensocast.methods.shared.diffusion import fit_basis
from ensocast.methods.shared.samples import IndexSeries
from tests.support.synthetic import ocean_values

MONTHS = 1884
CELLS = 11315
DELAYS = 12
SIZE = 400


def main(_folder):
    random = np.random.default_rng(0)
    fields = ocean_values(random.uniform(-30, 20, CELLS), random.uniform(28, 290, CELLS), MONTHS, modes=300)
    series = IndexSeries(np.arange(MONTHS), fields[:, :2].astype(float), *np.zeros((2, MONTHS)))
    centred = fields - fields.mean(axis=0, dtype=float)

    def floor():
        eigh(centred @ centred.T, subset_by_index=(MONTHS - SIZE, MONTHS - 1))

    def ours():
        train = np.ones(MONTHS, bool)
        rows = training_rows(train, DELAYS)
        _, gram = fit_library(fields, np.ones(CELLS), DELAYS)
        distances = distances_within(gram[: len(rows) + DELAYS, : len(rows) + DELAYS], DELAYS)
        basis = fit_basis(distances, 1.0, SIZE)
        fit_kaf(basis, series, np.zeros((MONTHS, 2, 2)), train, rows)

    def scikit_learn():
        windows = np.hstack([centred[lag : MONTHS - DELAYS + 1 + lag] for lag in range(DELAYS)])
        KernelPCA(SIZE, kernel="rbf").fit(windows)

    rounds = [(seconds(floor), seconds(ours)) for _ in range(7)]  # in turn, so that both meet the same machine
    floor_time, kaf_time = map(statistics.median, zip(*rounds, strict=True))
    scikit_time = seconds(scikit_learn)
    show("floor: Gram product and partial eigh", floor_time, "s")
    show("scikit-learn KernelPCA on delay vectors", scikit_time, "s")
    show("KAF fit", kaf_time, "s")
    show("KAF fit / floor", kaf_time / floor_time, "×", at_most=1.5)
    show("scikit-learn / KAF fit", scikit_time / kaf_time, "×", at_least=8)
