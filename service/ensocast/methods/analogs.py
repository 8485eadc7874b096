"""The training states most like a new one, and whether any is like it at all."""

import numpy as np

from ensocast.common.arrays import Array

APART = 24  # months between two states for them to count as separate episodes
COUNT = 5


def nearest_episodes(distances: Array, months: Array, init: int) -> list[int]:
    """The closest states by cone distance, nearest first, each well apart from the others and from the init."""
    chosen: list[int] = []
    for state in np.argsort(distances, kind="stable"):
        if all(abs(months[state] - other) >= APART for other in (init, *months[chosen])):
            chosen.append(int(state))
            if len(chosen) == COUNT:
                break
    return chosen


def nearest_distance(distances: Array, months: Array, init: int) -> float:
    """How far the closest state of another episode is."""
    return float(distances[np.abs(months - init) >= APART].min())


def familiar_distance(distances: Array, months: Array) -> float:
    """The farthest that any training state lies from all the others' episodes."""
    return max(nearest_distance(row, months, month) for row, month in zip(distances, months, strict=True))
