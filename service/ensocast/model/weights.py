"""The blend's weights, from its members' hindcast errors."""

from itertools import product

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods import blend
from ensocast.methods.samples import LEADS

PRIOR_YEARS = 50  # of hindcasts, at which the fitted weights count as much as the prior ones
STEPS = 20  # weights are tried in twentieths


def fit_weights(errors: Array) -> Array:
    """[lead, member] from errors [member, init, lead]: the best mixture near each lead, drawn towards the prior.

    Some dozens of ENSO cycles estimate weights poorly, and a prior is the usual cure.
    """
    shares = product(range(STEPS + 1), repeat=len(errors))
    mixtures = np.array([mixture for mixture in shares if sum(mixture) == STEPS]) / STEPS
    squared = (np.tensordot(mixtures, np.nan_to_num(errors), 1) ** 2).sum(axis=1)  # [mixture, lead]
    # Each lead borrows from its neighbours, and from more of them the longer it is.
    nearby = np.exp(-0.5 * ((LEADS[:, None] - LEADS) / np.maximum(LEADS[:, None] / 4, 0.1)) ** 2)
    best = mixtures[(nearby @ squared.T).argmin(axis=1)]
    trust = errors.shape[1] / (errors.shape[1] + 12 * PRIOR_YEARS)
    weights = trust * best + (1 - trust) * blend.prior_weights()
    weights[0] = blend.prior_weights()[0]  # lead 0 is the observation
    return weights
