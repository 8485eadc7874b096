"""Copies in the database of the parts of an artifact that requests compute from, so that they need no folder."""

from collections.abc import Mapping

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.terms import ModelName
from ensocast.errors import NotFound
from ensocast.methods.distribution import Shape, Spread
from ensocast.methods.maps import CellModel
from ensocast.model.hindcast_set import HindcastSet
from ensocast.model.mapping import Maps
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import IndexName
from ensocast.store.packing import pack_named, unpack_named
from ensocast.store.tables import extracts

RETRAIN = "This was made before there were {}. Run `ensocast train` to get them."


def put_maps(connection: sa.Connection, artifact_id: str, maps: Maps) -> None:
    arrays = {name: getattr(maps, name) for name in ("lat", "lon", "pixels", "cells", "correlation")}
    _put(connection, artifact_id, "maps", **arrays, loadings=maps.model.loadings, memory=maps.model.memory)


def maps(connection: sa.Connection, artifact_id: str) -> Maps:
    arrays = _get(connection, artifact_id, "maps", "forecast maps")
    return Maps(model=CellModel(arrays.pop("loadings"), arrays.pop("memory")), **arrays)


def put_spreads(connection: sa.Connection, artifact_id: str, model: TrainedModel) -> None:
    """Unless they are there already. An older artifact gets them with its next forecast."""
    if connection.scalar(sa.select(extracts.c.name).filter_by(artifact_id=artifact_id, name="spread.blend.nino34")):
        return
    for variant, by_index in model.spreads.items():
        for index, each in by_index.items():
            _put(connection, artifact_id, f"spread.{variant}.{index}", factors=each.factors, **vars(each.shape))


def spread(connection: sa.Connection, artifact_id: str, variant: str, index: IndexName) -> Spread:
    arrays = _get(connection, artifact_id, f"spread.{variant}.{index}", "sample paths")
    return Spread(arrays["factors"], _take_shape(arrays))


def put_hindcasts(
    connection: sa.Connection, artifact_id: str, sets: Mapping[tuple[ModelName, IndexName], HindcastSet]
) -> None:
    for (model, index), each in sets.items():
        arrays = {name: value for name, value in vars(each).items() if isinstance(value, np.ndarray)}
        _put(connection, artifact_id, f"hindcasts.{model}.{index}", **arrays, **vars(each.shape))


def hindcasts(connection: sa.Connection, artifact_id: str, model: ModelName, index: IndexName) -> HindcastSet:
    arrays = _get(connection, artifact_id, f"hindcasts.{model}.{index}", "stored hindcasts")
    return HindcastSet(shape=_take_shape(arrays), events=arrays.pop("events", None), **arrays)


def drop_hindcasts(connection: sa.Connection, artifact_ids: list[str]) -> None:
    """Only the active artifact's are served."""
    hindcasts = extracts.c.name.startswith("hindcasts.")
    connection.execute(extracts.delete().where(extracts.c.artifact_id.in_(artifact_ids), hindcasts))


def _take_shape(arrays: dict[str, Array]) -> Shape:
    return Shape(**{name: arrays.pop(name).item() for name in ("skew", "calm", "draws", "seed")})


def _put(connection: sa.Connection, artifact_id: str, name: str, **arrays: object) -> None:
    connection.execute(extracts.insert(), {"artifact_id": artifact_id, "name": name, "data": pack_named(**arrays)})


def _get(connection: sa.Connection, artifact_id: str, name: str, feature: str) -> dict[str, Array]:
    if (blob := connection.scalar(sa.select(extracts.c.data).filter_by(artifact_id=artifact_id, name=name))) is None:
        raise NotFound(RETRAIN.format(feature))
    return unpack_named(blob)
