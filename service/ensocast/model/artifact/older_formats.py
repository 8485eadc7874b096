"""Artifacts of earlier releases must go on giving their old numbers, and all that only they need is in this module.

    format 1    Release 1.0.0 named its arrays after its classes, and left its constants in the code. Its blend had a
                kernel ridge regression and the paper's KAF in place of today's KAF member. It had no maps, heat content
                or skew, and at most two indices.
    format 2    Release 1.1.0 had no flag for the blend's first training month, and its maps had no detrended
                skill. It narrowed the blend's spread for cold forecasts, added a provisional init's error without
                converting it, and gave each fold of its hindcasts the spread of all the other folds.

The numbers here are those that the old releases forecast with. They are facts about stored artifacts, and must never be
tuned or taken from today's constants.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, parse_month, parse_years
from ensocast.methods.blend.component_kaf import Embedding
from ensocast.methods.blend.mixture import Blend, mix
from ensocast.methods.blend.seasonal import forecast_seasonal
from ensocast.methods.blend.state import FIRST_COMPONENT
from ensocast.methods.paper.kaf import Kaf, forecast_kaf
from ensocast.methods.paper.kernel import Library, compare_with_library
from ensocast.methods.shared.distribution import Spread, errors_in_z, fit_factors
from ensocast.methods.shared.samples import IndexSeries, targets
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.trained import TrainedModel

Json = dict[str, Any]  # a manifest, or the summary in it
Stored = dict[str, Any]  # arrays and plain values, by their stored names


# Upgrading the stored values


def _from_format_1(manifest: Json, arrays: Stored) -> tuple[Json, Stored]:
    """Rename the arrays of format 1, and add all that format 2 stores and format 1 did not."""
    stored = {_format_2_name(name): array for name, array in arrays.items()}
    stored |= _format_1_indices(stored, manifest["indices"])
    stored |= _format_1_spreads(stored["factors"], manifest["indices"])
    stored |= _format_1_blend(stored)
    stored |= _format_1_values(manifest)
    stored |= _format_1_constants()
    definitions = {
        "max_lead": 24,
        "quantiles": [5, 25, 50, 75, 95],
        "threshold": 0.5,
        "event_seasons": 5,
        "strength_edges": [-2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2],
        "state_anchors": 2,
        "map_shape": [60, 360],
    }
    return {"definitions": definitions}, stored


def _from_format_2(manifest: Json, stored: Stored) -> tuple[Json, Stored]:
    """Add the flag for the blend's first training month, as not given, and the constant of the spreads' fit."""
    new: Stored = {"flags.blend_since": None}
    for variant in stored["spread"]:
        for index in stored[f"spread.{variant}.indices"]:
            new |= _under(_spread_prefix(variant, index), pooling=format_2_pooling_sharpness())
    return manifest, stored | new


def _from_format_3(manifest: Json, stored: Stored) -> tuple[Json, Stored]:
    """Its KAF has one window."""
    return manifest, stored | {"windows": 0}


# Each step takes the manifest and the stored values of one format, and returns those of the next.
UPGRADES = {1: _from_format_1, 2: _from_format_2, 3: _from_format_3}


def _format_2_name(name: str) -> str:
    """Return the name under which format 2 stores an array of format 1. The first prefix that matches is replaced."""
    new_prefixes = {
        "model.forecaster.members.": "blend.",
        "model.forecaster.tropics.": "blend.space.",
        "model.forecaster.weights": "blend.weights",
        "model.forecaster.": "",
        "model.ocean": "sea",
        "model.": "",
    }
    old_prefix = next(prefix for prefix in new_prefixes if name.startswith(prefix))
    return new_prefixes[old_prefix] + name.removeprefix(old_prefix)


def _format_1_indices(old: Stored, indices: list[str]) -> Stored:
    """Cut the arrays down to the indices that the artifact offers, and say how the blend reads those from its state.

    Format 1 always stored two indices, Niño 3.4 and that less the tropical mean, even where it offered only the first.
    """
    count = len(indices)
    new: Stored = {"indices": indices}
    for name in (
        "sst",
        "baseline.mean",
        "baseline.scale",
        "blend.normal",
        "blend.ridge.coefficients",
        "kaf.climatology",
        "kaf.index_terms",
        "lim.climatology",
        "lim.index_terms",
    ):
        new[name] = old[name][..., :count]
    for name in ("kaf.event_terms", "lim.event_terms", "lim.event_rates"):
        new[name] = old[name][..., :count, :]

    # The tropical mean is the first index less the second.
    new["blend.tropical_normal"] = old["blend.normal"] @ [1, -1]

    # The state begins with Niño 3.4 and half the tropical mean, which give both indices exactly.
    component_count = old["blend.eofs.loadings"].shape[1]
    slopes = np.zeros((2 + component_count, 2))
    slopes[0] = (1, 1)
    slopes[1] = (0, -2)
    new["blend.patterns.slopes"] = slopes[:, :count]
    new["blend.patterns.memory"] = np.zeros(count)
    new["blend.cycles.columns"] = np.zeros(0, int)
    new["blend.cycles.coefficients"] = np.zeros((12, 0, 3))
    return new


def _format_1_spreads(factors: Array, indices: list[str]) -> Stored:
    """Split the one array of factors [model, index, ...] into a spread for each. Their errors were plainly Gaussian."""
    models = ["blend", "kaf", "lim"]
    new: Stored = {"spread": models}
    for model, factors_by_index in zip(models, factors, strict=True):
        new[f"spread.{model}.indices"] = indices
        for column, index in enumerate(indices):
            prefix = _spread_prefix(model, index)
            new |= _under(prefix, factors=factors_by_index[column], skew=0, calm=0, draws=5000, seed=0)
    return new


def _format_1_blend(old: Stored) -> Stored:
    """Name the weights of the three members, which were not damped at any lead, and add the ridge's constants."""
    members = ["seasonal", "ridge", "kaf"]
    component_count = old["blend.ridge.components"].shape[1]
    new: Stored = {
        "blend.weights": members,
        "blend.reach": np.ones(30),
        "blend.ridge.embedding.scales": np.ones(component_count),
        "blend.ridge.embedding.weights": np.diag(np.exp(-np.arange(36) / 36)),
        "blend.ridge.embedding.annual": 0.3,
        "blend.ridge.persistence": np.exp(-np.arange(30) / 6),
    }
    for member, weights in zip(members, old["blend.weights"].T, strict=True):
        new[f"blend.weights.{member}.share"] = weights
    return new


