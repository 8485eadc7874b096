"""Hindcasts inside the training months, and what they settle: KAF's ε and L, the blend's weights, and the spreads.

The folds are cut from the blend's training months. KAF and the LIM hindcast the same inits, so that the three models
can be compared, and each of their fits also has all the earlier months.
"""

import logging
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, Recipe
from ensocast.methods.blend import mixture
from ensocast.methods.blend.mixture import MEMBERS, fit_weights, signal_share
from ensocast.methods.paper.kaf import fit_kaf, forecast_kaf, training_rows
from ensocast.methods.paper.lim import fit_lim, forecast_lim
from ensocast.methods.shared.diffusion import fit_basis
from ensocast.methods.shared.distribution import ErrorShape
from ensocast.methods.shared.events import EVENT_MARGIN
from ensocast.methods.shared.samples import HORIZON, Baseline, IndexSeries, targets
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.maps import BlendFit, BlendHindcast
from ensocast.model.periods import Fold, make_folds
from ensocast.model.trained import Variant

log = logging.getLogger(__name__)

BANDWIDTHS = (1.0, 2.0, 4.0)
BASIS_SHARES = (0.06, 0.1, 0.16, 0.26)  # L as a share of the training states; the paper's is 0.26
MAX_BASIS = 400

# Trying every ε in every fold takes 24 eigenproblems, which on a long record would be most of the cost of training.
# There, one origin is enough to tell the bandwidths apart, and four to choose L for the best of them.
LONG_RECORD = 100 * 12  # months
ORIGINS_FOR_BANDWIDTH = 1
ORIGINS_FOR_BASIS_SIZE = 4

# A fold with this many training states solves its eigenproblem in single precision, which takes about half the time and
# moves its hindcasts by under 0.001 °C. The model that is served is always fitted in double precision.
SINGLE_PRECISION_FROM = 1000


@dataclass(frozen=True)
class PaperInputs:
    """What the paper's KAF and LIM are fitted from. A fold picks its months by a mask over the rows."""

    series: IndexSeries
    events: Array  # [row, index, El Niño or La Niña]: the characteristic functions
    gram: Array  # [row, row] of the Indo-Pacific fields
    distances: Array  # [state, state]: the cone distances between their delay windows


@dataclass(frozen=True)
class BlendInputs:
    """What the blend is fitted from. Its months are the last of those in `PaperInputs`, or all of them."""

    series: IndexSeries
    gram: Array  # [row, row] of the tropical fields less their mean
    traits: mixture.IndexPriors


class KafSettings(NamedTuple):
    bandwidth: float  # ε
    basis_share: float  # L as a share of the training states


class PaperHindcast(NamedTuple):
    """The forecasts of KAF or the LIM from a run of inits."""

    sst: Array  # [init, lead, index] in °C
    events: Array  # [init, lead, index, El Niño or La Niña]: probabilities


@dataclass(frozen=True)
class Calibration:
    """The choices, and the out-of-sample hindcasts that they rest on."""

    method: str  # how the folds were cut
    kaf_settings: KafSettings
    weights: dict[str, Array]  # [lead] by member of the blend
    hindcasts: dict[Variant, list[HindcastSet]]  # by index
    states: list[BlendHindcast]  # the blend's hindcasts of its whole state, by fold


def basis_size(recipe: Recipe, share: float, states: int) -> int:
    """Return KAF's L for a fit on so many training states."""
    return recipe.basis_size or min(MAX_BASIS, round(share * states))


