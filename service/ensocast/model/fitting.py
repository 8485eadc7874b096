"""`fit_model` trains all three models, with the settings and spreads that hindcasts inside the training months give."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import month_of
from ensocast.common.terms import MODELS, Recipe
from ensocast.methods.blend.heat_content import MIN_MONTHS
from ensocast.methods.blend.mixture import Blend, BlendParts, IndexPriors, damping_by_lead, fit_parts
from ensocast.methods.blend.state import TAPER_LATITUDE
from ensocast.methods.paper.kaf import AnalogRules, Kaf, Window, fit_analogs, fit_kaf, training_rows
from ensocast.methods.paper.kernel import Library, distances_within, fit_library, norms_of_states
from ensocast.methods.paper.lim import fit_lim
from ensocast.methods.shared.diffusion import fit_basis
from ensocast.methods.shared.distribution import DRAWS, POOLING_SHARPNESS, SEED, ErrorShape, Spread
from ensocast.methods.shared.events import characteristic_functions
from ensocast.methods.shared.inner_products import FieldSpace, gram_matrix, make_space
from ensocast.methods.shared.samples import HORIZON, Baseline, IndexSeries, fit_baseline, values_at
from ensocast.model import periods
from ensocast.model.calibration import (
    BlendInputs,
    Calibration,
    KafSettings,
    PaperInputs,
    bandwidths_by_window,
    basis_size,
    calibrate,
)
from ensocast.model.maps import Maps, StateFit, fit_maps
from ensocast.model.trained import Ocean, TrainedModel, Variant
from ensocast.sst import climatology, quality
from ensocast.sst.grid import INDO_PACIFIC, centred_in, covered_indices
from ensocast.sst.indices import INDICES, TROPICS, IndexName
from ensocast.sst.record import Record, require_unbroken

log = logging.getLogger(__name__)

INIT_ERROR_MEMORY = 0.9  # the share of a provisional init's error that is taken to last another month


def fit_model(
    record: Record, recipe: Recipe, heat: Mapping[int, float] | None = None
) -> tuple[TrainedModel, Calibration]:
    """Train on the months of the record that the recipe picks, with any `heat` content in °C by month.

    Return the model, and the hindcasts that its settings and spreads rest on. Months after training are read only if
    the base period holds them.
    """
    data = _training_data(record, recipe, heat or {})

    log.info("Computing inner products of %d months", len(data.fields))
    weights = _area_weights(data.ocean) * centred_in(data.ocean.grid, INDO_PACIFIC)
    library, gram = fit_library(data.fields, weights, recipe.main_delays)
    tropical_space, blend_inputs = _blend_inputs(data)

    calibration = calibrate(_paper_inputs(data, gram), blend_inputs, data.baseline, _error_shapes(data.ocean), recipe)

    log.info("Fitting the final models")
    every_month = np.ones(len(data.fields), bool)
    lim = fit_lim(gram, data.series, data.events, every_month, recipe.eofs, recipe.lim_lag)
    kaf, further_windows, analogs = _fit_kaf(data, library, gram, calibration.kaf_settings, recipe)
    del gram  # which on a long record takes over a gigabyte
    blend, maps = _fit_blend_and_maps(data, tropical_space, blend_inputs, calibration)

    model = TrainedModel(
        recipe=recipe,
        ocean=data.ocean,
        months=data.series.months,
        sst=data.series.sst,
        base=data.base,
        baseline=data.baseline,
        base_normal=data.base_normal,
        map_cells=climatology.map_cells(data.ocean.grid),
        library=library,
        analogs=analogs,
        kaf=kaf,
        further_windows=further_windows,
        lim=lim,
        blend=blend,
        spreads=_fit_spreads(calibration, data.ocean),
        maps=maps,
        init_error_memory=INIT_ERROR_MEMORY,
        nino34_hindcasts=calibration.hindcasts["blend"][0],
        hindcast_errors={name: np.array([each.errors() for each in calibration.hindcasts[name]]) for name in MODELS},
    )
    return model, calibration


def heat_warnings(model: TrainedModel, heat: Mapping[int, float]) -> list[str]:
    """Return a warning if training was given heat content, but too little of it to use."""
    if not heat or model.reads_heat:
        return []
    return [f"The heat content is not used, since it covers under {MIN_MONTHS // 12} years of the training months."]


@dataclass(frozen=True)
class _TrainingData:
    """These are the training months in the forms that the models take, with the base period of their anomalies."""

    ocean: Ocean
    fields: Array  # [row, cell] in °C, with the gaps filled
    series: IndexSeries
    events: Array  # [row, index, event]: the characteristic functions
    blend_fields: Array  # the last rows of `fields`, from the blend's first training month on
    base: tuple[int, int]
    baseline: Baseline
    base_normal: Array  # [calendar month, cell] in °C


def _training_data(record: Record, recipe: Recipe, heat: Mapping[int, float]) -> _TrainingData:
    """Pick the training months and the base period, fill the fields' gaps, and compute the indices and their events."""
    record = periods.starting(record, recipe.since)
    require_unbroken(record.months)
    training = periods.training_months(record, recipe)
    base = periods.base_period(record, recipe.base)
    base_months = record.between(month_of(base[0], 1), month_of(base[1], 12))
    blend_since = periods.blend_start(record.product, training.first, training.last, recipe.blend_since)
    ocean = _describe_ocean(training)

    # The base period may run past training, so the baseline is fitted before the later months are cut off.
    all_fields = ocean.filled(record)
    all_sst = ocean.means(all_fields)
    baseline = fit_baseline(
        all_sst,
        record.months,
        base=np.isin(record.months, base_months.months),
        train=(blend_since <= record.months) & (record.months <= training.last),
        relative=np.array([INDICES[index].relative for index in ocean.regions]),
    )

    months = training.months
    fields = all_fields[: len(months)]
    sst = all_sst[: len(months)]
    return _TrainingData(
        ocean=ocean,
        fields=fields,
        series=IndexSeries(months, sst, ocean.tropical_mean(fields), values_at(heat, months)),
        events=_label_events(baseline.anomalies(sst, months)),
        blend_fields=fields[blend_since - training.first :],
        base=base,
        baseline=baseline,
        base_normal=climatology.mean_fields(base_months),
    )


