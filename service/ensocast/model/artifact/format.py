"""The artifact format: a folder of named `.npy` arrays and a `manifest.json`. Nothing is ever pickled.

The manifest holds `format_version`, a description for people, the `definitions` that the forecasts assume, all `values`
that are not arrays, and the SHA-256 `checksums` of the arrays. LAYOUT gives every stored name. Classes and attributes
may be renamed or moved at will; to add, drop or reinterpret a stored name, raise FORMAT and add a step to UPGRADES.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ensocast.common import terms
from ensocast.errors import BadArtifact, NewerArtifact
from ensocast.methods.blend.autoregression import Autoregression, Scales
from ensocast.methods.blend.component_kaf import ComponentKaf, Embedding
from ensocast.methods.blend.heat_content import HeatModel
from ensocast.methods.blend.mixture import BlendMembers
from ensocast.methods.blend.patterns import ANCHORS, CellModel, Cycles, Patterns
from ensocast.methods.blend.ridge import Ridge
from ensocast.methods.blend.state import Climate, Warming
from ensocast.methods.paper.kaf import Analogs, Kaf
from ensocast.methods.paper.kernel import Library, States
from ensocast.methods.paper.lim import Lim
from ensocast.methods.shared import events
from ensocast.methods.shared.diffusion import Basis
from ensocast.methods.shared.distribution import ErrorShape, Spread
from ensocast.methods.shared.eofs import Eofs
from ensocast.methods.shared.inner_products import Space
from ensocast.methods.shared.samples import Baseline
from ensocast.model.artifact.summary import recipe_of
from ensocast.model.maps import Maps
from ensocast.model.trained import Blend, Ocean, TrainedModel
from ensocast.sst.climatology import MAP_SHAPE
from ensocast.sst.grid import Grid
from ensocast.sst.indices import Box, Region

FORMAT = 3
MANIFEST = "manifest.json"

Stored = dict[str, Any]  # arrays and JSON values, by name


class Part(NamedTuple):
    """An object whose values are stored as `prefix` + name."""

    kind: Callable[..., Any]
    prefix: str
    attributes: dict[str, "Layout"]
    optional: bool = False  # it may be None, and then stores nothing


class Each(NamedTuple):
    """A dict or tuple. Its keys or its length are stored as `name`, and each item under `name`.key."""

    name: str
    item: "Layout"


Layout = str | Part | Each


def _part(kind: Callable[..., Any], prefix: str, names: str = "", /, **others: Layout) -> Part:
    """`names` are stored names that the class spells alike; `others` map any other attribute to its layout."""
    return Part(kind, prefix, {**{name: name for name in names.split()}, **others})


def _optional(part: Part) -> Part:
    return part._replace(optional=True)


_BOX = "south north west east"
_CURVE = "months curve slope trusted"
_WINDOWS = "components rows months persistence"
_EMBEDDING = _part(Embedding, "embedding.", "scales weights annual")
_SPACE = _part(Space, "space.", "cells weights centre")
_EOFS = _part(Eofs, "eofs.", "loadings offsets")
_BASIS = _part(Basis, "basis.", "bandwidth density measure eigenvalues functions shrinkage")
_SCALES = _part(Scales, "scale.", "fade annual annual_lagged semiannual quadratic saturation usual_square")

LAYOUT = _part(
    TrainedModel,
    "",
    "months sst base base_normal map_cells start_memory",
    recipe=_part(terms.Recipe, "flags.", "since until base delays bandwidth basis_size eofs lim_lag blend_since"),
    ocean=_part(
        Ocean,
        "",
        "product sea normal",
        grid=_part(Grid, "grid.", "lat lon height width area"),
        regions=Each("indices", _part(Region, "", box=_part(Box, "", _BOX), less=_optional(_part(Box, "less.", _BOX)))),
        tropics=_part(Box, "tropics.", _BOX),
    ),
    baseline=_part(Baseline, "baseline.", "mean scale"),
    library=_part(
        Library,
        "library.",
        "vectors delays zeta",
        space=_SPACE,
        states=_part(States, "states.", "square heading speed"),
    ),
    analogs=_part(Analogs, "analogs.", "apart count familiar"),
    kaf=_part(Kaf, "kaf.", "climatology index_terms event_terms", basis=_BASIS),
    lim=_part(Lim, "lim.", "propagators climatology index_terms event_terms event_rates", eofs=_EOFS),
    blend=_part(
        Blend,
        "blend.",
        signal_share="reach",
        weights=Each("weights", "share"),
        space=_SPACE,
        members=_part(
            BlendMembers,
            "",
            climate=_part(
                Climate,
                "",
                "normal tropical_normal tropical_scale",
                warming=_part(Warming, "warming.", _CURVE),
                eofs=_EOFS,
            ),
            autoregressions=Each("seasonal", _part(Autoregression, "", "lags coefficients", scales=_SCALES)),
            patterns=_part(Patterns, "patterns.", "slopes memory"),
            cycles=_part(Cycles, "cycles.", "columns coefficients"),
            heat=_optional(
                _part(
                    HeatModel,
                    "heat.",
                    "scale low high overshoot lags estimator memory",
                    trend=_part(Warming, "trend.", _CURVE),
                )
            ),
            kaf=_optional(_part(ComponentKaf, "kaf.", f"{_WINDOWS} terms", embedding=_EMBEDDING, basis=_BASIS)),
            ridge=_optional(_part(Ridge, "ridge.", f"{_WINDOWS} coefficients", embedding=_EMBEDDING)),
        ),
    ),
    maps=_optional(
        _part(Maps, "maps.", "lat lon pixels cells correlation", model=_part(CellModel, "", "loadings memory"))
    ),
    spreads=Each(
        "spread",
        Each(
            "indices",
            _part(Spread, "", "factors", shape=_part(ErrorShape, "", "skew draws seed", cold_narrowing="calm")),
        ),
    ),
)


def write(folder: Path, model: TrainedModel, description: dict[str, Any]) -> str:
    """Fill an empty folder, flushed to the disk, and return the manifest's checksum."""
    values, checksums = {}, {}
    for name, value in _flatten(model, LAYOUT, ""):
        if not isinstance(value, np.ndarray):
            values[name] = value.item() if isinstance(value, np.generic) else value
            continue
        with _durable(path := folder / f"{name}.npy") as file:
            array = np.asarray(value, order="C")
            np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
            file.write(array.data)  # np.save would hide the reason for a failed write
        checksums[path.name] = checksum(path)
    manifest = {"format_version": FORMAT, **description, "definitions": _definitions()}
    with _durable(folder / MANIFEST) as file:
        file.write(json.dumps(manifest | {"values": values, "checksums": checksums}, indent=1).encode())
    return checksum(folder / MANIFEST)


