"""Calibration hindcasts every model out of sample inside the training months. Three things rest on the errors.

- The bandwidth ε and basis size L of the paper's KAF are those with the lowest error. They are chosen here. On a long
  record that gains nothing, so several windows take the paper's.
- The blend's weights are fitted here to its two members' errors, by `methods.blend.mixture.fit_weights`.
- Each model's spread is fitted to its own errors, but not here: `model.fitting` takes the hindcasts that this module
  returns to `methods.shared.distribution.fit_spread`. If there is heat content, the blend is hindcast a second time
  with all of it withheld, which gives the spread for forecasts whose heat content is late.

The folds are cut from the blend's training months. KAF and the LIM hindcast the same inits, so that the three models
can be compared, and each of their fits also has all the earlier months. "KAF" here is the paper's model. The blend
has an analog member of its own, which is also stored under the name "kaf".

Source: Tashman (2000) reviews hindcasts from rolling origins, doi:10.1016/S0169-2070(00)00065-0.
"""

import logging
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_LEAD, Recipe
from ensocast.methods.blend import mixture
from ensocast.methods.paper.kaf import fit_kaf, forecast_kaf, further_windows, training_rows
from ensocast.methods.paper.kernel import distances_within
from ensocast.methods.paper.lim import fit_lim, forecast_lim
from ensocast.methods.shared.diffusion import fit_basis
from ensocast.methods.shared.distribution import ErrorShape
from ensocast.methods.shared.samples import HORIZON, Baseline, IndexSeries, recent_values, targets
from ensocast.model.hindcasts import HindcastSet, usable_errors
from ensocast.model.maps import StateFit, StateHindcast
from ensocast.model.periods import Fold, in_pairs, make_folds
from ensocast.model.trained import Variant

log = logging.getLogger(__name__)

BANDWIDTHS = (1.0, 2.0, 4.0)
BASIS_SHARES = (0.06, 0.1, 0.16, 0.26)  # L as a share of the training states; the paper's is 0.26
MAX_BASIS_SIZE = 400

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
    """The paper's KAF and LIM are hindcast from these. A fold picks its months by a mask over the rows."""

    series: IndexSeries
    events: Array  # [row, index, event]: the characteristic functions
    gram: Array  # [row, row], of the Indo-Pacific fields


@dataclass(frozen=True)
class BlendInputs:
    """The blend is fitted from these. Its months are the last of those in `PaperInputs`, or all of them."""

    series: IndexSeries
    gram: Array  # [row, row], of the tropical fields less their mean
    priors: mixture.IndexPriors


class KafSettings(NamedTuple):
    """These are the two settings of the paper's KAF that hindcasts choose, unless the recipe fixes them."""

    bandwidth: float  # ε
    basis_share: float  # L as a share of the training states


@dataclass(frozen=True)
class Calibration:
    """A calibration holds the settings that were chosen, and the out-of-sample hindcasts that they rest on."""

    method: str  # how the folds were cut
    kaf_settings: KafSettings
    weights: dict[str, Array]  # [lead], for each member of the blend
    hindcasts: dict[Variant, list[HindcastSet]]  # for each variant, one set for each index
    state_hindcasts: list[StateHindcast]  # each fold's hindcast of the blend's state, on which the maps are scored


class _SstHindcast(NamedTuple):
    """These are one model's hindcasts of all the indices, before they are turned into anomalies."""

    sst: Array  # [init, lead, index] in °C
    events: Array | None = None  # [init, lead to 24, index, event]: the probabilities that KAF and the LIM regress


