"""A summary is what is known of a trained model without opening its arrays.

The database and the manifest keep it as JSON, whose keys are a stored format and are all spelled out here. The JSON of
an earlier release is brought up to date as it is read, so nothing else needs to know which keys it had.
"""

import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from ensocast.common.arrays import json_ready
from ensocast.common.months import format_month, parse_month
from ensocast.common.terms import MAX_LEAD, Recipe
from ensocast.model.artifact import older_formats
from ensocast.model.artifact.format import FORMAT
from ensocast.model.trained import TrainedModel
from ensocast.sst.indices import INDICES, IndexName
from ensocast.sst.record import Record, digest
from ensocast.version import __version__

Json = dict[str, Any]


class WindowParameters(NamedTuple):
    """These are the Q, ε and L of one of KAF's windows."""

    delays: int
    bandwidth: float
    basis_size: int


class FittedParameters(NamedTuple):
    """These are the parameters that the models ended up with, whether flags fixed them or hindcasts chose them."""

    delays: int
    bandwidth: float
    basis_size: int
    eofs: int
    lim_lag: int
    blend_weights: dict[str, list[float]]  # [lead to 24], for each member
    windows: tuple[WindowParameters, ...]  # shortest first. The first three fields above describe the main one.


class UnattendedTraining(NamedTuple):
    """This is what the service notes when it trains by itself, to tell later whether it should train again."""

    heat_months: int  # how many of the blend's training months had heat content
    heat_sample: dict[int, float]  # a few dozen of those values, by month


@dataclass(frozen=True)
class Summary:
    """A summary describes one artifact, of any format."""

    format: int
    created_at: datetime
    software: str
    product: str
    grid: str
    is_starter: bool  # whether it was trained on the bundled record
    trained_from: int
    blend_trained_from: int
    trained_until: int
    training_digest: str
    base_period: str
    indices: tuple[IndexName, ...]  # those that it forecasts, in the order of every index axis
    uncovered: tuple[IndexName, ...]  # those that its record does not cover
    has_maps: bool
    has_hindcasts: bool
    reads_heat: bool
    window: int  # how many months each of its forecasts reads, the init included
    recipe: Recipe
    parameters: FittedParameters
    unattended: UnattendedTraining | None = None  # None if a person asked for the training

    @property
    def newer_indices(self) -> list[IndexName]:
        """The indices that did not exist when it was trained."""
        return [name for name in INDICES if name not in (*self.indices, *self.uncovered)]


def summarise(model: TrainedModel, record: Record, is_starter: bool = False) -> Summary:
    """Describe a model that has just been trained on `record`."""
    first = int(model.months[0])
    return Summary(
        format=FORMAT,
        created_at=datetime.now(UTC).replace(microsecond=0),
        software=f"ensocast {__version__}",
        product=model.ocean.product,
        grid=model.ocean.grid.describe(),
        is_starter=is_starter,
        trained_from=first,
        blend_trained_from=model.blend_trained_from,
        trained_until=model.trained_until,
        training_digest=_digest_of_fields(record.between(first, model.trained_until)),
        base_period=model.base_period,
        indices=model.indices,
        uncovered=tuple(name for name in INDICES if name not in model.indices),
        has_maps=model.maps is not None,
        has_hindcasts=True,
        reads_heat=model.reads_heat,
        window=model.window,
        recipe=model.recipe,
        parameters=FittedParameters(
            delays=model.library.delays,
            bandwidth=model.kaf.basis.bandwidth,
            basis_size=len(model.kaf.basis.eigenvalues),
            eofs=model.lim.eofs.loadings.shape[1],
            lim_lag=model.recipe.lim_lag,
            blend_weights=_blend_weights(model),
            windows=_windows(model),
        ),
    )


def _windows(model: TrainedModel) -> tuple[WindowParameters, ...]:
    kafs = {model.library.delays: model.kaf} | {window.delays: window.kaf for window in model.further_windows}
    bases = {delays: kafs[delays].basis for delays in sorted(kafs)}
    return tuple(WindowParameters(delays, basis.bandwidth, len(basis.eigenvalues)) for delays, basis in bases.items())