def _format_1_values(manifest: Json) -> Stored:
    """Collect the plain values, which format 1 kept in a tree that followed its classes."""
    model = manifest["model"]
    forecaster = model["forecaster"]
    return {
        **_under("flags", **training_flags(manifest)),
        "product": model["product"],
        "base": model["base"],
        "library.delays": forecaster["library"]["delays"],
        "analogs.familiar": forecaster["library"]["familiar"],
        "kaf.basis.bandwidth": forecaster["kaf"]["basis"]["bandwidth"],
        "blend.warming.slope": forecaster["members"]["warming"]["slope"],
    }


def _format_1_constants() -> Stored:
    """Return the values that release 1.0.0 had in its code, and so did not store."""
    nino34 = {"south": -5, "north": 5, "west": 190, "east": 240}
    tropics = {"south": -20, "north": 20, "west": 0, "east": 360}
    predictor_scales = {
        "fade": 0.8,
        "annual": 0.6,
        "annual_lagged": 0.42,
        "semiannual": 0.3,
        "quadratic": 0.4,
        "saturation": 2.0,
        "usual_square": 0.5,
    }
    stored = {
        **_under("indices.nino34", **nino34),
        **_under("indices.relative_nino34", **nino34),
        **_under("indices.relative_nino34.less", **tropics),
        **_under("tropics", **tropics),
        "analogs.apart": 24,
        "analogs.count": 5,
        "library.zeta": 0.995,
        "kaf.basis.shrinkage": 0,
        "start_memory": 0.9,
        "blend.tropical_scale": 0.5,
        "blend.warming.trusted": 360,
        "blend.seasonal": 4,
    }
    for autoregression in range(4):
        stored |= _under(f"blend.seasonal.{autoregression}.scale", **predictor_scales)
    return stored


def _under(prefix: str, **values: Any) -> Stored:
    return {f"{prefix}.{name}": value for name, value in values.items()}


def _spread_prefix(variant: str, index: str) -> str:
    return f"spread.{variant}.indices.{index}"


# The parts that today's layout has no place for


def with_older_parts(model: TrainedModel, stored: Stored) -> TrainedModel:
    """Give a model that was just read the older kinds of blend and spread, if their values were stored with it.

    The format's number does not tell, because an older model can be loaded and saved again in a later format.
    """
    return _with_any_cold_narrowing(_with_any_ridge(model, stored), stored)


def stored_older_parts(model: TrainedModel) -> Stored:
    """Return what must be stored beyond today's layout when an older model is saved again. Others need nothing."""
    return _stored_ridge(model) | _stored_cold_narrowing(model)


