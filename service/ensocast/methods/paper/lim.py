"""The linear inverse model: ψ(t + τ) = G(τ₀)^(τ/τ₀) ψ(t), on the leading principal components of the anomalies."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.shared.eofs import Eofs, calendar_design, fit_eofs
from ensocast.methods.shared.events import EVENT_MARGIN, to_probabilities
from ensocast.methods.shared.samples import LEADS, IndexSeries, monthly_means, targets, usable_rows

MAX_MODULUS = 0.999


@dataclass(frozen=True)
class Lim:
    eofs: Eofs
    propagators: Array  # G(τ) [lead, component, component]
    climatology: Array  # [calendar month, index]
    index_terms: Array  # z [component, index]
    event_terms: Array  # [component, index, event]
    event_rates: Array  # [index, event]


def fit_lim(gram: Array, series: IndexSeries, events: Array, train: Array, count: int, lag: int) -> Lim:
    """Fit on `count` EOFs of the Gram matrix, `lag` months apart. `events` are as KAF takes them."""
    design = calendar_design(series.months)
    eofs = fit_eofs(gram, design, np.linalg.pinv(design[train]), train, count)
    state = eofs.components(gram, design)  # centred, since the climatology is that of the training months
    pairs = usable_rows(train, 0, lag)
    operator = np.linalg.lstsq(state[pairs], state[pairs + lag])[0].T
    climatology = monthly_means(series.sst[train], series.months[train])
    anomalies = series.sst - climatology[series.months % 12]
    labelled = usable_rows(train, EVENT_MARGIN, EVENT_MARGIN)
    rates = events[labelled].mean(axis=0)
    return Lim(
        eofs,
        propagators(operator, lag),
        climatology,
        index_terms=np.linalg.lstsq(state[train], anomalies[train])[0],
        event_terms=np.tensordot(np.linalg.pinv(state[labelled]), events[labelled] - rates, 1),
        event_rates=rates,
    )


def propagators(operator: Array, lag: int) -> Array:
    """G(τ) at every lead from G(τ₀), with any growing mode held just short of neutral.

    A negative eigenvalue has no real root. The real part of its principal root is exact at multiples of τ₀ and passes
    smoothly between them.
    """
    eigenvalues, modes = np.linalg.eig(operator)
    modulus, angle = np.minimum(np.abs(eigenvalues), MAX_MODULUS), np.angle(eigenvalues)
    power = LEADS[:, None, None] / lag
    return ((modes * modulus**power * np.exp(1j * angle * power)) @ np.linalg.inv(modes)).real


def forecast_lim(lim: Lim, inner: Array, inits: Array) -> tuple[Array, Array]:
    """SST [init, lead, index] and event probabilities, from inner products [init, month of the Gram matrix]."""
    state = lim.eofs.components(inner, calendar_design(inits))
    future = np.tensordot(state, lim.propagators, (1, 2))
    sst = future @ lim.index_terms + lim.climatology[targets(inits) % 12]
    return sst, to_probabilities(np.tensordot(future[:, : MAX_LEAD + 1], lim.event_terms, 1) + lim.event_rates)
