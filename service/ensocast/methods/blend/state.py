"""The slow warming of the tropics: a smooth curve through the training months, carried on beyond them.

The slowly warming normal, and how a month's departure from it becomes the blend's state.

The state is made of SST relative to the tropical mean, which uniform warming does not touch.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.eofs import Eofs, calendar_design, fit_eofs
from ensocast.methods.shared.samples import IndexSeries, monthly_means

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


TROPICAL_SCALE = 0.5

# A series' own trend is mostly ENSO noise, so it is drawn towards a share of the tropical warming. The penalty is that
# noise's variance over a prior variance of about 0.25² for the share: it takes some 150 years to outweigh.
TREND_PENALTY = 100.0


@dataclass(frozen=True)
class Climate:
    warming: Warming
    normal: Array  # [design column, index]
    tropical_normal: Array  # [design column]
    tropical_scale: float  # of the tropical mean in the state
    eofs: Eofs

    def sst(self, months: Array) -> Array:
        """The normal [..., index] of `months` [...], in °C."""
        return design_of(self.warming, months) @ self.normal

    def state(self, inner: Array, series: IndexSeries) -> Array:
        """[row, entry]: Niño 3.4, the tropical mean, then the principal components. `inner` is as `Eofs` needs it."""
        design = design_of(self.warming, series.months)
        nino34 = series.sst[:, 0] - design @ self.normal[:, 0]
        tropics = self.tropical_scale * (series.tropical_mean - design @ self.tropical_normal)
        return np.column_stack([nino34, tropics, self.eofs.components(inner, design)])


def fit_climate(gram: Array, series: IndexSeries, train: Array, warming_shares: Array, components: int) -> Climate:
    """From the Gram matrix of the tropical fields less their mean. `warming_shares` [index] are the trends' prior."""
    warming = fit_warming(series.tropical_mean[train], series.months[train])
    design = design_of(warming, series.months)
    sst = np.column_stack([series.sst, series.tropical_mean])
    normal = fit_normal(design[train], sst[train], np.append(warming_shares, 1))
    eofs = fit_eofs(gram, design, _solver(design[train]), train, components)
    return Climate(warming, normal[:, :-1], normal[:, -1], TROPICAL_SCALE, eofs)


def fit_normal(design: Array, sst: Array, warming_shares: Array) -> Array:
    """[design column, series] from SST [month, series], in its precision."""
    solver = _solver(design)
    unexplained_warming = np.eye(design.shape[1])[-1] - solver @ design[:, -1]  # what the penalty leaves to the prior
    return solver.astype(sst.dtype) @ sst + np.outer(unexplained_warming, warming_shares).astype(sst.dtype)


def design_of(warming: Warming, months: Array) -> Array:
    """[..., design column]: the twelve calendar months, then the warming curve."""
    return np.concatenate([calendar_design(months), warming.at(months)[..., None]], axis=-1)


def _solver(design: Array) -> Array:
    return np.linalg.solve(design.T @ design + np.diag([0.0] * 12 + [TREND_PENALTY]), design.T)