# The spread of formats 1 and 2


def format_2_pooling_sharpness() -> float:
    """Return the `ErrorShape.pooling_sharpness` that releases up to 1.1.0 had in their code.

    It is a function because a test changes every constant of the models, to show that older artifacts rest on none.
    """
    return 2.0


@dataclass(frozen=True)
class Format2Spread(Spread):
    """As a forecast falls from 0 to −1 °C, this spread narrows by a factor of 1 to exp(−cold_narrowing)."""

    cold_narrowing: float  # stored as "calm"

    def factors_for(self, inits: Array, forecasts: Array) -> Array:
        """Return the factors [init, lead, lead] of the errors of forecast anomalies [init, lead] in °C."""
        return _relative_width(forecasts, self.cold_narrowing)[..., None] * self.factors[inits % 12]

    def deviation_in_z(self, deviation: Array, forecasts: Array) -> Array:
        """Return a standard deviation in °C as it is, since release 1.1.0 took it to be in z already."""
        return deviation


@dataclass(frozen=True)
class Format2Hindcasts(HindcastSet):
    """These are hindcasts that release 1.1.0 stored. Their spreads were not stored, and are fitted as it did."""

    cold_narrowing: float

    def spread_of_fold(self, fold: int) -> Spread:
        """Fit the spread of one fold's hindcasts to the errors of all the other folds, the later ones included."""
        others = self.folds != fold
        forecasts = self.mean_paths[others].astype(float)
        errors = errors_in_z(forecasts, self.outcomes[others], self.shape.skew)
        errors /= _relative_width(forecasts, self.cold_narrowing)
        factors = fit_factors(errors, self.inits[others], self.shape.pooling_sharpness)
        return Format2Spread(factors, self.shape, self.cold_narrowing)


def _relative_width(forecasts: Array, cold_narrowing: float) -> Array:
    return np.exp(cold_narrowing * forecasts.clip(-1, 0))


def _with_any_cold_narrowing(model: TrainedModel, stored: Stored) -> TrainedModel:
    spreads = {variant: dict(by_index) for variant, by_index in model.spreads.items()}
    for variant, by_index in model.spreads.items():
        for index, spread in by_index.items():
            cold_narrowing = stored.get(f"{_spread_prefix(variant, index)}.calm")
            if cold_narrowing is not None:
                spreads[variant][index] = Format2Spread(spread.factors, spread.shape, cold_narrowing)
    return replace(model, spreads=spreads)


def _stored_cold_narrowing(model: TrainedModel) -> Stored:
    return {
        f"{_spread_prefix(variant, index)}.calm": spread.cold_narrowing
        for variant, by_index in model.spreads.items()
        for index, spread in by_index.items()
        if isinstance(spread, Format2Spread)
    }


# The blend of format 1


@dataclass(frozen=True)
class Ridge:
    """This is a fitted kernel ridge regression, which forecasts the indices from windows of principal components."""

    embedding: Embedding
    components: Array  # [row, component], set to zero outside the training months
    rows: Array  # [training window]: the row on which each ends
    months: Array  # [training window]: the month on which each ends
    persistence: Array  # [lead]: the share of the init's anomaly that damped persistence keeps
    coefficients: Array  # [training window, lead, index]

    def forecast(self, components: Array, anomalies: Array, rows: Array, inits: Array) -> Array:
        """Forecast anomalies [init, lead, index] in °C from `rows` of a run's components and anomalies [row, index]."""
        new_points = self.embedding.points(components, rows)
        training_points = self.embedding.points(self.components, self.rows)
        kernel = np.exp(-self.embedding.distances(new_points, inits, training_points, self.months))
        from_persistence = self.persistence[:, None] * anomalies[rows, None]
        return from_persistence + np.tensordot(kernel, self.coefficients, 1)


