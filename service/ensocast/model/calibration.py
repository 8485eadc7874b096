"""Hindcasts inside the training months, and what they settle: KAF's ε and L, the blend's weights, and the spreads."""

import logging
from dataclasses import dataclass
from itertools import product

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, MODELS, Parameters
from ensocast.methods import blend
from ensocast.methods.anomalies import Baseline
from ensocast.methods.diffusion import fit_basis
from ensocast.methods.distribution import Outlook, error_factors, make_outlook
from ensocast.methods.kaf import fit_kaf, forecast_kaf, training_rows
from ensocast.methods.lim import fit_lim, forecast_lim
from ensocast.methods.samples import HORIZON, LEADS, Series, targets
from ensocast.model.folds import Fold, make_folds
from ensocast.model.forecaster import window

log = logging.getLogger(__name__)

BANDWIDTHS = (1.0, 2.0, 4.0)
BASIS_SHARES = (0.06, 0.1, 0.16, 0.26)  # L as a share of the training states; the paper's is 0.26
MAX_BASIS = 400
PRIOR_YEARS = 50  # of hindcasts, at which the fitted weights count as much as the prior ones


@dataclass(frozen=True)
class Calibration:
    method: str
    bandwidth: float
    basis_share: float
    weights: Array  # [lead, member]
    factors: Array  # [model, index, calendar month, lead, lead]
    rows: Array  # the inits of the hindcasts
    folds: list[Array]  # masks over those inits
    errors: dict[str, Array]  # by model, [init, lead, index]
    paths: dict[str, Array]  # by model, anomalies [init, lead, index]
    events: dict[str, Array]  # of KAF and the LIM, [init, lead, index, event]


def basis_size(parameters: Parameters, share: float, states: int) -> int:
    return parameters.basis_size or min(MAX_BASIS, round(share * states))


def calibrate(
    gram: Array, distances: Array, tropical_gram: Array, series: Series, baseline: Baseline, parameters: Parameters
) -> Calibration:
    """Hindcast every model out of sample, from the Indo-Pacific Gram matrix and distances, and the tropical Gram."""
    method, folds = make_folds(len(series.months), window(parameters.delays))
    by_candidate, by_lim, by_member = [], [], []
    for number, fold in enumerate(folds, 1):
        log.info("Hindcasting inside the training months (%d of %d)", number, len(folds))
        by_candidate.append(_hindcast_kaf(distances, series, fold, parameters))
        lim = fit_lim(gram, series, fold.train, parameters.eofs, parameters.lim_lag)
        by_lim.append(forecast_lim(lim, gram[fold.rows], series.months[fold.rows]))
        members = blend.fit_members(tropical_gram, series, fold.train)
        by_member.append(blend.forecast_members(members, tropical_gram, series.sst, series.months, fold.rows))
    rows = np.concatenate([fold.rows for fold in folds])
    truth = np.pad(series.sst, ((0, HORIZON), (0, 0)), constant_values=np.nan)[targets(rows)]

    candidates = {key: _stack([fold[key] for fold in by_candidate]) for key in by_candidate[0]}
    best = min(candidates, key=lambda key: np.nanmean((candidates[key][0] - truth)[:, : MAX_LEAD + 1, 0] ** 2))
    (kaf, kaf_events), (lim_sst, lim_events) = candidates[best], _stack(by_lim)
    forecasts = np.concatenate([np.concatenate(by_member, axis=1), kaf[None]])
    errors = (forecasts - truth)[..., 0]
    # Each fold is blended with weights from the other folds, so that the blend's errors are out of sample too.
    parts = [np.isin(rows, fold.rows) for fold in folds]
    mixed = np.concatenate([blend.combine(fit_weights(errors[:, ~part]), forecasts[:, part]) for part in parts])

    inits = series.months[rows]
    observed = baseline.anomalies(truth, targets(inits))
    paths = {
        name: baseline.anomalies(sst, targets(inits))
        for name, sst in {"blend": mixed, "kaf": kaf, "lim": lim_sst}.items()
    }
    misses: dict[str, Array] = {name: paths[name] - observed for name in MODELS}
    factors = np.array([[error_factors(misses[name][..., n], inits) for n in (0, 1)] for name in MODELS])
    events = {"kaf": kaf_events, "lim": lim_events}
    return Calibration(method, *best, fit_weights(errors), factors, rows, parts, misses, paths, events)


def held_out_outlook(calibration: Calibration, model: str, index: int, inits: Array, recent: Array) -> Outlook:
    """The hindcasts as distributions, each fold's spread taken from the errors of the others."""
    parts = []
    for fold in calibration.folds:
        factors = error_factors(calibration.errors[model][~fold, :, index], inits[~fold])
        events = calibration.events[model][fold, :, index] if model in calibration.events else None
        parts.append(make_outlook(inits[fold], calibration.paths[model][fold, :, index], recent[fold], factors, events))
    return Outlook(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})


def fit_weights(errors: Array) -> Array:
    """[lead, member] from errors [member, init, lead]: the best mixture near each lead, drawn towards the prior.

    Some dozens of ENSO cycles estimate weights poorly, and a prior is the usual cure.
    """
    steps = np.array([shares for shares in product(range(21), repeat=len(errors)) if sum(shares) == 20]) / 20
    known = np.nan_to_num(errors)
    moments = np.einsum("anl,bnl->lab", known, known)
    nearby = np.exp(-0.5 * ((LEADS[:, None] - LEADS) / np.maximum(LEADS[:, None] / 4, 0.1)) ** 2)
    fitted = steps[np.einsum("lk,kab,sa,sb->ls", nearby, moments, steps, steps, optimize=True).argmin(axis=1)]
    trust = errors.shape[1] / (errors.shape[1] + 12 * PRIOR_YEARS)
    weights = trust * fitted + (1 - trust) * blend.prior_weights()
    weights[0] = blend.prior_weights()[0]  # lead 0 is the observation
    return weights


def _hindcast_kaf(
    distances: Array, series: Series, fold: Fold, parameters: Parameters
) -> dict[tuple[float, float], tuple[Array, Array]]:
    """One fold's forecasts for each candidate bandwidth and basis share."""
    rows = training_rows(fold.train, parameters.delays)
    states = rows - parameters.delays
    new = distances[np.ix_(fold.rows - parameters.delays, states)]
    shares = BASIS_SHARES[:1] if parameters.basis_size else BASIS_SHARES
    sizes = {share: basis_size(parameters, share, len(rows)) for share in shares}
    results = {}
    for bandwidth in (parameters.bandwidth,) if parameters.bandwidth else BANDWIDTHS:
        basis = fit_basis(distances[np.ix_(states, states)], bandwidth, max(sizes.values()))
        for share, size in sizes.items():
            kaf = fit_kaf(basis.leading(size), series, fold.train, rows)
            results[bandwidth, share] = forecast_kaf(kaf, new, series.months[fold.rows])
    return results


def _stack(folds: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    return np.concatenate([sst for sst, _ in folds]), np.concatenate([events for _, events in folds])
