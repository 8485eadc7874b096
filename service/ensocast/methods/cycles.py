"""An index that grows and dies with the time of year, stepped on from itself and from the forecast of Niño 3.4.

The Indian Ocean Dipole grows from June to October and collapses by January, which no fixed pattern can say.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import HORIZON, usable_rows

SHARPNESS = 3.0  # of the weight that each calendar month gives to its neighbours' samples
PENALTY = 2.0  # on the Niño 3.4 terms


@dataclass(frozen=True)
class Cycles:
    columns: Array  # which of the indices these are
    coefficients: Array  # [calendar month, column, term]: itself, Niño 3.4 now, and Niño 3.4 next month


def fit_cycles(anomalies: Array, months: Array, train: Array, columns: Array) -> Cycles:
    """From anomalies [row, index], Niño 3.4 first."""
    rows, coefficients = usable_rows(train, 0, 1), np.empty((12, len(columns), 3))
    for month, n in np.ndindex(12, len(columns)):
        terms = np.column_stack([anomalies[rows, columns[n]], anomalies[rows, 0], anomalies[rows + 1, 0]])
        weighted = terms.T * np.exp(SHARPNESS * (np.cos(2 * np.pi * (months[rows] - month) / 12) - 1))
        normal = weighted @ terms + np.diag([1e-9, PENALTY, PENALTY])
        coefficients[month, n] = np.linalg.solve(normal, weighted @ anomalies[rows + 1, columns[n]])
    return Cycles(columns, coefficients)


def forecast_cycles(cycles: Cycles, nino34: Array, anomalies: Array, inits: Array) -> Array:
    """Anomalies [init, lead, column], from Niño 3.4's paths [init, lead] and the inits' anomalies [init, index]."""
    paths = [anomalies[:, cycles.columns]]
    for lead in range(HORIZON):
        own, now, following = np.moveaxis(cycles.coefficients[(inits + lead) % 12], -1, 0)
        paths.append(own * paths[-1] + now * nino34[:, [lead]] + following * nino34[:, [lead + 1]])
    return np.stack(paths, axis=1)
