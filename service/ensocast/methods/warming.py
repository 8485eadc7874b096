"""The slow warming of the tropics: a smooth curve through the training months, carried on beyond them."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.samples import monthly_means

SMOOTHING = 20 * 12  # months: nearly a straight line over 30 years, and free to bend over 150
TRUSTED = 30 * 12


@dataclass(frozen=True)
class Warming:
    months: Array
    curve: Array  # °C
    slope: float  # °C a month, at the end
    trusted: int  # months over which that slope levels off

    def at(self, months: Array) -> Array:
        beyond = np.maximum(months - self.months[-1], 0)
        return np.interp(months, self.months, self.curve) + self.slope * self.trusted * np.tanh(beyond / self.trusted)


def fit_warming(tropical_mean: Array, months: Array) -> Warming:
    """Local linear regression with Gaussian weights, about once a year."""
    anomalies = tropical_mean - monthly_means(tropical_mean, months)[months % 12]
    knots = np.linspace(months[0], months[-1], len(months) // 12)
    lines = []
    for knot in knots:
        weights = np.exp(-0.5 * ((months - knot) / SMOOTHING) ** 2)
        lines.append(np.polyfit(months - knot, anomalies, 1, w=np.sqrt(weights)))
    slopes, levels = np.transpose(lines)
    return Warming(knots, levels, float(slopes[-1]), TRUSTED)
