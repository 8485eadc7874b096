"""All the fitted models together, and the one route from new fields to their forecasts."""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import INDICES, MODELS, IndexName, ModelName
from ensocast.methods import blend
from ensocast.methods.anomalies import Baseline
from ensocast.methods.distribution import Outlook, make_outlook
from ensocast.methods.events import REACH
from ensocast.methods.kaf import Kaf, forecast_kaf
from ensocast.methods.kernel import States, cone_distances, describe_states
from ensocast.methods.lim import Lim, forecast_lim
from ensocast.methods.samples import targets
from ensocast.methods.space import Space, inner_products


@dataclass(frozen=True)
class Library:
    """The Indo-Pacific training fields, against which a new state is placed."""

    space: Space
    vectors: Array  # [month, cell] float32
    states: States
    delays: int
    familiar: float  # the cone distance beyond which a state is unlike any in training


@dataclass(frozen=True)
class Forecaster:
    library: Library
    kaf: Kaf
    lim: Lim
    tropics: Space
    members: blend.Members
    weights: Array  # [lead, member]
    baseline: Baseline
    factors: Array  # [model, index, calendar month, lead, lead]

    @property
    def window(self) -> int:
        return window(self.library.delays)


@dataclass(frozen=True)
class Forecasts:
    outlooks: dict[tuple[ModelName, IndexName], Outlook]
    distances: Array  # [init, state of the basis]


def window(delays: int) -> int:
    """How many months a forecast reads, its init included."""
    return max(blend.WINDOW, delays + 1)


def place(library: Library, fields: Array) -> tuple[Array, Array]:
    """Cone distances to the training states and inner products with the training months, for all but Q first months."""
    vectors = library.space.vectors(fields)
    inner = inner_products(vectors, library.vectors)
    squares, neighbours = np.vecdot(vectors, vectors), np.vecdot(vectors[:-1], vectors[1:])
    states = describe_states(squares, neighbours, library.delays)
    return cone_distances(inner, states, library.states, library.delays), inner[library.delays :]


def forecast(model: Forecaster, fields: Array, sst: Array, months: Array, indices: tuple[IndexName, ...]) -> Forecasts:
    """Forecast from each month of an unbroken run that has a full window behind it."""
    rows = np.arange(model.window - 1, len(months))
    inits = months[rows]
    distances, inner = place(model.library, fields[rows[0] - model.library.delays :])
    distances = distances[:, : len(model.kaf.basis.density)]  # the last states have no responses, so are not in it
    kaf, kaf_events = forecast_kaf(model.kaf, distances, inits)
    lim, lim_events = forecast_lim(model.lim, inner, inits)
    vectors = model.tropics.vectors(fields, blend.tropical_mean(sst))
    members = blend.forecast_members(model.members, vectors, sst, months, rows)
    mixed = blend.combine(model.weights, np.concatenate([members, kaf[None]]))
    recent = model.baseline.anomalies(sst, months)[rows[:, None] + np.arange(-REACH, 1)]
    results = {"blend": (mixed, None), "kaf": (kaf, kaf_events), "lim": (lim, lim_events)}
    outlooks = {}
    for name, factors in zip(MODELS, model.factors, strict=True):
        paths, events = results[name]
        paths = model.baseline.anomalies(paths, targets(inits))
        for index in indices:
            n = INDICES.index(index)
            own_events = None if events is None else events[:, :, n]
            outlooks[name, index] = make_outlook(inits, paths[..., n], recent[..., n], factors[n], own_events)
    return Forecasts(outlooks, distances)
