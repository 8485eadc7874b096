"""The training states most like a new one, and whether any is like it at all."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array

APART = 24
COUNT = 5


@dataclass(frozen=True)
class Analogs:
    apart: int  # months between two states for them to count as separate episodes
    count: int  # episodes to list
    familiar: float  # the farthest that any training state lies from all the other episodes


def fit_analogs(distances: Array, months: Array) -> Analogs:
    """From the cone distances [state, state] among the training states, which end on `months`."""
    nearest = (_nearest(row, months, month, APART) for row, month in zip(distances, months, strict=True))
    return Analogs(APART, COUNT, max(nearest))


def nearest_episodes(analogs: Analogs, distances: Array, months: Array, init: int) -> list[int]:
    """The closest states by `distances` [state], nearest first, each well apart from the others and from the init."""
    chosen: list[int] = []
    for state in np.argsort(distances, kind="stable"):
        if all(abs(months[state] - other) >= analogs.apart for other in (init, *months[chosen])):
            chosen.append(int(state))
            if len(chosen) == analogs.count:
                break
    return chosen


def is_familiar(analogs: Analogs, distances: Array, months: Array, init: int) -> bool:
    """Whether the state has as close an analog as each training state had."""
    return _nearest(distances, months, init, analogs.apart) <= analogs.familiar


def _nearest(distances: Array, months: Array, init: int, apart: int) -> float:
    return float(distances[np.abs(months - init) >= apart].min())