def read(folder: Path, manifest_checksum: str | None = None) -> TrainedModel:
    """Check every file, map the arrays into memory, and bring an older format up to date. The folder is not changed."""
    manifest = check(folder, manifest_checksum)
    stored = dict(manifest.get("values", {}))
    for filename in manifest["checksums"]:
        stored[filename.removesuffix(".npy")] = np.asarray(np.load(folder / filename, "r", allow_pickle=False))
    for version in range(manifest["format_version"], FORMAT):
        manifest, stored = UPGRADES[version](manifest, stored)
    if manifest["definitions"] != _definitions():
        raise BadArtifact("was trained with other definitions of leads, quantiles, events or maps than this release's")
    try:
        return _build(stored, LAYOUT, "")
    except KeyError as error:
        raise BadArtifact(f"is corrupt: its manifest lacks {error}") from error


def check(folder: Path, manifest_checksum: str | None) -> dict[str, Any]:
    """The manifest, once every file has been checked. A failure's message goes on from the artifact's name."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format_version"] > FORMAT:
            raise NewerArtifact(f"has format {manifest['format_version']}, from a newer release; this reads {FORMAT}")
        for filename, expected in {MANIFEST: manifest_checksum, **manifest["checksums"]}.items():
            if Path(filename).name != filename or (expected is not None and checksum(folder / filename) != expected):
                raise BadArtifact(f"is corrupt: {filename} fails its checksum")
    except OSError as error:
        problem = "missing" if isinstance(error, FileNotFoundError) else "unreadable"
        raise BadArtifact(f"is {problem}: {Path(error.filename or '').name}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise BadArtifact("is corrupt: its manifest cannot be read") from error
    return manifest


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _definitions() -> dict[str, Any]:
    """What the interface fixes. An artifact that assumed otherwise is refused, rather than read in a new sense."""
    return {
        "max_lead": terms.MAX_LEAD,
        "quantiles": list(terms.QUANTILES),
        "threshold": terms.THRESHOLD,
        "event_seasons": events.RUN,
        "strength_edges": list(terms.STRENGTH_EDGES),
        "state_anchors": ANCHORS,
        "map_shape": list(MAP_SHAPE),
    }


def _flatten(value: Any, layout: Layout, prefix: str) -> Iterator[tuple[str, Any]]:
    if isinstance(layout, str):
        yield prefix + layout, value
    elif isinstance(layout, Each):
        yield prefix + layout.name, list(value) if isinstance(value, dict) else len(value)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flatten(item, layout.item, f"{prefix}{layout.name}.{key}.")
    elif value is not None:
        for attribute, below in layout.attributes.items():
            yield from _flatten(getattr(value, attribute), below, prefix + layout.prefix)


def _build(stored: Stored, layout: Layout, prefix: str) -> Any:
    if isinstance(layout, str):
        value = stored[prefix + layout]
        return tuple(value) if isinstance(value, list) else value
    if isinstance(layout, Each):
        keys = stored[name := prefix + layout.name]
        if isinstance(keys, int):
            return tuple(_build(stored, layout.item, f"{name}.{n}.") for n in range(keys))
        return {key: _build(stored, layout.item, f"{name}.{key}.") for key in keys}
    prefix += layout.prefix
    if layout.optional and not any(name.startswith(prefix) for name in stored):
        return None
    return layout.kind(**{attribute: _build(stored, below, prefix) for attribute, below in layout.attributes.items()})


@contextmanager
def _durable(path: Path) -> Iterator[BinaryIO]:
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def _from_format_1(manifest: dict[str, Any], arrays: Stored) -> tuple[dict[str, Any], Stored]:
    """Format 1 (release 1.0.0) named its arrays after its classes, and left its constants in the code."""
    prefixes = {
        "model.forecaster.members.": "blend.",
        "model.forecaster.tropics.": "blend.space.",
        "model.forecaster.weights": "blend.weights",
        "model.forecaster.": "",
        "model.ocean": "sea",
        "model.": "",
    }
    stored = {}
    for name, array in arrays.items():
        old = next(old for old in prefixes if name.startswith(old))
        stored[prefixes[old] + name.removeprefix(old)] = array
    stored |= _format_1_indices(stored, manifest["indices"]) | _format_1_members(stored)
    stored |= _format_1_values(manifest) | _format_1_constants()
    definitions = {"max_lead": 24, "quantiles": [5, 25, 50, 75, 95], "threshold": 0.5, "event_seasons": 5}
    definitions |= {"strength_edges": [-2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2], "state_anchors": 2, "map_shape": [60, 360]}
    return {"definitions": definitions}, stored


def _format_1_indices(old: Stored, indices: list[str]) -> Stored:
    """It always had two columns, Niño 3.4 and that less the tropical mean, even where it offered the first alone."""
    count = len(indices)
    by_index = ["sst", "baseline.mean", "baseline.scale", "blend.normal", "blend.ridge.coefficients"]
    by_index += ["kaf.climatology", "kaf.index_terms", "lim.climatology", "lim.index_terms"]
    new: Stored = {name: old[name][..., :count] for name in by_index}
    new |= {name: old[name][..., :count, :] for name in ("kaf.event_terms", "lim.event_terms", "lim.event_rates")}
    slopes = np.zeros((2 + old["blend.eofs.loadings"].shape[1], 2))
    slopes[0], slopes[1] = (1, 1), (0, -2)  # the state begins with Niño 3.4, and half the tropical mean
    new |= {"blend.patterns.slopes": slopes[:, :count], "blend.patterns.memory": np.zeros(count)}
    new |= {
        "blend.tropical_normal": old["blend.normal"] @ [1, -1],
        "indices": indices,
        "spread": ["blend", "kaf", "lim"],
    }
    for model, factors in zip(new["spread"], old["factors"], strict=True):
        new[prefix := f"spread.{model}.indices"] = indices
        for n, index in enumerate(indices):
            new |= _under(f"{prefix}.{index}.", factors=factors[n], skew=0, calm=0, draws=5000, seed=0)
    return new


def _format_1_members(old: Stored) -> Stored:
    """Its blend was of the autoregressions, a kernel ridge regression and the paper's KAF, in full at every lead."""
    names, scales = ["seasonal", "ridge", "kaf"], np.ones(old["blend.ridge.components"].shape[1])
    return {
        **{f"blend.weights.{name}.share": share for name, share in zip(names, old["blend.weights"].T, strict=True)},
        **_under("blend.ridge.embedding.", scales=scales, weights=np.diag(np.exp(-np.arange(36) / 36)), annual=0.3),
        "blend.ridge.persistence": np.exp(-np.arange(30) / 6),
        **_under("blend.cycles.", columns=np.zeros(0, int), coefficients=np.zeros((12, 0, 3))),
        "blend.weights": names,
        "blend.reach": np.ones(30),
    }