def _describe_ocean(training: Record) -> Ocean:
    """Find the sea cells, their normal SST, and the indices that they cover."""
    normal = climatology.mean_fields(training)
    sea = quality.usual_ocean(training.fields) & np.isfinite(normal).all(axis=0)
    return Ocean(training.product, training.grid, sea, normal, covered_indices(training.grid, sea), TROPICS)


def _label_events(anomalies: Array) -> Array:
    """Return the characteristic functions [row, index, event] of anomalies [row, index] in °C."""
    by_index = [characteristic_functions(series) for series in anomalies.T]
    return np.nan_to_num(np.stack(by_index, axis=1))  # No fit reads the undecided months at either end.


def _area_weights(ocean: Ocean) -> Array:
    """Return weights [cell] whose squares are the sea cells' relative areas. Land has 0."""
    area = ocean.grid.area
    return np.sqrt(area / area.mean()) * ocean.sea


def _paper_inputs(data: _TrainingData, gram: Array) -> PaperInputs:
    """Return the months that KAF and the LIM are hindcast in."""
    last = slice(-periods.MAX_CALIBRATION_MONTHS, None)
    series = data.series.tail(periods.MAX_CALIBRATION_MONTHS)
    return PaperInputs(series, data.events[last], np.ascontiguousarray(gram[last, last]))