def calibrate(
    paper: PaperInputs, blend: BlendInputs, baseline: Baseline, shapes: list[ErrorShape], recipe: Recipe
) -> Calibration:
    """Choose KAF's settings, hindcast every model out of sample, and fit the blend's weights.

    `shapes` gives the assumed shape of the errors in each index.
    """
    window = max(mixture.WINDOW, recipe.main_delays + 1)
    method, folds = make_folds(len(blend.series.months), window)
    earlier_months = len(paper.series.months) - len(blend.series.months)
    paper_folds = [fold.with_earlier_months(earlier_months) for fold in folds]

    log.info("Hindcasting KAF and the LIM inside the training months")
    kaf_settings, kaf = _hindcast_all_windows(paper, paper_folds, window, recipe)
    lim = _concatenate([_hindcast_lim(paper, fold, recipe) for fold in paper_folds])

    log.info("Hindcasting the blend inside the training months")
    weights, state_hindcasts, blend_variants = _hindcast_blend(blend, folds)

    by_variant: dict[Variant, _SstHindcast] = {"kaf": kaf, "lim": lim}
    hindcasts = {
        variant: _sets_by_index(hindcast, shapes, blend.series, folds, baseline)
        for variant, hindcast in (by_variant | blend_variants).items()
    }
    return Calibration(method, kaf_settings, weights, hindcasts, state_hindcasts)


def basis_size(recipe: Recipe, share: float, state_count: int) -> int:
    """Return KAF's L for a fit on so many training states: the recipe's, or else that share of them."""
    return recipe.basis_size or min(MAX_BASIS_SIZE, round(share * state_count))


def bandwidths_by_window(recipe: Recipe, bandwidth: float) -> dict[int, float]:
    """Return the ε of each of KAF's windows by its Q, the main one first, given the main one's."""
    return {recipe.main_delays: bandwidth} | ({} if recipe.delays else further_windows(bandwidth))


def _hindcast_all_windows(
    paper: PaperInputs, folds: list[Fold], window: int, recipe: Recipe
) -> tuple[KafSettings, _SstHindcast]:
    """Settle KAF's settings, and return them with the mean of its windows' hindcasts of the `folds`."""
    by_window = {}
    if recipe.delays or len(paper.series.months) < LONG_RECORD:
        settings, by_window[recipe.main_delays] = _tune_and_hindcast_kaf(paper, folds, window, recipe)
    else:
        settings = KafSettings(recipe.bandwidth or BANDWIDTHS[0], BASIS_SHARES[-1])
        folds = in_pairs(folds)  # A few more years make little difference to a century, and this halves the time.

    for delays, bandwidth in bandwidths_by_window(recipe, settings.bandwidth).items():
        if delays not in by_window:
            hindcasts = _hindcast_kaf(
                paper, folds, (bandwidth,), (settings.basis_share,), replace(recipe, delays=delays)
            )
            (by_window[delays],) = hindcasts.values()
    sst, events = zip(*by_window.values(), strict=True)
    return settings, _SstHindcast(np.mean(sst, axis=0), np.mean(events, axis=0))


def _tune_and_hindcast_kaf(
    paper: PaperInputs, folds: list[Fold], window: int, recipe: Recipe
) -> tuple[KafSettings, _SstHindcast]:
    """Choose the ε and L with the lowest hindcast error in Niño 3.4, and hindcast the `folds` with them.

    The choice is made on folds of KAF's own months, so that it does not depend on the blend's first month.
    """
    bandwidths = (recipe.bandwidth,) if recipe.bandwidth else BANDWIDTHS
    shares = BASIS_SHARES[:1] if recipe.basis_size else BASIS_SHARES  # A fixed L overrides the share, so any will do.
    length = len(paper.series.months)
    if length < LONG_RECORD:
        _, tuning_folds = make_folds(length, window)
    else:
        _, tuning_folds = make_folds(length, window, ORIGINS_FOR_BASIS_SIZE)
        if len(bandwidths) > 1:
            _, bandwidth_folds = make_folds(length, window, ORIGINS_FOR_BANDWIDTH)
            first_choice, _ = _best_kaf(paper, bandwidth_folds, bandwidths, shares, recipe)
            bandwidths = (first_choice.bandwidth,)

    if len(bandwidths) == len(shares) == 1:
        chosen = KafSettings(bandwidths[0], shares[0])
    else:
        chosen, tuning_hindcast = _best_kaf(paper, tuning_folds, bandwidths, shares, recipe)
        if _are_same_folds(tuning_folds, folds):
            return chosen, tuning_hindcast
    hindcasts = _hindcast_kaf(paper, folds, (chosen.bandwidth,), (chosen.basis_share,), recipe)
    return chosen, hindcasts[chosen]


