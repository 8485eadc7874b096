"""One KAF fit at the paper's size, beside the linear-algebra floor and scikit-learn."""

import statistics

import numpy as np
from scipy.linalg import eigh
from sklearn.decomposition import KernelPCA

from benchmarks.measure import seconds, show
from ensocast.methods.paper.kaf import fit_kaf, training_rows
from ensocast.methods.paper.kernel import fit_library, own_distances
from ensocast.methods.shared.diffusion import fit_basis
from ensocast.methods.shared.samples import IndexSeries
from tests.support.synthetic import ocean_values

MONTHS, CELLS, DELAYS, SIZE = 1884, 11315, 12, 400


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
        distances = own_distances(*fit_library(fields, np.ones(CELLS), DELAYS))[: len(rows), : len(rows)].copy()
        fit_kaf(fit_basis(distances, 1.0, SIZE), series, np.zeros((MONTHS, 2, 2)), train, rows)

    def scikit_learn():
        windows = np.hstack([centred[lag : MONTHS - DELAYS + 1 + lag] for lag in range(DELAYS)])
        KernelPCA(SIZE, kernel="rbf").fit(windows)

    rounds = [(seconds(floor), seconds(ours)) for _ in range(7)]  # in turn, so that both meet the same machine
    least, own = map(statistics.median, zip(*rounds, strict=True))
    other = seconds(scikit_learn)
    show("floor: Gram product and partial eigh", least, "s")
    show("scikit-learn KernelPCA on delay vectors", other, "s")
    show("KAF fit", own, "s")
    show("KAF fit / floor", own / least, "×", at_most=1.5)
    show("scikit-learn / KAF fit", other / own, "×", at_least=8)
