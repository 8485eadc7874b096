"""An artifact is a folder of named `.npy` arrays and a `manifest.json`. Nothing is ever pickled.

The manifest holds `format_version`, a description for people, the `definitions` that the forecasts assume, all `values`
that are not arrays, and the SHA-256 `checksums` of the arrays.

STORED_NAMES gives the name of everything in a model that is trained today. Classes and attributes may be renamed or
moved at will. To add, drop or reinterpret a stored name, raise FORMAT and add a step to `older_formats.UPGRADES`.

Stored names never change, so some are older than the words that the code now uses:

    analogs.apart             the least number of months between two analogs
    analogs.familiar          the cone distance beyond which the nearest analog counts as distant
    blend.heat.estimator      the regression that estimates the heat content from SST
    blend.heat.overshoot      the most that heat content counts for beyond the range of training, `low` to `high`
    blend.kaf                 the blend's own analog member; plain `kaf` is the paper's KAF
    blend.reach               the damping: the share of the forecast anomaly that is kept at each lead
    blend.weights.*.share     a member's weight at each lead
    calm                      the narrowing of a cold forecast's spread, in older artifacts only
    curve, slope, trusted     a trend's values, its last slope, and the months over which it then levels off
    embedding.annual          the penalty on an analog from another time of year
    fade, usual_square        an autoregression's scale per lag, and the mean square that it takes from Niño 3.4's
    flags                     the recipe: the training flags as the user gave them
    pooling                   how sharply a spread favours the hindcasts from its own calendar month
    square, heading, speed    of KAF's states x and velocities v, the products x·x, v·x and v·v
    start_memory              the share of a provisional init's error that lasts another month
    terms, *_terms            the coefficients of a regression or an expansion
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ensocast.common import terms
from ensocast.common.arrays import Array
from ensocast.errors import BadArtifact, NewerArtifact
from ensocast.methods.blend.component_kaf import ComponentKaf, Embedding
from ensocast.methods.blend.heat_content import HeatModel
from ensocast.methods.blend.mixture import Blend, BlendParts
from ensocast.methods.blend.patterns import CellModel, Cycles, Patterns
from ensocast.methods.blend.seasonal import Autoregression, PredictorScales, SeasonalMember
from ensocast.methods.blend.state import FIRST_COMPONENT, Climate, Trend
from ensocast.methods.paper.kaf import AnalogRules, Kaf, Window
from ensocast.methods.paper.kernel import Library, StateNorms
from ensocast.methods.paper.lim import Lim
from ensocast.methods.shared.diffusion import Basis
from ensocast.methods.shared.distribution import ErrorShape, Spread
from ensocast.methods.shared.eofs import Eofs
from ensocast.methods.shared.events import EVENT_SEASONS
from ensocast.methods.shared.inner_products import FieldSpace
from ensocast.methods.shared.samples import Baseline
from ensocast.model.artifact import older_formats
from ensocast.model.hindcasts import HindcastSet
from ensocast.model.maps import Maps
from ensocast.model.trained import Ocean, TrainedModel
from ensocast.sst.climatology import MAP_SHAPE
from ensocast.sst.grid import Grid
from ensocast.sst.indices import Box, Region

FORMAT = 4
MANIFEST = "manifest.json"


class Fields:
    """These are the fields of one class, each given as `attribute="stored name"` or as a layout of its own."""

    def __init__(self, kind: Callable[..., Any], /, **attributes: "StoredAs") -> None:
        self.kind = kind
        self.attributes = attributes


@dataclass(frozen=True)
class Under:
    """This puts a prefix and a dot before every stored name in a layout."""

    prefix: str
    layout: "StoredAs"
    optional: bool = False  # The value may be None, and then nothing is stored under the prefix.


@dataclass(frozen=True)
class Each:
    """This stores a dict or a tuple. `name` holds its keys or its length, and each item goes under `name.KEY`."""

    name: str
    item: "StoredAs"


StoredAs = str | Fields | Under | Each

# The table of stored names follows. To the left of each `=` is an attribute in the code, and the strings to the right
# are what is on disk, so they must never change. For example, `model.kaf.basis.eigenvalues` is stored under "kaf" and
# then under "basis", in the file `kaf.basis.eigenvalues.npy`.

_RECIPE = Fields(
    terms.Recipe,
    since="since",
    until="until",
    base="base",
    delays="delays",
    bandwidth="bandwidth",
    basis_size="basis_size",
    eofs="eofs",
    lim_lag="lim_lag",
    blend_since="blend_since",
)

_BOX = Fields(Box, south="south", north="north", west="west", east="east")
_OCEAN = Fields(
    Ocean,
    product="product",
    sea="sea",
    normal="normal",
    grid=Under("grid", Fields(Grid, lat="lat", lon="lon", height="height", width="width", area="area")),
    regions=Each("indices", Fields(Region, box=_BOX, less=Under("less", _BOX, optional=True))),
    tropics=Under("tropics", _BOX),
)

_SPACE = Fields(FieldSpace, cells="cells", weights="weights", centre="centre")
_EOFS = Fields(Eofs, loadings="loadings", offsets="offsets")
_BASIS = Fields(
    Basis,
    bandwidth="bandwidth",
    density="density",
    measure="measure",
    eigenvalues="eigenvalues",
    functions="functions",
    shrinkage="shrinkage",
)

_STATE_NORMS = Fields(StateNorms, state_squared="square", velocity_dot_state="heading", velocity_squared="speed")
_LIBRARY = Fields(
    Library,
    vectors="vectors",
    delays="delays",
    zeta="zeta",
    space=Under("space", _SPACE),
    norms=Under("states", _STATE_NORMS),
)
_KAF = Fields(
    Kaf,
    climatology="climatology",
    index_coefficients="index_terms",
    event_coefficients="event_terms",
    basis=Under("basis", _BASIS),
)
_LIM = Fields(
    Lim,
    propagators="propagators",
    climatology="climatology",
    index_coefficients="index_terms",
    event_coefficients="event_terms",
    event_rates="event_rates",
    eofs=Under("eofs", _EOFS),
)

_TREND = Fields(Trend, months="months", values="curve", final_slope="slope", levelling_months="trusted")
_CLIMATE = Fields(
    Climate,
    index_normal="normal",
    tropical_normal="tropical_normal",
    tropical_scale="tropical_scale",
    warming=Under("warming", _TREND),
    eofs=Under("eofs", _EOFS),
)
_PREDICTOR_SCALES = Fields(
    PredictorScales,
    per_lag="fade",
    annual="annual",
    annual_lagged="annual_lagged",
    semiannual="semiannual",
    quadratic="quadratic",
    saturation="saturation",
    mean_square="usual_square",
)
_AUTOREGRESSION = Fields(
    Autoregression,
    lags="lags",
    coefficients="coefficients",
    scales=Under("scale", _PREDICTOR_SCALES),
)
_HEAT = Fields(
    HeatModel,
    scale="scale",
    lowest="low",
    highest="high",
    max_excess="overshoot",
    lags="lags",
    coefficients="estimator",
    memory="memory",
    trend=Under("trend", _TREND),
)
_SEASONAL_MEMBER = Fields(
    SeasonalMember,
    autoregressions=Each("seasonal", _AUTOREGRESSION),
    heat=Under("heat", _HEAT, optional=True),
)
_EMBEDDING = Fields(Embedding, component_scales="scales", lag_weights="weights", season_penalty="annual")
_KAF_MEMBER = Fields(
    ComponentKaf,
    components="components",
    rows="rows",
    months="months",
    persistence="persistence",
    coefficients="terms",
    embedding=Under("embedding", _EMBEDDING),
    basis=Under("basis", _BASIS),
)
_BLEND_PARTS = Fields(
    BlendParts,
    climate=_CLIMATE,
    seasonal=_SEASONAL_MEMBER,
    kaf=Under("kaf", _KAF_MEMBER, optional=True),  # Only `older_formats.Format1Blend` lacks it.
    patterns=Under("patterns", Fields(Patterns, slopes="slopes", memory="memory")),
    cycles=Under("cycles", Fields(Cycles, columns="columns", coefficients="coefficients")),
)
_BLEND = Fields(
    Blend,
    damping="reach",
    weights=Each("weights", "share"),
    space=Under("space", _SPACE),
    parts=_BLEND_PARTS,
)

_MAPS = Fields(
    Maps,
    lat="lat",
    lon="lon",
    pixels="pixels",
    cells="cells",
    correlation="correlation",
    correlation_detrended=Under("detrended", "correlation", optional=True),  # Format 2 lacks it.
    model=Fields(CellModel, loadings="loadings", memory="memory"),
)
_ERROR_SHAPE = Fields(ErrorShape, skew="skew", draws="draws", seed="seed", pooling_sharpness="pooling")
_SPREAD = Fields(Spread, factors="factors", shape=_ERROR_SHAPE)
_HINDCASTS = Fields(
    HindcastSet,
    inits="inits",
    folds="folds",
    used_later_years="used_later_years",
    events="events",
    mean_paths="central",
    recent="recent",
    outcomes="outcomes",
    shape=_ERROR_SHAPE,
)

STORED_NAMES = Fields(
    TrainedModel,
    months="months",
    sst="sst",
    base="base",
    base_normal="base_normal",
    map_cells="map_cells",
    init_error_memory="start_memory",
    recipe=Under("flags", _RECIPE),
    ocean=_OCEAN,
    baseline=Under("baseline", Fields(Baseline, mean="mean", scale="scale")),
    library=Under("library", _LIBRARY),
    analogs=Under("analogs", Fields(AnalogRules, separation="apart", count="count", familiar="familiar")),
    kaf=Under("kaf", _KAF),
    further_windows=Each("windows", Fields(Window, delays="delays", norms=Under("states", _STATE_NORMS), kaf=_KAF)),
    lim=Under("lim", _LIM),
    blend=Under("blend", _BLEND),
    maps=Under("maps", _MAPS, optional=True),
    spreads=Each("spread", Each("indices", _SPREAD)),
    nino34_hindcasts=Under("hindcasts", _HINDCASTS, optional=True),
    hindcast_errors=Under("errors", Each("models", "in_z"), optional=True),
)


def write(folder: Path, model: TrainedModel, description: dict[str, Any]) -> str:
    """Write a model into an empty folder and flush it to the disk. Return the checksum of its manifest."""
    stored = dict(_flatten(model, STORED_NAMES, "")) | older_formats.stored_older_parts(model)
    values = {}
    checksums = {}
    for name, value in stored.items():
        if isinstance(value, np.ndarray):
            path = folder / f"{name}.npy"
            _write_array(path, value)
            checksums[path.name] = checksum(path)
        elif isinstance(value, np.generic):
            values[name] = value.item()
        else:
            values[name] = value

    manifest = {
        "format_version": FORMAT,
        **description,
        "definitions": _definitions(),
        "values": values,
        "checksums": checksums,
    }
    with _open_and_sync(folder / MANIFEST) as file:
        file.write(json.dumps(manifest, indent=1).encode())
    return checksum(folder / MANIFEST)


def read(folder: Path, manifest_checksum: str | None = None) -> TrainedModel:
    """Check an artifact's files, map its arrays into memory, and return its model.

    An older format is brought up to date in memory, and the folder is not changed. Errors are as in `check`.
    """
    manifest = check(folder, manifest_checksum)
    stored = dict(manifest.get("values", {}))
    for filename in manifest["checksums"]:
        array = np.load(folder / filename, mmap_mode="r", allow_pickle=False)
        stored[filename.removesuffix(".npy")] = np.asarray(array)
    for version in range(manifest["format_version"], FORMAT):
        manifest, stored = older_formats.UPGRADES[version](manifest, stored)
    if manifest["definitions"] != _definitions():
        raise BadArtifact("was trained with other definitions of leads, quantiles, events or maps than this release's")
    try:
        model = _build(stored, STORED_NAMES, "")
        return older_formats.with_older_parts(model, stored)
    except KeyError as error:
        raise BadArtifact(f"is corrupt: its manifest lacks {error}") from error


def check(folder: Path, manifest_checksum: str | None) -> dict[str, Any]:
    """Check every file of an artifact against its checksum, and return the manifest.

    Raise BadArtifact if that fails. Its message is a sentence without a subject, such as "is corrupt: ...", before
    which the caller puts its own name for the artifact.
    """
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version = manifest["format_version"]
        if version > FORMAT:
            raise NewerArtifact(
                f"has format {version}, from a newer release; this release reads formats up to {FORMAT}"
            )
        expected_checksums = {MANIFEST: manifest_checksum, **manifest["checksums"]}
        for filename, expected in expected_checksums.items():
            if not _is_intact(folder, filename, expected):
                raise BadArtifact(f"is corrupt: {filename} fails its checksum")
    except OSError as error:
        problem = "missing" if isinstance(error, FileNotFoundError) else "unreadable"
        raise BadArtifact(f"is {problem}: {Path(error.filename or '').name}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise BadArtifact("is corrupt: its manifest cannot be read") from error
    return manifest


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_intact(folder: Path, filename: str, expected: str | None) -> bool:
    """Say whether a file that a manifest names lies in the folder itself, and has its checksum if one is expected."""
    if Path(filename).name != filename:
        return False
    return expected is None or checksum(folder / filename) == expected


def _definitions() -> dict[str, Any]:
    """Return what the interface fixes. An artifact that assumed otherwise is refused, and not read in a new sense."""
    return {
        "max_lead": terms.MAX_LEAD,
        "quantiles": list(terms.QUANTILES),
        "threshold": terms.THRESHOLD,
        "event_seasons": EVENT_SEASONS,
        "strength_edges": list(terms.STRENGTH_EDGES),
        "state_anchors": FIRST_COMPONENT,
        "map_shape": list(MAP_SHAPE),
    }


def _flatten(value: Any, layout: StoredAs, prefix: str) -> Iterator[tuple[str, Any]]:
    """Yield the stored name and the value of every array and plain value in an object."""
    if isinstance(layout, str):
        yield prefix + layout, value
    elif isinstance(layout, Fields):
        for attribute, inner in layout.attributes.items():
            yield from _flatten(getattr(value, attribute), inner, prefix)
    elif isinstance(layout, Under):
        if value is not None:
            yield from _flatten(value, layout.layout, f"{prefix}{layout.prefix}.")
    else:
        name = prefix + layout.name
        if isinstance(value, dict):
            yield name, list(value)
            items = value
        else:
            yield name, len(value)
            items = dict(enumerate(value))
        for key, item in items.items():
            yield from _flatten(item, layout.item, f"{name}.{key}.")


def _build(stored: dict[str, Any], layout: StoredAs, prefix: str) -> Any:
    """Put an object together from its stored values, which undoes `_flatten`. Raise KeyError if one is missing."""
    if isinstance(layout, str):
        value = stored[prefix + layout]
        return tuple(value) if isinstance(value, list) else value  # JSON turned each tuple into a list.
    if isinstance(layout, Fields):
        attributes = {attribute: _build(stored, inner, prefix) for attribute, inner in layout.attributes.items()}
        return layout.kind(**attributes)
    if isinstance(layout, Under):
        prefix = f"{prefix}{layout.prefix}."
        if layout.optional and not any(name.startswith(prefix) for name in stored):
            return None
        return _build(stored, layout.layout, prefix)
    name = prefix + layout.name
    keys_or_length = stored[name]
    if isinstance(keys_or_length, int):
        return tuple(_build(stored, layout.item, f"{name}.{place}.") for place in range(keys_or_length))
    return {key: _build(stored, layout.item, f"{name}.{key}.") for key in keys_or_length}


def _write_array(path: Path, array: Array) -> None:
    """Write a `.npy` file without `np.save`, which hides the reason for a failed write, such as a full disk."""
    array = np.asarray(array, order="C")
    with _open_and_sync(path) as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
        file.write(array.data)


@contextmanager
def _open_and_sync(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing, and wait afterwards until its contents are on the disk."""
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