def _blend_inputs(data: _TrainingData) -> tuple[FieldSpace, BlendInputs]:
    """Return the space of the blend's tropical fields, and the inputs of its hindcasts and of its final fit."""
    series = data.series.tail(len(data.blend_fields))
    taper = np.exp(-0.5 * (data.ocean.grid.lat / TAPER_LATITUDE) ** 2)
    space = make_space(data.blend_fields, _area_weights(data.ocean) * taper, level=series.tropical_mean)
    gram = gram_matrix(space, data.blend_fields, level=series.tropical_mean)
    indices = [INDICES[name] for name in data.ocean.regions]
    priors = IndexPriors(
        warming_shares=np.array([index.warming for index in indices]),
        cycle_columns=np.flatnonzero([index.own_cycle for index in indices]),
    )
    return space, BlendInputs(series, gram, priors)


def _error_shapes(ocean: Ocean) -> list[ErrorShape]:
    """Return the assumed shape of every model's errors in each index."""
    indices = [INDICES[name] for name in ocean.regions]
    return [ErrorShape(index.skew, POOLING_SHARPNESS, DRAWS, SEED) for index in indices]


def _fit_kaf(
    data: _TrainingData, library: Library, gram: Array, settings: KafSettings, recipe: Recipe
) -> tuple[Kaf, tuple[Window, ...], AnalogRules]:
    """Fit KAF's main window and any further ones on every training month, and the main one's rules for analogs."""
    every_month = np.ones(len(data.fields), bool)
    windows = []
    for delays, bandwidth in bandwidths_by_window(recipe, settings.bandwidth).items():
        rows = training_rows(every_month, delays)
        distances = distances_within(gram[:-HORIZON, :-HORIZON], delays)  # Later states have no responses in training.
        if delays == library.delays:
            analogs = fit_analogs(distances, data.series.months[rows])
        basis = fit_basis(distances, bandwidth, basis_size(recipe, settings.basis_share, len(rows)))
        del distances  # which `fit_basis` has overwritten. The next window needs the room.
        kaf = fit_kaf(basis, data.series, data.events, every_month, rows)
        windows.append(Window(delays, norms_of_states(gram, delays), kaf))
    main, *further = windows
    return main.kaf, tuple(further), analogs


def _fit_blend_and_maps(
    data: _TrainingData, space: FieldSpace, inputs: BlendInputs, calibration: Calibration
) -> tuple[Blend, Maps]:
    """Fit the blend on all of its training months, with the weights that the hindcasts gave, and then its maps."""
    series = inputs.series
    every_month = np.ones(len(series.months), bool)
    parts = fit_parts(inputs.gram, series, every_month, inputs.priors)

    has_base_normal = np.isfinite(data.base_normal).all(axis=0)  # Any other cell has no anomaly to map.
    maps = fit_maps(
        grid=data.ocean.grid,
        sea=data.ocean.sea & has_base_normal,
        fields=data.blend_fields,
        base_normal=data.base_normal,
        months=series.months,
        final=StateFit(every_month, parts.climate.warming, parts.climate.state(inputs.gram, series)),
        hindcasts=calibration.state_hindcasts,
        nino34_warming_share=INDICES["nino34"].warming,
    )
    parts = _with_eofs_by_cell(parts, space, data.blend_fields, series)
    return Blend(space, parts, calibration.weights, damping_by_lead()), maps


def _with_eofs_by_cell(parts: BlendParts, space: FieldSpace, fields: Array, series: IndexSeries) -> BlendParts:
    """Turn the EOFs from weighted sums of the training fields into maps, so that those fields need not be kept."""
    by_month = parts.climate.eofs.loadings
    blocks = [vectors.T @ by_month for _, vectors in space.blocks(fields, level=series.tropical_mean)]
    eofs = replace(parts.climate.eofs, loadings=np.vstack(blocks))
    return replace(parts, climate=replace(parts.climate, eofs=eofs))


def _fit_spreads(calibration: Calibration, ocean: Ocean) -> dict[Variant, dict[IndexName, Spread]]:
    """Fit the spread of each variant and index to the errors of its own hindcasts."""
    spreads = {}
    for variant, hindcast_sets in calibration.hindcasts.items():
        by_index = [hindcasts.spread() for hindcasts in hindcast_sets]
        spreads[variant] = dict(zip(ocean.regions, by_index, strict=True))
    return spreads
