"""The slowly warming normal, and how a month's departure from it becomes the blend's state.

The state is made of SST relative to the tropical mean, which uniform warming does not touch.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.eofs import Eofs, calendar_design, fit_eofs
from ensocast.methods.samples import Series
from ensocast.methods.warming import Warming, fit_warming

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

    def state(self, inner: Array, series: Series) -> Array:
        """[row, entry]: Niño 3.4, the tropical mean, then the principal components. `inner` is as `Eofs` needs it."""
        design = design_of(self.warming, series.months)
        nino34 = series.sst[:, 0] - design @ self.normal[:, 0]
        tropics = self.tropical_scale * (series.tropical_mean - design @ self.tropical_normal)
        return np.column_stack([nino34, tropics, self.eofs.components(inner, design)])


def fit_climate(gram: Array, series: Series, train: Array, warming_shares: Array, components: int) -> Climate:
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
