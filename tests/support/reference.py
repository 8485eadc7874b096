"""The paper's methods written out directly, with none of the package's code or shortcuts."""

import numpy as np

LEADS = np.arange(25)


def cone_distances(vectors, delays):
    windows = np.hstack([vectors[lag : len(vectors) - delays + 1 + lag] for lag in range(delays)])
    x, v = windows[1:], np.diff(windows, axis=0)
    a = np.array(
        [((x - xi) ** 2).sum(axis=1) - 0.995 * ((x - xi) @ vi) ** 2 / (vi @ vi) for xi, vi in zip(x, v, strict=True)]
    )
    speed = (v**2).sum(axis=1)
    return np.sqrt(a.clip(0) * a.T.clip(0) / np.outer(speed, speed))


def departures(values, count):
    """From the calendar means of the first `count` months, which begin in January."""
    normal = values[:count].reshape(-1, 12, *values.shape[1:]).mean(axis=0)
    return values - normal[np.arange(len(values)) % 12]


def in_event(index, sign):
    beyond = sign * np.convolve(index, np.ones(3) / 3, "same") > 0.5
    return np.array([any(beyond[max(s, 0) : s + 5].sum() == 5 for s in range(t - 4, t + 1)) for t in range(len(index))])


def kaf(vectors, response, count, delays, bandwidth, size):
    """The forecast [lead] from the last month, trained on the first `count`."""
    rows = np.arange(delays, count - 29)
    kernel = np.exp(-cone_distances(vectors, delays) / bandwidth**2)[:, : len(rows)]
    weighted = kernel / np.sqrt(kernel[: len(rows)].sum(axis=1))
    markov = weighted / weighted.sum(axis=1, keepdims=True)
    eigenvalues, functions = np.linalg.eig(markov[: len(rows)])
    leading = np.argsort(-eigenvalues.real)[:size]
    terms = np.linalg.inv(functions)[leading] @ response[rows[:, None] + LEADS]
    return (markov[-1] @ functions[:, leading] / eigenvalues[leading] @ terms).real


def lim(vectors, index, count, eofs, lag):
    """The forecast from the last month at each multiple of `lag`, trained on the first `count`."""
    anomalies = departures(vectors, count)
    state = anomalies @ np.linalg.svd(anomalies[:count], full_matrices=False)[2][:eofs].T
    before, after = state[: count - lag], state[lag:count]
    operator = after.T @ before @ np.linalg.inv(before.T @ before)
    readout = np.linalg.lstsq(state[:count], index[:count])[0]
    return np.array([readout @ np.linalg.matrix_power(operator, n) @ state[-1] for n in range(24 // lag + 1)])
