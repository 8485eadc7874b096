"""The paper's methods are written out directly here, with none of the package's code or shortcuts.

`vectors` are weighted monthly fields [month, cell]. The first `count` months are the training months.
"""

import numpy as np

LEADS = np.arange(25)
ZETA = 0.995


def cone_distances(vectors, delays):
    """Return the cone distances [state, state], from delay windows that are built in full."""
    window_count = len(vectors) - delays + 1
    windows = np.hstack([vectors[lag : lag + window_count] for lag in range(delays)])
    states = windows[1:]
    velocities = np.diff(windows, axis=0)
    squared_speeds = (velocities**2).sum(axis=1)

    one_sided = []
    for state, velocity in zip(states, velocities, strict=True):
        displacements = states - state
        along_velocity = (displacements @ velocity) ** 2 / (velocity @ velocity)
        one_sided.append((displacements**2).sum(axis=1) - ZETA * along_velocity)
    one_sided = np.array(one_sided).clip(0)
    return np.sqrt(one_sided * one_sided.T / np.outer(squared_speeds, squared_speeds))


def departures(values, count):
    """Subtract the calendar means of the first `count` months from values [month, ...] that begin in January."""
    normal = values[:count].reshape(-1, 12, *values.shape[1:]).mean(axis=0)
    return values - normal[np.arange(len(values)) % 12]


def in_event(index, sign):
    """Say whether each month of an index is in an El Niño, if `sign` is 1, or in a La Niña, if it is −1."""
    beyond = sign * np.convolve(index, np.ones(3) / 3, "same") > 0.5
    inside = np.zeros(len(index), bool)
    for start in range(len(index) - 4):
        if beyond[start : start + 5].all():
            inside[start : start + 5] = True
    return inside


def markov_kernel(vectors, count, delays, bandwidth):
    """Return the normalised kernel [state, training state]. The training states are the first of all the states."""
    training = slice(count - 29 - delays)
    kernel = np.exp(-cone_distances(vectors, delays) / bandwidth**2)[:, training]
    weighted = kernel / np.sqrt(kernel[training].sum(axis=1))
    return weighted / weighted.sum(axis=1, keepdims=True)


def kaf(vectors, response, count, delays, bandwidth, size):
    """Return KAF's forecast [lead] of a response [month] from the last month."""
    rows = np.arange(delays, count - 29)
    training = slice(len(rows))
    markov = markov_kernel(vectors, count, delays, bandwidth)

    eigenvalues, functions = np.linalg.eig(markov[training])
    leading = np.argsort(-eigenvalues.real)[:size]
    coefficients = np.linalg.inv(functions)[leading] @ response[rows[:, None] + LEADS]
    at_last_month = markov[-1] @ functions[:, leading] / eigenvalues[leading]
    return (at_last_month @ coefficients).real


def lim(vectors, index, count, eofs, lag):
    """Return the LIM's forecast of an index [month] from the last month, at each lead that is a multiple of `lag`."""
    anomalies = departures(vectors, count)
    _, _, patterns = np.linalg.svd(anomalies[:count], full_matrices=False)
    components = anomalies @ patterns[:eofs].T

    before = components[: count - lag]
    after = components[lag:count]
    operator = after.T @ before @ np.linalg.inv(before.T @ before)
    regression = np.linalg.lstsq(components[:count], index[:count])[0]
    future = [np.linalg.matrix_power(operator, steps) @ components[-1] for steps in range(24 // lag + 1)]
    return np.array(future) @ regression
