"""Every cell of a map as a pattern of the blend's state, so that a forecast map is a few numbers and one product."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD
from ensocast.methods.climate import design_of, fit_normal
from ensocast.methods.patterns import fit_patterns
from ensocast.methods.samples import targets
from ensocast.methods.warming import Warming


@dataclass(frozen=True)
class CellModel:
    """In single precision. The drivers are the design columns of the warming normal, and then the state."""

    loadings: Array  # [driver, cell]
    memory: Array  # [cell]: the share of what they leave unexplained that lasts another month

    def at_lead(self, drivers: Array, now: Array, lead: int) -> Array:
        """[..., cell], from drivers [..., lead, driver] and the init's own values [..., cell]."""
        left = now - drivers[..., 0, :] @ self.loadings
        return drivers[..., lead, :] @ self.loadings + left * self.memory**lead


def drivers_of(warming: Warming, inits: Array, path: Array) -> Array:
    """[init, lead to 24, driver] from the state's path [init, lead, entry]."""
    return np.concatenate([design_of(warming, targets(inits)), path], axis=-1)[:, : MAX_LEAD + 1].astype(np.float32)


def fit_cells(anomalies: Array, state: Array, warming: Warming, months: Array, nino34_share: float) -> CellModel:
    """From the training months alone: fields [month, cell] less any calendar means, and the state [month, entry].

    A cell is taken to warm as the tropics do, less Niño 3.4's shortfall as far as it goes with Niño 3.4. So the map's
    mean over that box warms as the index does.
    """
    design = design_of(warming, months)
    nino34 = state[:, 0] - design @ np.linalg.lstsq(design, state[:, 0])[0]
    likeness = (nino34 / (nino34 @ nino34)).astype(np.float32) @ anomalies
    normal = fit_normal(design, anomalies, 1 - (1 - nino34_share) * likeness)
    departures = design.astype(np.float32) @ normal
    np.subtract(anomalies, departures, out=departures)
    patterns = fit_patterns(state, departures, slice(None))
    return CellModel(np.vstack([normal, patterns.slopes]), patterns.memory)
