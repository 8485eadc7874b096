"""This module gives the kernel eigenfunctions of Wang, Slawinska and Giannakis (2020) as time series.

They are the basis φ of the paper's KAF, which training computed on its states. A state is a window of Q months, and is
dated by its last. Any other state x gets its values by the Nyström extension, exactly as the init of a forecast does:

    φ_l(x) = Σ_n p(x, x_n) φ_l(x_n) / λ_l

Here p is the Markov kernel between x and the training states x_n. At a training state this is the eigenvalue equation,
so the extension gives back that state's own values. The paper's ψ_l is √λ_l φ_l.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import count_months
from ensocast.errors import BadInput
from ensocast.methods.paper.kernel import Library, compare_with_library
from ensocast.methods.shared.diffusion import extend
from ensocast.model.trained import TrainedModel
from ensocast.sst.record import Record, require_unbroken

_BLOCK_STATES = 600  # So many are extended at a time, which keeps the distances of a long model run out of memory.


@dataclass(frozen=True)
class Eigenfunctions:
    """These are the eigenfunctions over a run of months."""

    months: Array  # the last month of each state
    values: Array  # φ [month, mode]
    eigenvalues: Array  # λ [mode], largest first
    measure: Array  # μ [month], under which φ is orthonormal. It is 0 in a month that no training state ends on.


def from_training_on(model: TrainedModel, record: Record | None) -> Eigenfunctions:
    """Return the eigenfunctions as training computed them, continued by the extension after the last training state.

    They run to the end of `record`, which is the one that the model was fitted on. Without it they run to the last
    training month, from the fields that the model keeps.
    """
    first_to_read = int(model.state_months[-1]) + 1 - model.library.delays
    if record is None:
        fields = _fields_in(model.library, first_row=first_to_read - int(model.months[0]))
    else:
        fields = model.ocean.filled(record.between(first_to_read, record.last))
    values = np.vstack([model.kaf.basis.functions, _extension(model, fields)])
    return _dated(model, int(model.state_months[0]), values)


def extended_to(model: TrainedModel, record: Record) -> Eigenfunctions:
    """Return the extension to every month of a record but its first Q, which the first state and its velocity need."""
    delays = model.library.delays
    require_unbroken(record.months)
    if len(record.months) <= delays:
        raise BadInput(
            f"The eigenfunctions of a month need that month and the {delays} before it, but the data hold only "
            f"{count_months(record.months.tolist(), 'month')}. Add earlier months."
        )
    return _dated(model, record.first + delays, _extension(model, model.ocean.filled(record)))


def _extension(model: TrainedModel, fields: Array) -> Array:
    """Return φ [state, mode] for filled fields [month, cell] in °C. Each month but the first Q ends a state."""
    delays = model.library.delays
    training_states = slice(len(model.state_months))
    blocks = []
    for start in range(0, len(fields) - delays, _BLOCK_STATES):
        comparison = compare_with_library(model.library, fields[start : start + delays + _BLOCK_STATES])
        distances = comparison.distances(model.library)
        blocks.append(extend(model.kaf.basis, distances[:, training_states]))
    return np.vstack(blocks)


def _fields_in(library: Library, first_row: int) -> Array:
    """Return the library's fields [month, cell] in °C from a row on, with 0 in cells that the kernel never reads."""
    space = library.space
    vectors = library.vectors[first_row:]
    fields = np.zeros((len(vectors), space.cells.max() + 1))
    fields[:, space.cells] = vectors / space.weights + space.centre
    return fields


def _dated(model: TrainedModel, first_month: int, values: Array) -> Eigenfunctions:
    """Describe values [month, mode] that begin in `first_month`."""
    basis = model.kaf.basis
    months = first_month + np.arange(len(values))
    measure = np.zeros(len(months))
    measure[np.isin(months, model.state_months)] = basis.measure[np.isin(model.state_months, months)]
    return Eigenfunctions(months, values, basis.eigenvalues.copy(), measure)