def calibrate(
    paper: PaperInputs, tropics: BlendInputs, baseline: Baseline, shapes: list[ErrorShape], recipe: Recipe
) -> Calibration:
    """Choose KAF's settings, hindcast every model out of sample, and fit the blend's weights.

    `shapes` gives the shape of each index's errors.
    """
    series = tropics.series
    window = max(mixture.WINDOW, recipe.delays + 1)
    method, folds = make_folds(len(series.months), window)
    earlier_months = len(paper.series.months) - len(series.months)
    paper_folds = [fold.with_earlier_months(earlier_months) for fold in folds]

    log.info("Hindcasting KAF and the LIM inside the training months")
    kaf_settings, kaf = _tune_and_hindcast_kaf(paper, paper_folds, window, recipe)
    lim = _concatenate([_hindcast_lim(paper, fold, recipe) for fold in paper_folds])
    log.info("Hindcasting the blend inside the training months")
    weights, states, blend_sst = _hindcast_blend(tropics, folds)

    rows = _init_rows(folds)
    inits = series.months[rows]
    fold_sizes = [len(fold.rows) for fold in folds]
    fold_numbers = np.repeat(range(len(folds)), fold_sizes)
    used_later_years = np.repeat([fold.has_later_months for fold in folds], fold_sizes)
    observed = baseline.anomalies(series.sst, series.months)
    recent = observed[rows[:, None] + np.arange(-EVENT_MARGIN, 1)].astype(np.float32)
    outcomes = baseline.anomalies(_outcomes(series, rows), targets(inits)).astype(np.float32)

    def sets_by_index(sst: Array, events: Array | None = None) -> list[HindcastSet]:
        means = baseline.anomalies(sst, targets(inits)).astype(np.float32)
        return [
            HindcastSet(
                inits=inits,
                folds=fold_numbers,
                used_later_years=used_later_years,
                shape=shape
                if events is None
                else replace(shape, cold_narrowing=0),  # the paper's models are no surer when cold
                events=None if events is None else events[:, :, column].astype(np.float32),
                mean_paths=means[..., column].copy(),
                recent=recent[..., column].copy(),
                outcomes=outcomes[..., column].copy(),
            )
            for column, shape in enumerate(shapes)
        ]

    hindcasts: dict[Variant, list[HindcastSet]] = {"kaf": sets_by_index(*kaf), "lim": sets_by_index(*lim)}
    hindcasts |= {variant: sets_by_index(sst) for variant, sst in blend_sst.items()}
    return Calibration(method, kaf_settings, weights, hindcasts, states)


def _tune_and_hindcast_kaf(
    paper: PaperInputs, folds: list[Fold], window: int, recipe: Recipe
) -> tuple[KafSettings, PaperHindcast]:
    """Choose the ε and L with the lowest hindcast error in Niño 3.4, and hindcast the `folds` with them.

    The choice is made on folds of KAF's own months, so that it does not depend on the blend's first month.
    """
    bandwidths = (recipe.bandwidth,) if recipe.bandwidth else BANDWIDTHS
    shares = BASIS_SHARES[:1] if recipe.basis_size else BASIS_SHARES
    length = len(paper.series.months)
    _, tuning_folds = make_folds(length, window)
    if length >= LONG_RECORD:
        _, tuning_folds = make_folds(length, window, ORIGINS_FOR_BASIS_SIZE)
        if len(bandwidths) > 1:
            _, first_round = make_folds(length, window, ORIGINS_FOR_BANDWIDTH)
            best, _ = _best_kaf(paper, first_round, bandwidths, shares, recipe)
            bandwidths = (best.bandwidth,)

    chosen = KafSettings(bandwidths[0], shares[0])
    if len(bandwidths) * len(shares) > 1:
        chosen, hindcast = _best_kaf(paper, tuning_folds, bandwidths, shares, recipe)
        if np.array_equal([fold.train for fold in tuning_folds], [fold.train for fold in folds]):
            return chosen, hindcast
    return _best_kaf(paper, folds, (chosen.bandwidth,), (chosen.basis_share,), recipe)


def _best_kaf(
    paper: PaperInputs, folds: list[Fold], bandwidths: tuple[float, ...], shares: tuple[float, ...], recipe: Recipe
) -> tuple[KafSettings, PaperHindcast]:
    """Return the settings whose hindcasts of Niño 3.4 over leads 0 to 24 err least, and those hindcasts."""
    candidates = _hindcast_kaf(paper, folds, bandwidths, shares, recipe)
    outcomes = _outcomes(paper.series, _init_rows(folds))

    def mean_square_error(settings: KafSettings) -> float:
        errors = candidates[settings].sst - outcomes
        return float(np.nanmean(errors[:, : MAX_LEAD + 1, 0] ** 2))

    best = min(candidates, key=mean_square_error)
    return best, candidates[best]


