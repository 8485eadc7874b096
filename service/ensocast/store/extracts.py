"""What the database keeps of an artifact's arrays, so that requests can compute without opening its folder.

This is a stored format. Each row of the `extracts` table has a name and an `.npz` of named arrays:

    row                      arrays
    maps                     lat, lon, pixels, cells, correlation, correlation_detrended, loadings, memory
    spread.VARIANT.INDEX     factors, and the error shape
    hindcasts.MODEL.INDEX    inits, folds, used_later_years, central, recent, outcomes, the error shape, and for an
                             index with El Niño and La Niña also events

The error shape is the four numbers skew, pooling, draws and seed. "central" is the mean paths.

Release 1.1.0 wrote no correlation_detrended and no pooling. Its spreads and hindcasts are known by a number "calm", and
are read as the classes of `model.artifact.older_formats`.

Every stored name is spelled out in this module, and none is taken from a class, so that renaming an attribute cannot
change what a home holds. Rows that a release wrote are never rewritten: a reader must give a default for any array that
was added later.
"""

from collections.abc import Mapping

import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.terms import ModelName
from ensocast.errors import NotFound
from ensocast.methods.blend.patterns import CellModel
from ensocast.methods.shared.distribution import ErrorShape, Spread
from ensocast.model.artifact.older_formats import Format2Hindcasts, Format2Spread, format_2_pooling_sharpness
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.maps import Maps
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import IndexName
from ensocast.store.packing import pack_named, unpack_named
from ensocast.store.tables import extracts


def needs_retraining(feature: str) -> NotFound:
    """Return the error for something that an older artifact cannot give, such as "forecast maps"."""
    return NotFound(
        f"This comes from an artifact of an earlier release, which has no {feature}. Run `ensocast train` to get them."
    )


def put_maps(connection: sa.Connection, artifact_id: str, maps: Maps) -> None:
    """Keep what it takes to turn a forecast's stored state into maps."""
    arrays = {
        "lat": maps.lat,
        "lon": maps.lon,
        "pixels": maps.pixels,
        "cells": maps.cells,
        "correlation": maps.correlation,
        "loadings": maps.model.loadings,
        "memory": maps.model.memory,
    }
    if maps.correlation_detrended is not None:
        arrays["correlation_detrended"] = maps.correlation_detrended
    _put(connection, artifact_id, "maps", arrays)


def maps(connection: sa.Connection, artifact_id: str) -> Maps:
    """Return an artifact's map model, or raise NotFound if it is older than maps."""
    arrays = _get(connection, artifact_id, "maps", "forecast maps")
    return Maps(
        lat=arrays["lat"],
        lon=arrays["lon"],
        pixels=arrays["pixels"],
        cells=arrays["cells"],
        model=CellModel(arrays["loadings"], arrays["memory"]),
        correlation=arrays["correlation"],
        correlation_detrended=arrays.get("correlation_detrended"),
    )


def put_spreads(connection: sa.Connection, artifact_id: str, model: TrainedModel) -> None:
    """Keep the spreads that sample paths are drawn with, unless they are kept already.

    An artifact of release 1.0.0 had none in the database, and gets them with its next forecast.
    """
    if connection.scalar(sa.select(extracts.c.name).filter_by(artifact_id=artifact_id, name="spread.blend.nino34")):
        return
    for variant, by_index in model.spreads.items():
        for index, each in by_index.items():
            arrays = {"factors": each.factors, **_shape_as_stored(each.shape)}
            if isinstance(each, Format2Spread):
                arrays["calm"] = each.cold_narrowing
            _put(connection, artifact_id, f"spread.{variant}.{index}", arrays)


def spread(connection: sa.Connection, artifact_id: str, variant: str, index: IndexName) -> Spread:
    """Return the spread of one model's forecasts of one index."""
    arrays = _get(connection, artifact_id, f"spread.{variant}.{index}", "sample paths")
    if "calm" in arrays:
        return Format2Spread(arrays["factors"], _stored_shape(arrays), cold_narrowing=arrays["calm"].item())
    return Spread(arrays["factors"], _stored_shape(arrays))


def put_hindcasts(
    connection: sa.Connection, artifact_id: str, sets: Mapping[tuple[ModelName, IndexName], HindcastSet]
) -> None:
    """Keep the hindcasts that training made, by model and index."""
    for (model, index), hindcasts in sets.items():
        arrays = {
            "inits": hindcasts.inits,
            "folds": hindcasts.folds,
            "used_later_years": hindcasts.used_later_years,
            "central": hindcasts.mean_paths,
            "recent": hindcasts.recent,
            "outcomes": hindcasts.outcomes,
            **_shape_as_stored(hindcasts.shape),
        }
        if hindcasts.events is not None:
            arrays["events"] = hindcasts.events
        _put(connection, artifact_id, f"hindcasts.{model}.{index}", arrays)


def hindcasts(connection: sa.Connection, artifact_id: str, model: ModelName, index: IndexName) -> HindcastSet:
    """Return one model's hindcasts of one index, or raise NotFound if the artifact kept none."""
    arrays = _get(connection, artifact_id, f"hindcasts.{model}.{index}", "stored hindcasts")
    stored = HindcastSet(
        inits=arrays["inits"],
        folds=arrays["folds"],
        used_later_years=arrays["used_later_years"],
        shape=_stored_shape(arrays),
        events=arrays.get("events"),
        mean_paths=arrays["central"],
        recent=arrays["recent"],
        outcomes=arrays["outcomes"],
    )
    if "calm" in arrays:
        return Format2Hindcasts(**vars(stored), cold_narrowing=arrays["calm"].item())
    return stored


def drop_hindcasts(connection: sa.Connection, artifact_ids: list[str]) -> None:
    """Delete the hindcasts of artifacts that can never be active again. Only the active artifact's are served."""
    is_hindcast = extracts.c.name.startswith("hindcasts.")
    connection.execute(extracts.delete().where(extracts.c.artifact_id.in_(artifact_ids), is_hindcast))


def _shape_as_stored(shape: ErrorShape) -> dict[str, object]:
    return {"skew": shape.skew, "pooling": shape.pooling_sharpness, "draws": shape.draws, "seed": shape.seed}


def _stored_shape(arrays: Mapping[str, Array]) -> ErrorShape:
    return ErrorShape(
        skew=arrays["skew"].item(),
        pooling_sharpness=arrays["pooling"].item() if "pooling" in arrays else format_2_pooling_sharpness(),
        draws=arrays["draws"].item(),
        seed=arrays["seed"].item(),
    )


def _put(connection: sa.Connection, artifact_id: str, name: str, arrays: Mapping[str, object]) -> None:
    connection.execute(extracts.insert(), {"artifact_id": artifact_id, "name": name, "data": pack_named(**arrays)})


def _get(connection: sa.Connection, artifact_id: str, name: str, feature: str) -> dict[str, Array]:
    packed = connection.scalar(sa.select(extracts.c.data).filter_by(artifact_id=artifact_id, name=name))
    if packed is None:
        raise needs_retraining(feature)
    return unpack_named(packed)