def _format_1_values(manifest: dict[str, Any]) -> Stored:
    tree, fitted = manifest["model"], manifest["model"]["forecaster"]
    return {
        **_under("flags.", **vars(recipe_of(manifest))),
        "product": tree["product"],
        "base": tree["base"],
        "library.delays": fitted["library"]["delays"],
        "analogs.familiar": fitted["library"]["familiar"],
        "kaf.basis.bandwidth": fitted["kaf"]["basis"]["bandwidth"],
        "blend.warming.slope": fitted["members"]["warming"]["slope"],
    }


def _format_1_constants() -> Stored:
    nino34 = {"south": -5, "north": 5, "west": 190, "east": 240}
    tropics = {"south": -20, "north": 20, "west": 0, "east": 360}
    stored = {
        **_under("indices.nino34.", **nino34),
        **_under("indices.relative_nino34.", **nino34),
        **_under("indices.relative_nino34.less.", **tropics),
        **_under("tropics.", **tropics),
        **_under("analogs.", apart=24, count=5),
        "library.zeta": 0.995,
        "kaf.basis.shrinkage": 0,
        "start_memory": 0.9,
        "blend.tropical_scale": 0.5,
        "blend.warming.trusted": 360,
        "blend.seasonal": 4,
    }
    for n in range(4):
        stored |= _under(f"blend.seasonal.{n}.scale.", fade=0.8, annual=0.6, annual_lagged=0.42, semiannual=0.3)
        stored |= _under(f"blend.seasonal.{n}.scale.", quadratic=0.4, saturation=2.0, usual_square=0.5)
    return stored


def _under(prefix: str, **values: Any) -> Stored:
    return {prefix + name: value for name, value in values.items()}


def _from_format_2(manifest: dict[str, Any], stored: Stored) -> tuple[dict[str, Any], Stored]:
    """Format 2 (release 1.1.0) had no flag for the blend's first training month."""
    return manifest, stored | {"flags.blend_since": None}


UPGRADES = {1: _from_format_1, 2: _from_format_2}
