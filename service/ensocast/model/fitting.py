"""Fit every model on the training months, with the settings that hindcasts inside those months choose."""

import logging
from dataclasses import replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import Parameters
from ensocast.methods import blend
from ensocast.methods.analogs import familiar_distance
from ensocast.methods.anomalies import Baseline
from ensocast.methods.diffusion import fit_basis
from ensocast.methods.kaf import fit_kaf, training_rows
from ensocast.methods.kernel import self_distances
from ensocast.methods.lim import fit_lim
from ensocast.methods.samples import Series
from ensocast.methods.space import gram_matrix, make_space
from ensocast.model.calibration import Calibration, basis_size, calibrate
from ensocast.model.forecaster import Forecaster, Library

log = logging.getLogger(__name__)

# Hindcasts and the blend's own members use at most the last 200 years, so that a 1,300-year model run costs one large
# eigenproblem and not dozens. KAF and the LIM are fitted on everything.
MAX_CALIBRATION = 200 * 12


def fit_forecaster(
    fields: Array, series: Series, baseline: Baseline, indo_pacific: Array, tropical: Array, parameters: Parameters
) -> tuple[Forecaster, Calibration]:
    """Fit on `fields` [month, cell], with one weight per cell for the paper's models and another for the blend's."""
    log.info("Computing inner products of %d months", len(fields))
    space, delays = make_space(fields, indo_pacific), parameters.delays
    vectors = np.empty((len(fields), len(space.cells)), np.float32)
    gram = gram_matrix(space, fields, keep=vectors)
    everything = np.ones(len(fields), bool)
    lim = fit_lim(gram, series, everything, parameters.eofs, parameters.lim_lag)
    states, distances = self_distances(gram, delays)

    skip = max(0, len(fields) - MAX_CALIBRATION)
    recent, gram = series.tail(MAX_CALIBRATION), gram[skip:, skip:].copy()  # frees the whole Gram matrix
    level = blend.tropical_mean(recent.sst)
    tropics = make_space(fields[skip:], tropical, level)
    tropical_gram = gram_matrix(tropics, fields[skip:], level)
    calibration = calibrate(gram, distances[skip:, skip:], tropical_gram, recent, baseline, parameters)

    log.info("Fitting the final models")
    rows = training_rows(everything, delays)
    size = basis_size(parameters, calibration.basis_share, len(rows))
    distances = distances[: len(rows), : len(rows)].copy()
    familiar = familiar_distance(distances, series.months[rows])
    kaf = fit_kaf(fit_basis(distances, calibration.bandwidth, size), series, everything, rows)
    members = blend.fit_members(tropical_gram, recent, everything[skip:])
    # As patterns, the blend's EOFs need no library of tropical fields at forecast time.
    patterns = np.vstack([block.T @ members.eofs.loadings for _, block in tropics.blocks(fields[skip:], level)])
    members = replace(members, eofs=replace(members.eofs, loadings=patterns))
    library = Library(space, vectors, states, delays, familiar)
    return Forecaster(
        library, kaf, lim, tropics, members, calibration.weights, baseline, calibration.factors
    ), calibration
