"""Hindcasts inside the training months, and what they settle: KAF's ε and L, the blend's weights, and the spreads."""

import logging
from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, ModelName, Recipe
from ensocast.methods import blend
from ensocast.methods.anomalies import Baseline
from ensocast.methods.diffusion import fit_basis
from ensocast.methods.distribution import Distribution, Outlook, Spread, fit_spread
from ensocast.methods.events import REACH
from ensocast.methods.kaf import fit_kaf, forecast_kaf, training_rows
from ensocast.methods.lim import fit_lim, forecast_lim
from ensocast.methods.samples import HORIZON, Series, targets
from ensocast.model.folds import Fold, make_folds
from ensocast.model.weights import fit_weights

log = logging.getLogger(__name__)

BANDWIDTHS = (1.0, 2.0, 4.0)
BASIS_SHARES = (0.06, 0.1, 0.16, 0.26)  # L as a share of the training states; the paper's is 0.26
MAX_BASIS = 400


@dataclass(frozen=True)
class Material:
    """What every fold is fitted from, by a mask over its rows."""

    series: Series
    events: Array  # [row, index, El Niño or La Niña]: the characteristic functions
    gram: Array  # [row, row] of the Indo-Pacific fields
    distances: Array  # [state, state]: their cone distances
    tropical_gram: Array  # [row, row] of the tropical fields less their mean
    warming_shares: Array  # [index]


@dataclass(frozen=True)
class Calibration:
    """The choices, and the out-of-sample hindcasts that they rest on."""

    method: str
    bandwidth: float
    basis_share: float
    weights: Array  # [lead, member]
    inits: Array
    folds: list[Array]  # masks over those inits
    recent: Array  # [init, month, index]: the anomalies of the REACH + 1 months to each init
    outcomes: Array  # [init, lead, index]: the anomalies that followed, NaN after training ends
    paths: dict[ModelName, Array]  # anomalies [init, lead, index]
    events: dict[ModelName, Array]  # [init, lead, index, event], of the models that regress them

    def spread(self, name: ModelName, index: int, cases: Array | slice = slice(None)) -> Spread:
        """From the errors of all the hindcasts, or of some."""
        return fit_spread((self.paths[name] - self.outcomes)[cases, :, index], self.inits[cases])

    def held_out_outlook(self, name: ModelName, index: int) -> Outlook:
        """The hindcasts as distributions, each fold's spread taken from the errors of the others."""
        parts = []
        for fold in self.folds:
            paths, recent = self.paths[name][fold, :, index], self.recent[fold, :, index]
            events = self.events[name][fold, :, index] if name in self.events else None
            parts.append(
                Distribution(self.inits[fold], paths, recent, self.spread(name, index, ~fold), events).outlook()
            )
        return Outlook(**{field: np.concatenate([vars(part)[field] for part in parts]) for field in vars(parts[0])})


def basis_size(recipe: Recipe, share: float, states: int) -> int:
    return recipe.basis_size or min(MAX_BASIS, round(share * states))


def calibrate(material: Material, baseline: Baseline, recipe: Recipe) -> Calibration:
    """Hindcast every model out of sample, and choose."""
    series = material.series
    method, folds = make_folds(len(series.months), max(blend.WINDOW, recipe.delays + 1))
    by_candidate, by_lim, by_member = [], [], []
    for number, fold in enumerate(folds, 1):
        log.info("Hindcasting inside the training months (%d of %d)", number, len(folds))
        by_candidate.append(_hindcast_kaf(material, fold, recipe))
        lim = fit_lim(material.gram, series, material.events, fold.train, recipe.eofs, recipe.lim_lag)
        by_lim.append(forecast_lim(lim, material.gram[fold.rows], series.months[fold.rows]))
        members = blend.fit_members(material.tropical_gram, series, fold.train, material.warming_shares)
        by_member.append(blend.forecast_members(members, material.tropical_gram, series, fold.rows))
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
    sst: dict[ModelName, Array] = {"blend": mixed, "kaf": kaf, "lim": lim_sst}
    return Calibration(
        method,
        *best,
        weights=fit_weights(errors),
        inits=inits,
        folds=parts,
        recent=baseline.anomalies(series.sst, series.months)[rows[:, None] + np.arange(-REACH, 1)],
        outcomes=baseline.anomalies(truth, targets(inits)),
        paths={name: baseline.anomalies(values, targets(inits)) for name, values in sst.items()},
        events={"kaf": kaf_events, "lim": lim_events},
    )


def _hindcast_kaf(material: Material, fold: Fold, recipe: Recipe) -> dict[tuple[float, float], tuple[Array, Array]]:
    """One fold's forecasts for each candidate bandwidth and basis share."""
    rows = training_rows(fold.train, recipe.delays)
    states = rows - recipe.delays
    new = material.distances[np.ix_(fold.rows - recipe.delays, states)]
    shares = BASIS_SHARES[:1] if recipe.basis_size else BASIS_SHARES
    sizes = {share: basis_size(recipe, share, len(rows)) for share in shares}
    results = {}
    for bandwidth in (recipe.bandwidth,) if recipe.bandwidth else BANDWIDTHS:
        basis = fit_basis(material.distances[np.ix_(states, states)], bandwidth, max(sizes.values()))
        for share, size in sizes.items():
            kaf = fit_kaf(basis.leading(size), material.series, material.events, fold.train, rows)
            results[bandwidth, share] = forecast_kaf(kaf, new, material.series.months[fold.rows])
    return results


def _stack(folds: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    return np.concatenate([sst for sst, _ in folds]), np.concatenate([events for _, events in folds])
