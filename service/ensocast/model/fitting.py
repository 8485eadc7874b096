"""Fit every model on the training months, with the settings that hindcasts inside those months choose."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import month_of
from ensocast.common.terms import Recipe
from ensocast.methods.blend import mixture
from ensocast.methods.blend.heat_content import MIN_MONTHS
from ensocast.methods.blend.mixture import signal_share
from ensocast.methods.paper.kaf import fit_analogs, fit_kaf, training_rows
from ensocast.methods.paper.kernel import fit_library, own_distances
from ensocast.methods.paper.lim import fit_lim
from ensocast.methods.shared.diffusion import fit_basis
from ensocast.methods.shared.distribution import DRAWS, SEED, ErrorShape
from ensocast.methods.shared.events import characteristic_functions
from ensocast.methods.shared.inner_products import Space, gram_matrix, make_space
from ensocast.methods.shared.samples import IndexSeries, fit_baseline, values_at
from ensocast.model import periods
from ensocast.model.calibration import BlendInputs, Calibration, PaperInputs, basis_size, calibrate
from ensocast.model.maps import BlendFit, fit_maps
from ensocast.model.trained import Blend, Ocean, TrainedModel
from ensocast.sst import climatology, quality
from ensocast.sst.grid import INDO_PACIFIC, centred_in, covered_indices
from ensocast.sst.indices import INDICES, TROPICS
from ensocast.sst.record import Record, require_unbroken

log = logging.getLogger(__name__)

START_MEMORY = 0.9


def fit_model(
    record: Record, recipe: Recipe, heat: Mapping[int, float] | None = None
) -> tuple[TrainedModel, Calibration]:
    """Train on the recipe's months, with any `heat` content in °C by month.

    Later months are read only if the base period holds them.
    """
    record = periods.starting(record, recipe.since)
    require_unbroken(record.months)
    training, base = periods.training_months(record, recipe), periods.base_period(record, recipe.base)
    base_months = record.between(month_of(base[0], 1), month_of(base[1], 12))
    blend_since = periods.blend_start(record.product, training.first, training.last, recipe.blend_since)
    ocean, months = _survey(training), training.months
    table = [INDICES[name] for name in ocean.regions]

    fields = ocean.filled(record)
    sst, relative = ocean.means(fields), np.array([row.relative for row in table])
    in_base = np.isin(record.months, base_months.months)
    in_blend_training = (blend_since <= record.months) & (record.months <= training.last)
    baseline = fit_baseline(sst, record.months, in_base, in_blend_training, relative)
    fields, sst = fields[: len(months)], sst[: len(months)]
    series = IndexSeries(months, sst, ocean.tropical_mean(fields), values_at(heat or {}, months))
    labels = [characteristic_functions(index) for index in baseline.anomalies(sst, months).T]
    events = np.nan_to_num(np.stack(labels, axis=1))  # no fit reads the undecided ones at either end

    log.info("Computing inner products of %d months", len(months))
    indo_pacific, tropical = _cell_weights(ocean)
    library, gram = fit_library(fields, indo_pacific, recipe.delays)
    everything = np.ones(len(months), bool)
    lim = fit_lim(gram, series, events, everything, recipe.eofs, recipe.lim_lag)
    distances = own_distances(library, gram)

    late = slice(max(0, len(months) - periods.MAX_CALIBRATION_MONTHS), None)
    gram = gram[late, late].copy() if late.start else gram  # so that a long run's whole Gram matrix is freed
    paper = PaperInputs(series.tail(periods.MAX_CALIBRATION_MONTHS), events[late], gram, distances[late, late])

    blend_fields = fields[blend_since - training.first :]
    recent = series.tail(len(blend_fields))
    tropics = make_space(blend_fields, tropical, recent.tropical_mean)
    tropical_gram = gram_matrix(tropics, blend_fields, recent.tropical_mean)
    traits = mixture.IndexPriors(
        np.array([row.warming for row in table]), np.flatnonzero([row.own_cycle for row in table])
    )
    shapes = [ErrorShape(row.skew, row.cold_narrowing, DRAWS, SEED) for row in table]
    calibration = calibrate(paper, BlendInputs(recent, tropical_gram, traits), baseline, shapes, recipe)
    del paper, gram  # and with them a view of the whole distance matrix

    log.info("Fitting the final models")
    rows = training_rows(everything, recipe.delays)
    distances = distances[: len(rows), : len(rows)].copy()
    analogs = fit_analogs(distances, months[rows])
    bandwidth, basis_share = calibration.kaf_settings
    basis = fit_basis(distances, bandwidth, basis_size(recipe, basis_share, len(rows)))
    every_blend_month = np.ones(len(blend_fields), bool)
    members = mixture.fit_members(tropical_gram, recent, every_blend_month, traits)
    final = BlendFit(every_blend_month, members.climate.warming, members.climate.state(tropical_gram, recent))
    base_normal = climatology.mean_fields(base_months)
    # A cell that the base period lacks in some calendar month has no anomaly to map.
    mapped = ocean.sea & np.isfinite(base_normal).all(axis=0)
    maps = fit_maps(
        ocean.grid, mapped, blend_fields, base_normal, recent.months, final, calibration.states, table[0].warming
    )
    model = TrainedModel(
        recipe=recipe,
        ocean=ocean,
        months=months,
        sst=sst,
        base=base,
        baseline=baseline,
        base_normal=base_normal,
        map_cells=climatology.map_cells(ocean.grid),
        library=library,
        analogs=analogs,
        kaf=fit_kaf(basis, series, events, everything, rows),
        lim=lim,
        blend=Blend(
            tropics, _with_spatial_eofs(members, tropics, blend_fields, recent), calibration.weights, signal_share()
        ),
        spreads={
            name: {index: each.spread() for index, each in zip(ocean.regions, sets, strict=True)}
            for name, sets in calibration.hindcasts.items()
        },
        maps=maps,
        start_memory=START_MEMORY,
    )
    return model, calibration


def heat_warnings(model: TrainedModel, heat: Mapping[int, float]) -> list[str]:
    if not heat or model.reads_heat:
        return []
    return [f"The heat content is not used, since it covers under {MIN_MONTHS // 12} years of the training months."]


def _survey(training: Record) -> Ocean:
    normal = climatology.mean_fields(training)
    sea = quality.usual_ocean(training.fields) & np.isfinite(normal).all(axis=0)
    return Ocean(training.product, training.grid, sea, normal, covered_indices(training.grid, sea), TROPICS)


def _cell_weights(ocean: Ocean) -> tuple[Array, Array]:
    """[cell] for the paper's models, and for the blend's. A squared weight is a relative area."""
    grid = ocean.grid
    weights = np.sqrt(grid.area / grid.area.mean()) * ocean.sea
    indo_pacific = weights * centred_in(grid, INDO_PACIFIC)
    tapered_tropics = weights * np.exp(-0.5 * (grid.lat / mixture.TAPER) ** 2)
    return indo_pacific, tapered_tropics


def _with_spatial_eofs(
    members: mixture.BlendMembers, space: Space, fields: Array, series: IndexSeries
) -> mixture.BlendMembers:
    """The EOFs were fitted as sums of training months. Added up into maps, they need no fields kept beside them."""
    by_month = members.climate.eofs.loadings
    by_cell = np.vstack([vectors.T @ by_month for _, vectors in space.blocks(fields, series.tropical_mean)])
    eofs = replace(members.climate.eofs, loadings=by_cell)
    return replace(members, climate=replace(members.climate, eofs=eofs))
