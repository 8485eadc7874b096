"""The blend's weights, from its members' hindcast errors."""

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import LEADS

MEMBERS = ("seasonal", "kaf")
PRIOR_YEARS = 50  # of hindcasts, at which the fitted weights count as much as the prior ones
PRIOR_KAF = ((3, 12), (0, 0.4))  # leads, and KAF's share at them

# Beyond a year the members claim more than they know, so their signal is let fade into the normal.
KEPT = ((12, 18, 24), (1, 0.6, 0.4))  # leads, and the share that is kept at them


def fit_weights(seasonal: Array, kaf: Array) -> dict[str, Array]:
    """[lead] by member, from their errors [init, lead]: the best mixture near each lead, drawn towards the prior.

    Some dozens of ENSO cycles estimate weights poorly, and a prior is the usual cure.
    """
    error, gain = np.nan_to_num(seasonal), np.nan_to_num(seasonal - kaf)
    # Each lead borrows from its neighbours, and from more of them the longer it is.
    nearby = np.exp(-0.5 * ((LEADS[:, None] - LEADS) / np.maximum(LEADS[:, None] / 4, 0.1)) ** 2)
    best = (nearby @ (error * gain).sum(axis=0)) / (nearby @ (gain**2).sum(axis=0) + 1e-12)  # least squares
    trust = len(error) / (len(error) + 12 * PRIOR_YEARS)
    share = trust * best.clip(0, 1) + (1 - trust) * np.interp(LEADS, *PRIOR_KAF)
    share[0] = 0  # lead 0 is the observation
    return {"seasonal": 1 - share, "kaf": share}


def reach() -> Array:
    """[lead]"""
    return np.interp(LEADS, *KEPT)