def _are_same_folds(some: list[Fold], others: list[Fold]) -> bool:
    return np.array_equal([fold.train for fold in some], [fold.train for fold in others])


def _best_kaf(
    paper: PaperInputs, folds: list[Fold], bandwidths: tuple[float, ...], shares: tuple[float, ...], recipe: Recipe
) -> tuple[KafSettings, _SstHindcast]:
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
) -> dict[KafSettings, _SstHindcast]:
    """Hindcast the folds with each pair of settings. One eigenbasis for each fold and ε serves every L."""
    by_fold: dict[KafSettings, list[_SstHindcast]] = {}
    delays = recipe.main_delays
    distances = distances_within(paper.gram, delays)  # State n ends on row n + Q.
    for fold in folds:
        rows = training_rows(fold.train, delays)
        training_states = rows - delays
        init_states = fold.rows - delays
        among_training_states = distances.take(training_states, axis=0).take(training_states, axis=1)
        from_inits = distances[np.ix_(init_states, training_states)]
        inits = paper.series.months[fold.rows]
        sizes = {share: basis_size(recipe, share, len(rows)) for share in shares}
        precision = np.float32 if len(rows) >= SINGLE_PRECISION_FROM else np.float64

        for bandwidth in bandwidths:
            basis = fit_basis(among_training_states.astype(precision), bandwidth, max(sizes.values()))
            kaf = fit_kaf(basis, paper.series, paper.events, fold.train, rows)
            for share, size in sizes.items():
                sst, events = forecast_kaf(kaf.leading(size), from_inits, inits)
                by_fold.setdefault(KafSettings(bandwidth, share), []).append(_SstHindcast(sst, events))
    return {settings: _concatenate(hindcasts) for settings, hindcasts in by_fold.items()}


def _hindcast_lim(paper: PaperInputs, fold: Fold, recipe: Recipe) -> _SstHindcast:
    lim = fit_lim(paper.gram, paper.series, paper.events, fold.train, recipe.eofs, recipe.lim_lag)
    sst, events = forecast_lim(lim, paper.gram[fold.rows], paper.series.months[fold.rows])
    return _SstHindcast(sst, events)


class _MemberHindcast(NamedTuple):
    """These are one fold's hindcasts of the state by each of the blend's members, before they are mixed."""

    parts: mixture.BlendParts
    series: IndexSeries
    fit: StateFit
    rows: Array
    paths: dict[Variant, mixture.MemberPaths]

    def read_sst(self, path: Array) -> Array:
        """Read the indices' SST [init, lead, index] in °C from a path of the state [init, lead, entry]."""
        return mixture.read_indices(self.parts, path, self.series, self.rows)


def _hindcast_blend(
    blend: BlendInputs, folds: list[Fold]
) -> tuple[dict[str, Array], list[StateHindcast], dict[Variant, _SstHindcast]]:
    """Hindcast the blend, and fit its weights.

    Return the weights that all the folds together give, each fold's hindcast of the state, and each variant's hindcast
    of the indices. A fold is mixed with weights from the errors that `usable_errors` allows it, so that its own are
    out of sample. The first of the rolling origins has none, and takes the prior weights.
    """
    by_fold = [_hindcast_members(blend, fold) for fold in folds]
    rows = _init_rows(folds)
    observed_nino34 = _outcomes(blend.series, rows)[..., 0]
    seasonal_errors = _nino34_of_member(by_fold, "seasonal") - observed_nino34
    analog_errors = _nino34_of_member(by_fold, "kaf") - observed_nino34

    state_hindcasts = []
    sst_by_fold: dict[Variant, list[Array]] = {}
    for fold, hindcast in zip(folds, by_fold, strict=True):
        is_usable = usable_errors(rows, np.isin(rows, fold.rows), fold.has_later_months)
        weights = mixture.fit_weights(_keep_usable(seasonal_errors, is_usable), _keep_usable(analog_errors, is_usable))
        for variant, member_paths in hindcast.paths.items():
            path = mixture.mix(member_paths, weights, mixture.damping_by_lead())
            sst_by_fold.setdefault(variant, []).append(hindcast.read_sst(path))
            if variant == "blend":
                state_hindcasts.append(StateHindcast(hindcast.fit, hindcast.rows, path))

    variants = {variant: _SstHindcast(np.concatenate(sst)) for variant, sst in sst_by_fold.items()}
    return mixture.fit_weights(seasonal_errors, analog_errors), state_hindcasts, variants


