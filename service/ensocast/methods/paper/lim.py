"""The linear inverse model (LIM) steps the leading principal components ψ of the SST anomalies forward.

It regresses ψ on itself τ₀ months earlier, which gives the operator G(τ₀). The forecast at any lead τ is then

    ψ(t + τ) = G(τ₀)^(τ/τ₀) ψ(t)

The indices and the events are read from the forecast components by linear regression.

Source: Penland and Sardeshmukh (1995), doi:10.1175/1520-0442(1995)008<1999:TOGOTS>2.0.CO;2.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.shared.eofs import Eofs, calendar_design, fit_eofs
from ensocast.methods.shared.events import EVENT_MARGIN, to_probabilities
from ensocast.methods.shared.samples import LEADS, IndexSeries, monthly_means, targets, usable_rows

MAX_MODULUS = 0.999  # An eigenvalue of G(τ₀) is cut back to this modulus, so that no mode grows without bound.


@dataclass(frozen=True)
class Lim:
    """A fitted LIM holds the EOFs, the propagator for each lead, and the regressions on the components."""

    eofs: Eofs
    propagators: Array  # G(τ) [lead, component, component]
    climatology: Array  # [calendar month, index] in °C, over the training months
    index_coefficients: Array  # [component, index], of the anomalies from that climatology
    event_coefficients: Array  # [component, index, event]
    event_rates: Array  # [index, event]: the share of the training months that were in an event


def fit_lim(gram: Array, series: IndexSeries, events: Array, train: Array, eof_count: int, lag: int) -> Lim:
    """Fit the LIM on the Gram matrix [row, row] of the fields, with τ₀ = `lag` months.

    `events` [row, index, event] are the characteristic functions of El Niño and La Niña.
    """
    design = calendar_design(series.months)
    eofs = fit_eofs(gram, design, np.linalg.pinv(design[train]), train, eof_count)
    components = eofs.components(gram, design)  # Their mean in training is zero, so no regression needs an intercept.

    rows = usable_rows(train, before=0, after=lag)
    operator = np.linalg.lstsq(components[rows], components[rows + lag])[0].T

    climatology = monthly_means(series.sst[train], series.months[train])
    anomalies = series.sst - climatology[series.months % 12]
    index_coefficients = np.linalg.lstsq(components[train], anomalies[train])[0]

    # Only these rows' events are decided by training months alone.
    decided = usable_rows(train, before=EVENT_MARGIN, after=EVENT_MARGIN)
    event_rates = events[decided].mean(axis=0)
    event_coefficients = np.tensordot(np.linalg.pinv(components[decided]), events[decided] - event_rates, 1)
    return Lim(eofs, propagators(operator, lag), climatology, index_coefficients, event_coefficients, event_rates)


def propagators(operator: Array, lag: int) -> Array:
    """Return G(τ) [lead, component, component] from the operator G(τ₀), with any growing mode made just stable.

    A negative eigenvalue has no real root. The real part of its principal root is exact at multiples of τ₀ and passes
    smoothly between them.
    """
    eigenvalues, modes = np.linalg.eig(operator)
    modulus = np.minimum(np.abs(eigenvalues), MAX_MODULUS)
    angle = np.angle(eigenvalues)
    power = LEADS[:, None, None] / lag
    evolved_modes = modes * modulus**power * np.exp(1j * angle * power)
    return (evolved_modes @ np.linalg.inv(modes)).real


def forecast_lim(lim: Lim, inner_products: Array, inits: Array) -> tuple[Array, Array]:
    """Forecast from the inner products [init, row] of each init's field with the fields of the Gram matrix.

    Return the SST [init, lead, index] in °C, and the event probabilities [init, lead to 24, index, event].
    """
    components = lim.eofs.components(inner_products, calendar_design(inits))
    future = np.tensordot(components, lim.propagators, (1, 2))  # [init, lead, component]
    sst = future @ lim.index_coefficients + lim.climatology[targets(inits) % 12]
    regressed_events = np.tensordot(future[:, : MAX_LEAD + 1], lim.event_coefficients, 1) + lim.event_rates
    return sst, to_probabilities(regressed_events)