def _hindcast_kaf(
    paper: PaperInputs, folds: list[Fold], bandwidths: tuple[float, ...], shares: tuple[float, ...], recipe: Recipe
) -> dict[KafSettings, PaperHindcast]:
    """Hindcast the folds with each pair of settings. One eigenbasis for each fold and ε serves every L."""
    by_fold: dict[KafSettings, list[PaperHindcast]] = {}
    for fold in folds:
        rows = training_rows(fold.train, recipe.delays)
        states = rows - recipe.delays
        inits = paper.series.months[fold.rows]
        distances_from_inits = paper.distances[np.ix_(fold.rows - recipe.delays, states)]
        sizes = {share: basis_size(recipe, share, len(rows)) for share in shares}
        precision = np.float32 if len(states) >= SINGLE_PRECISION_FROM else np.float64
        distances = paper.distances.take(states, axis=0).take(states, axis=1)
        for bandwidth in bandwidths:
            basis = fit_basis(distances.astype(precision), bandwidth, max(sizes.values()))
            kaf = fit_kaf(basis, paper.series, paper.events, fold.train, rows)
            for share, size in sizes.items():
                hindcast = PaperHindcast(*forecast_kaf(kaf.leading(size), distances_from_inits, inits))
                by_fold.setdefault(KafSettings(bandwidth, share), []).append(hindcast)
    return {settings: _concatenate(hindcasts) for settings, hindcasts in by_fold.items()}


def _hindcast_lim(paper: PaperInputs, fold: Fold, recipe: Recipe) -> PaperHindcast:
    lim = fit_lim(paper.gram, paper.series, paper.events, fold.train, recipe.eofs, recipe.lim_lag)
    return PaperHindcast(*forecast_lim(lim, paper.gram[fold.rows], paper.series.months[fold.rows]))


class _MemberHindcast(NamedTuple):
    """One fold's forecasts of the state by the blend's members."""

    members: mixture.BlendMembers
    series: IndexSeries
    fit: BlendFit
    rows: Array
    paths: dict[Variant, mixture.Paths]

    def sst(self, path: Array) -> Array:
        """Read the indices' SST [init, lead, index] from a path of the state [init, lead, entry]."""
        return mixture.read_indices(self.members, path, self.series, self.rows)


def _hindcast_blend(
    tropics: BlendInputs, folds: list[Fold]
) -> tuple[dict[str, Array], list[BlendHindcast], dict[Variant, Array]]:
    """Hindcast the blend, and fit its weights.

    Return the weights [lead] by member, each fold's paths of the state, and the SST [init, lead, index] in °C with and
    without heat content. Each fold is mixed with weights from the other folds, so that its errors are out of sample.
    """
    by_fold = [_hindcast_members(tropics, fold) for fold in folds]
    rows = _init_rows(folds)
    nino34 = _outcomes(tropics.series, rows)[..., 0]
    errors = []
    for member in MEMBERS:
        forecasts = np.concatenate([each.sst(each.paths["blend"][member]) for each in by_fold])
        errors.append(forecasts[..., 0] - nino34)

    states = []
    sst: dict[Variant, list[Array]] = {variant: [] for variant in by_fold[0].paths}
    for each in by_fold:
        in_other_folds = ~np.isin(rows, each.rows)
        weights = fit_weights(*(member[in_other_folds] for member in errors))
        for variant, member_paths in each.paths.items():
            path = mixture.combine(member_paths, weights, signal_share())
            sst[variant].append(each.sst(path))
            if variant == "blend":
                states.append(BlendHindcast(each.fit, each.rows, path))
    return fit_weights(*errors), states, {variant: np.concatenate(parts) for variant, parts in sst.items()}


def _hindcast_members(tropics: BlendInputs, fold: Fold) -> _MemberHindcast:
    """Fit the members on one fold and forecast its inits. Where there is heat content, forecast without it too."""
    series = tropics.series
    members = mixture.fit_members(tropics.gram, series, fold.train, tropics.traits)
    state = members.climate.state(tropics.gram, series)
    given: dict[Variant, IndexSeries] = {"blend": series}
    if np.isfinite(series.heat).any():
        given["blend_without_heat"] = replace(series, heat=np.full_like(series.heat, np.nan))
    paths = {variant: mixture.forecast_members(members, state, known, fold.rows) for variant, known in given.items()}
    return _MemberHindcast(members, series, BlendFit(fold.train, members.climate.warming, state), fold.rows, paths)


def _init_rows(folds: list[Fold]) -> Array:
    return np.concatenate([fold.rows for fold in folds])


def _outcomes(series: IndexSeries, rows: Array) -> Array:
    """Return the SST [init, lead, index] that followed each row, with NaN after the series ends."""
    padded = np.pad(series.sst, ((0, HORIZON), (0, 0)), constant_values=np.nan)
    return padded[targets(rows)]


def _concatenate(hindcasts: list[PaperHindcast]) -> PaperHindcast:
    sst = np.concatenate([each.sst for each in hindcasts])
    events = np.concatenate([each.events for each in hindcasts])
    return PaperHindcast(sst, events)