def _digest_of_fields(record: Record) -> str:
    """Return one SHA-256 of all the record's fields, which tells whether two artifacts had the same training data."""
    digests = "".join(digest(field) for field in record.fields)
    return hashlib.sha256(digests.encode()).hexdigest()


def _blend_weights(model: TrainedModel) -> dict[str, list[float]]:
    """Return each member's weight at leads 0 to 24."""
    lead_count = MAX_LEAD + 1
    weights = {
        "seasonal": model.blend.weights["seasonal"][:lead_count],
        "ridge": np.zeros(lead_count),  # The API has this field for good, though only format 1 has such a member.
        "kaf": model.blend.weights["kaf"][:lead_count],
    }
    return json_ready(weights)


# The stored form

_FLAGS = ("since", "until", "base", "delays", "bandwidth", "basis_size", "eofs", "lim_lag", "blend_since")
_PARAMETERS = ("delays", "bandwidth", "basis_size", "eofs", "lim_lag", "blend_weights")


def description_of(summary: Summary) -> Json:
    """Return the part of a summary that is of interest outside a home, as `/v1/models` and `scores.json` name it."""
    return {
        "created_at": summary.created_at.isoformat(),
        "software": summary.software,
        "product": summary.product,
        "grid": summary.grid,
        "trained_from": format_month(summary.trained_from),
        "blend_trained_from": format_month(summary.blend_trained_from),
        "trained_until": format_month(summary.trained_until),
        "training_digest": summary.training_digest,
        "base_period": summary.base_period,
        "maps": summary.has_maps,
        "uncovered": list(summary.uncovered),
        "hindcasts": summary.has_hindcasts,
        "heat": summary.reads_heat,
        "indices": list(summary.indices),
        # The flag --delays has always been a number here, so it is that of the main window if it was not given.
        "flags": {name: getattr(summary.recipe, name) for name in _FLAGS} | {"delays": summary.recipe.main_delays},
        "parameters": {name: getattr(summary.parameters, name) for name in _PARAMETERS},
        "windows": [window._asdict() for window in summary.parameters.windows],
    }


def summary_as_stored(summary: Summary) -> Json:
    """Return the whole summary as JSON."""
    unattended = None
    if summary.unattended:
        sample = sorted(summary.unattended.heat_sample.items())
        unattended = {"heat_months": summary.unattended.heat_months, "heat_sample": sample}
    in_a_home = {"format": summary.format, "starter": summary.is_starter, "window": summary.window}
    return description_of(summary) | in_a_home | {"unattended": unattended}


def stored_summary(stored: Json) -> Summary:
    """Read the JSON of a summary that any release wrote."""
    stored = older_formats.upgraded_summary(stored)
    flags = {name: stored["flags"][name] for name in _FLAGS}
    flags["base"] = tuple(flags["base"]) if flags["base"] else None
    windows = tuple(WindowParameters(**window) for window in stored["windows"])
    if len(windows) > 1:
        flags["delays"] = None
    unattended = None
    if stored["unattended"]:
        unattended = UnattendedTraining(stored["unattended"]["heat_months"], dict(stored["unattended"]["heat_sample"]))
    return Summary(
        format=stored["format"],
        created_at=datetime.fromisoformat(stored["created_at"]),
        software=stored["software"],
        product=stored["product"],
        grid=stored["grid"],
        is_starter=stored["starter"],
        trained_from=parse_month(stored["trained_from"]),
        blend_trained_from=parse_month(stored["blend_trained_from"]),
        trained_until=parse_month(stored["trained_until"]),
        training_digest=stored["training_digest"],
        base_period=stored["base_period"],
        indices=tuple(stored["indices"]),
        uncovered=tuple(stored["uncovered"]),
        has_maps=stored["maps"],
        has_hindcasts=stored["hindcasts"],
        reads_heat=stored["heat"],
        window=stored["window"],
        recipe=Recipe(**flags),
        parameters=FittedParameters(**{name: stored["parameters"][name] for name in _PARAMETERS}, windows=windows),
        unattended=unattended,
    )
