"""Hindcasts inside the training months, and what they settle: KAF's ε and L, the blend's weights, and the spreads."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, Recipe
from ensocast.methods import blend
from ensocast.methods.anomalies import Baseline
from ensocast.methods.diffusion import fit_basis
from ensocast.methods.distribution import Shape
from ensocast.methods.events import REACH
from ensocast.methods.kaf import fit_kaf, forecast_kaf, training_rows
from ensocast.methods.lim import fit_lim, forecast_lim
from ensocast.methods.samples import HORIZON, Series, targets
from ensocast.model.folds import Fold, make_folds
from ensocast.model.hindcast_set import HindcastSet
from ensocast.model.mapping import BlendFit, BlendHindcast
from ensocast.model.trained import Variant
from ensocast.model.weights import MEMBERS, fit_weights, reach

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
    traits: blend.Traits
    shapes: list[Shape]  # by index


@dataclass(frozen=True)
class Calibration:
    """The choices, and the out-of-sample hindcasts that they rest on."""

    method: str
    bandwidth: float
    basis_share: float
    weights: dict[str, Array]  # [lead] by member
    hindcasts: dict[Variant, list[HindcastSet]]  # by index
    states: list[BlendHindcast]  # by fold


def basis_size(recipe: Recipe, share: float, states: int) -> int:
    return recipe.basis_size or min(MAX_BASIS, round(share * states))


def calibrate(material: Material, baseline: Baseline, recipe: Recipe) -> Calibration:
    """Hindcast every model out of sample, and choose."""
    series = material.series
    method, folds = make_folds(len(series.months), max(blend.WINDOW, recipe.delays + 1))
    rows = np.concatenate([fold.rows for fold in folds])
    inits, truth = (
        series.months[rows],
        np.pad(series.sst, ((0, HORIZON), (0, 0)), constant_values=np.nan)[targets(rows)],
    )
    by_candidate, by_lim, by_member = [], [], []
    for number, fold in enumerate(folds, 1):
        log.info("Hindcasting inside the training months (%d of %d)", number, len(folds))
        by_candidate.append(_hindcast_kaf(material, fold, recipe))
        lim = fit_lim(material.gram, series, material.events, fold.train, recipe.eofs, recipe.lim_lag)
        by_lim.append(forecast_lim(lim, material.gram[fold.rows], series.months[fold.rows]))
        by_member.append(_hindcast_members(material, fold))

    def nino34_errors(sst: Array) -> Array:
        return (sst - truth)[..., 0]

    candidates = {settings: _stack([fold[settings] for fold in by_candidate]) for settings in by_candidate[0]}
    losses = {key: np.nanmean(nino34_errors(sst)[:, : MAX_LEAD + 1] ** 2) for key, (sst, _) in candidates.items()}
    chosen = min(losses, key=losses.__getitem__)
    (kaf_sst, kaf_events), (lim_sst, lim_events) = candidates[chosen], _stack(by_lim)
    sst: dict[Variant, Array] = {"kaf": kaf_sst, "lim": lim_sst}

    # Each fold is blended with weights from the other folds, so that the blend's errors are out of sample too.
    in_fold = [np.isin(rows, fold.rows) for fold in folds]
    errors = [
        nino34_errors(np.concatenate([run.sst(run.paths["blend"][name]) for run in by_member])) for name in MEMBERS
    ]
    weights = [fit_weights(*(member[~own] for member in errors)) for own in in_fold]
    states: dict[Variant, list[BlendHindcast]] = {variant: [] for variant in by_member[0].paths}
    for variant, blended in states.items():
        for run, own in zip(by_member, weights, strict=True):
            blended.append(BlendHindcast(run.fit, run.rows, blend.combine(run.paths[variant], own, reach())))
        sst[variant] = np.concatenate([run.sst(each.path) for run, each in zip(by_member, blended, strict=True)])

    sizes = [len(fold.rows) for fold in folds]
    numbers, later = np.repeat(range(len(folds)), sizes), np.repeat([fold.has_later_months for fold in folds], sizes)
    recent = baseline.anomalies(series.sst, series.months)[rows[:, None] + np.arange(-REACH, 1)]
    outcomes, regressed = baseline.anomalies(truth, targets(inits)), {"kaf": kaf_events, "lim": lim_events}

    def by_index(name: Variant) -> Iterator[HindcastSet]:
        central = baseline.anomalies(sst[name], targets(inits))
        for n, shape in enumerate(material.shapes):
            events = regressed[name][:, :, n].astype(np.float32) if name in regressed else None
            arrays = (each[..., n].astype(np.float32) for each in (central, recent, outcomes))
            own = replace(shape, calm=0) if name in regressed else shape  # the paper's models are no surer when cold
            yield HindcastSet(inits, numbers, later, own, events, *arrays)

    hindcasts = {name: list(by_index(name)) for name in sst}
    return Calibration(method, *chosen, fit_weights(*errors), hindcasts, states["blend"])


class _MemberRun(NamedTuple):
    """One fold's forecasts by the blend's members."""

    members: blend.Members
    series: Series
    fit: BlendFit
    rows: Array
    paths: dict[Variant, blend.Paths]

    def sst(self, path: Array) -> Array:
        return blend.read_indices(self.members, path, self.series, self.rows)


def _hindcast_members(material: Material, fold: Fold) -> _MemberRun:
    """Where there is heat content, also as they would be made without it."""
    series = material.series
    members = blend.fit_members(material.tropical_gram, series, fold.train, material.traits)
    state = members.climate.state(material.tropical_gram, series)
    given: dict[Variant, Series] = {"blend": series}
    if np.isfinite(series.heat).any():
        given["blend_without_heat"] = replace(series, heat=np.full_like(series.heat, np.nan))
    paths = {variant: blend.forecast_members(members, state, known, fold.rows) for variant, known in given.items()}
    return _MemberRun(members, series, BlendFit(fold.train, members.climate.warming, state), fold.rows, paths)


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