def _keep_usable(errors: Array, is_usable: Array) -> Array:
    """Return errors [init, lead] with NaN where they are not usable, and without the inits that have no usable one."""
    return np.where(is_usable, errors, np.nan)[is_usable.any(axis=1)]


def _hindcast_members(blend: BlendInputs, fold: Fold) -> _MemberHindcast:
    """Fit the members on one fold and forecast its inits. If there is heat content, forecast without it too."""
    series = blend.series
    parts = mixture.fit_parts(blend.gram, series, fold.train, blend.priors)
    state = parts.climate.state(blend.gram, series)
    paths: dict[Variant, mixture.MemberPaths] = {"blend": mixture.forecast_members(parts, state, series, fold.rows)}
    if np.isfinite(series.heat).any():
        without_heat = replace(series, heat=np.full_like(series.heat, np.nan))
        paths["blend_without_heat"] = mixture.forecast_members(parts, state, without_heat, fold.rows)
    return _MemberHindcast(parts, series, StateFit(fold.train, parts.climate.warming, state), fold.rows, paths)


def _nino34_of_member(by_fold: list[_MemberHindcast], member: str) -> Array:
    """Return one member's hindcasts of the Niño 3.4 SST [init, lead] in °C, from all the folds."""
    sst = [hindcast.read_sst(hindcast.paths["blend"][member]) for hindcast in by_fold]
    return np.concatenate(sst)[..., 0]


def _sets_by_index(
    hindcast: _SstHindcast, shapes: list[ErrorShape], series: IndexSeries, folds: list[Fold], baseline: Baseline
) -> list[HindcastSet]:
    """Turn one model's hindcasts of the `folds` into anomalies, and pair them with their outcomes, index by index."""
    rows = _init_rows(folds)
    inits = series.months[rows]
    fold_sizes = [len(fold.rows) for fold in folds]
    fold_numbers = np.repeat(range(len(folds)), fold_sizes)
    used_later_years = np.repeat([fold.has_later_months for fold in folds], fold_sizes)

    mean_paths = baseline.anomalies(hindcast.sst, targets(inits))
    outcomes = baseline.anomalies(_outcomes(series, rows), targets(inits))
    recent = recent_values(baseline.anomalies(series.sst, series.months), rows)
    return [
        HindcastSet(
            inits=inits,
            folds=fold_numbers,
            used_later_years=used_later_years,
            shape=shape,
            events=None if hindcast.events is None else hindcast.events[:, :, column].astype(np.float32),
            mean_paths=mean_paths[..., column].astype(np.float32, order="C"),
            recent=recent[..., column].astype(np.float32, order="C"),
            outcomes=outcomes[..., column].astype(np.float32, order="C"),
        )
        for column, shape in enumerate(shapes)
    ]


def _init_rows(folds: list[Fold]) -> Array:
    return np.concatenate([fold.rows for fold in folds])


def _outcomes(series: IndexSeries, rows: Array) -> Array:
    """Return the SST [init, lead, index] in °C that followed each row, with NaN after the series ends."""
    padded = np.pad(series.sst, ((0, HORIZON), (0, 0)), constant_values=np.nan)
    return padded[targets(rows)]


def _concatenate(hindcasts: list[_SstHindcast]) -> _SstHindcast:
    """Join the folds' hindcasts by one of the paper's models."""
    sst = np.concatenate([hindcast.sst for hindcast in hindcasts])
    events = np.concatenate([hindcast.events for hindcast in hindcasts])
    return _SstHindcast(sst, events)
