"""Kernel ridge regression, the blend's second member in artifacts of format 1. No new one is fitted."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.blend.component_kaf import Embedding


@dataclass(frozen=True)
class Ridge:
    embedding: Embedding
    components: Array  # [row, component], zero outside the training months
    rows: Array  # where the training windows end
    months: Array  # of those rows
    persistence: Array  # [lead]: the share of the init's anomaly that is carried on
    coefficients: Array  # [training window, lead, index]


def forecast_ridge(ridge: Ridge, components: Array, anomalies: Array, rows: Array, inits: Array) -> Array:
    """Anomalies [init, lead, index]."""
    new, old = ridge.embedding.points(components, rows), ridge.embedding.points(ridge.components, ridge.rows)
    kernel = np.exp(-ridge.embedding.distances(new, inits, old, ridge.months))
    return ridge.persistence[:, None] * anomalies[rows, None] + np.tensordot(kernel, ridge.coefficients, 1)