@dataclass(frozen=True)
class Format1Blend(Blend):
    """This blend mixes the seasonal member, a kernel ridge regression and the paper's KAF. Its `parts.kaf` is None."""

    ridge: Ridge
    library: Library
    paper_kaf: Kaf

    @property
    def window(self) -> int:
        """Return how many months a forecast reads, its init included."""
        return max(self.parts.seasonal.window, self.ridge.embedding.window)

    def forecast_state(self, fields: Array, series: IndexSeries, rows: Array) -> Array:
        """Forecast the state [init, lead, entry] from `rows` of a run of fields [row, cell] in °C."""
        climate = self.parts.climate
        inits = series.months[rows]
        state = self.state(fields, series)

        anomalies = series.sst - climate.normal_sst(series.months)
        ridge_anomalies = self.ridge.forecast(state[:, FIRST_COMPONENT:], anomalies, rows, inits)

        distances = compare_with_library(self.library, fields[rows[0] - self.library.delays :]).distances(self.library)
        state_count = len(self.paper_kaf.basis.density)
        kaf_sst, _ = forecast_kaf(self.paper_kaf, distances[:, :state_count], inits)
        kaf_anomalies = kaf_sst - climate.normal_sst(targets(inits))

        # Those two forecast the indices and not the state, so they are turned into the state that gives their indices.
        indices_to_state = np.linalg.pinv(self.parts.patterns.slopes)
        paths = {
            "seasonal": forecast_seasonal(self.parts.seasonal, state, series, rows),
            "ridge": ridge_anomalies @ indices_to_state,
            "kaf": kaf_anomalies @ indices_to_state,
        }
        return mix(paths, self.weights, self.damping)


def _with_any_ridge(model: TrainedModel, stored: Stored) -> TrainedModel:
    if not any(name.startswith("blend.ridge.") for name in stored):
        return model
    embedding = Embedding(
        component_scales=stored["blend.ridge.embedding.scales"],
        lag_weights=stored["blend.ridge.embedding.weights"],
        season_penalty=stored["blend.ridge.embedding.annual"],
    )
    ridge = Ridge(
        embedding=embedding,
        components=stored["blend.ridge.components"],
        rows=stored["blend.ridge.rows"],
        months=stored["blend.ridge.months"],
        persistence=stored["blend.ridge.persistence"],
        coefficients=stored["blend.ridge.coefficients"],
    )
    blend = Format1Blend(
        space=model.blend.space,
        parts=model.blend.parts,
        weights=model.blend.weights,
        damping=model.blend.damping,
        ridge=ridge,
        library=model.library,
        paper_kaf=model.kaf,
    )
    return replace(model, blend=blend)


def _stored_ridge(model: TrainedModel) -> Stored:
    if not isinstance(model.blend, Format1Blend):
        return {}
    ridge = model.blend.ridge
    return {
        "blend.ridge.embedding.scales": ridge.embedding.component_scales,
        "blend.ridge.embedding.weights": ridge.embedding.lag_weights,
        "blend.ridge.embedding.annual": ridge.embedding.season_penalty,
        "blend.ridge.components": ridge.components,
        "blend.ridge.rows": ridge.rows,
        "blend.ridge.months": ridge.months,
        "blend.ridge.persistence": ridge.persistence,
        "blend.ridge.coefficients": ridge.coefficients,
    }


# What older summaries lack


def upgraded_summary(summary: Json) -> Json:
    """Return a stored summary of any release with all of today's keys."""
    if "format" in summary:
        return summary
    unattended = None
    if "heat_months" in summary:
        sample = [(int(month), value) for month, value in summary.get("heat_sample", {}).items()]
        unattended = {"heat_months": summary["heat_months"], "heat_sample": sample}
    first = parse_month(summary["trained_from"])
    last = parse_month(summary["trained_until"])
    where_lacking = {
        "maps": False,
        "hindcasts": False,
        "heat": False,
        "windows": [{name: summary["parameters"][name] for name in ("delays", "bandwidth", "basis_size")}],
        "uncovered": [name for name in ["relative_nino34"] if name not in summary["indices"]],  # Format 1 knew two.
        "window": max(36, summary["parameters"]["delays"] + 1),
        "blend_trained_from": format_month(max(first, last - 200 * 12 + 1)),
    }
    added = {"format": _format_of_summary(summary), "flags": training_flags(summary), "unattended": unattended}
    return where_lacking | summary | added


def _format_of_summary(summary: Json) -> int:
    """Tell the format by the keys that each one added, since releases up to 1.2.0 did not note it."""
    if "blend_trained_from" in summary:
        return 3
    return 2 if "heat" in summary else 1


def training_flags(summary: Json) -> Json:
    """Return the training flags of a summary of any format, under today's stored names.

    Format 1 kept no flags, so it gets those that would repeat its training.
    """
    if summary.get("flags"):
        return {"blend_since": None} | summary["flags"]
    parameters = summary["parameters"]
    return {
        "since": parse_month(summary["trained_from"]),
        "until": None,
        "base": parse_years(summary["base_period"]),
        "delays": parameters["delays"],
        "bandwidth": parameters["bandwidth"],
        "basis_size": parameters["basis_size"],
        "eofs": parameters["eofs"],
        "lim_lag": parameters["lim_lag"],
        "blend_since": None,
    }
