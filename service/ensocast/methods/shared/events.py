"""El Niño and La Niña events are defined as in the paper: five seasons in a row beyond ±0.5 °C.

A season is a centred 3-month mean. A month is in an event if the season centred on it is one of such a run.

Sources: Wang, Slawinska and Giannakis (2020), doi:10.1038/s41598-020-59128-7, and Trenberth (1997),
doi:10.1175/1520-0477(1997)078<2771:TDOENO>2.0.CO;2.
"""

from functools import reduce

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import THRESHOLD

EVENT_SEASONS = 5

# Whether a month is in an event depends on this many months either side of it: a run can go on for four more seasons,
# and the last of those takes in one more month.
EVENT_MARGIN = EVENT_SEASONS


def seasons(monthly: Array) -> Array:
    """Return the centred 3-month means along the first axis, which loses one entry at each end."""
    return (monthly[:-2] + monthly[1:-1] + monthly[2:]) / 3


def characteristic_functions(anomalies: Array) -> Array:
    """Return [month, event]: 1 where a series of anomalies [month] in °C is in an event, and 0 where it is not.

    Near its ends the answer can depend on months outside the series, and it is then NaN.
    """
    if_warm_outside = np.pad(anomalies, EVENT_MARGIN, constant_values=100.0)
    if_cold_outside = np.pad(anomalies, EVENT_MARGIN, constant_values=-100.0)
    one_answer = _in_a_run(_beyond_threshold(if_warm_outside))
    other_answer = _in_a_run(_beyond_threshold(if_cold_outside))
    return np.where(one_answer == other_answer, one_answer, np.nan)


def event_shares(paths: Array) -> Array:
    """Return the share [month, event] of sample paths [month, draw] in °C that are in an event.

    The result lacks the first and last EVENT_MARGIN months of the paths.
    """
    # Eight draws are packed into each byte, because training counts a few million paths.
    beyond = np.packbits(_beyond_threshold(paths), axis=-1)
    counts = np.bitwise_count(_in_a_run(beyond)).sum(axis=-1)
    return counts / paths.shape[1]


def to_probabilities(regressed: Array) -> Array:
    """Bring regressions of the characteristic functions [..., event] into [0, 1], with a sum of at most 1."""
    clipped = regressed.clip(0, 1)
    return clipped / np.maximum(clipped.sum(axis=-1, keepdims=True), 1)


def _beyond_threshold(anomalies: Array) -> Array:
    """Say whether each season of anomalies [month, ...] is warm enough or cold enough, as [season, event, ...]."""
    means = seasons(anomalies)
    return np.stack([means > THRESHOLD, means < -THRESHOLD], axis=1)


def _in_a_run(beyond: Array) -> Array:
    """Say whether each season is one of five in a row that are marked, by booleans or by packed bits.

    The first axis loses four seasons at each end.
    """
    starts_a_run = reduce(np.bitwise_and, _shifted_copies(beyond))
    return reduce(np.bitwise_or, _shifted_copies(starts_a_run))


def _shifted_copies(values: Array) -> list[Array]:
    """Return five views of equal length, each of which starts one season after the one before."""
    length = len(values) - EVENT_SEASONS + 1
    return [values[shift : shift + length] for shift in range(EVENT_SEASONS)]
