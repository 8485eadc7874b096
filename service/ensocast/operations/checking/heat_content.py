"""What incoming heat content would change in the stored series."""

from collections.abc import Mapping

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, this_month
from ensocast.errors import BadInput
from ensocast.operations.checking.change import HeatChange, Inputs
from ensocast.sst import heat_quality
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import SAME_VALUE
from ensocast.sst.tables.heat_content import HeatContent, on_base_of

MAX_REVISION = 0.25  # °C: the median change of the shared months, once any common shift is taken out
MIN_SHARED = 24  # months that it takes to judge that
MAX_RESCALING = 1.15  # the ratio of their standard deviations; that of 180W–100W to 160E–80W is 1.23
CLEARLY_WORSE = 0.15  # in `Relation.misfit`
SAME_ON_ANOTHER_BASE = 0.016  # °C: values that were rounded to 0.01 on two base periods differ by this much


def check_heat(
    history: Mapping[int, list[float]], product: str, inputs: Inputs, nino34: Mapping[int, float], is_unattended: bool
) -> HeatChange:
    """Find the new and the revised months. `history` gives every value that each stored month has had.

    `nino34` is the record's SST in that box, by month. `is_unattended` says that the service trained by itself, so that
    no person has vouched for the stored series.
    """
    incoming = inputs.heat
    if product in OBSERVED and max(incoming) > this_month():
        last = format_month(max(incoming))
        raise BadInput(f"The heat content goes on to {last}, which is in the future. Check its dates.")
    stored = {month: values[-1] for month, values in history.items()}
    warnings: list[str] = []
    if inputs.sender == "publisher":
        incoming, warnings = _without_stray_months(incoming)

    tolerance = SAME_VALUE
    is_put_back = _is_put_back(history, incoming)
    if not is_put_back and not (inputs.replace and inputs.sender == "ingest"):
        relation = heat_quality.relate(incoming, nino34)
        warnings += heat_quality.judge(relation)
    if not is_put_back and not inputs.replace:
        reference = _closest_edition(history, incoming)
        is_trusted = inputs.sender == "publisher" and is_unattended
        if not (is_trusted and _fits_as_well(relation, heat_quality.relate(stored, nino34))):
            _require_same_series(reference, incoming, by_hand=inputs.sender != "publisher")
        on_stored_base = on_base_of(reference, incoming)
        if on_stored_base != incoming:
            shift = np.mean([incoming[month] - on_stored_base[month] for month in incoming])
            warnings.append(
                f"The heat content seems to be on another base period, about {shift:+.2f} °C from the stored series. "
                "It was moved onto the stored one, which the models know."
            )
            incoming = on_stored_base
            tolerance = SAME_ON_ANOTHER_BASE

    # An edition that ends before the stored series is an older one, so it may fill gaps but revises nothing.
    may_revise = inputs.sender != "publisher" or max(incoming) >= max(_without_stray_months(stored)[0], default=0)
    changed = {
        month: value
        for month, value in incoming.items()
        if month not in stored or (may_revise and abs(value - stored[month]) >= tolerance)
    }
    return HeatChange(changed, warnings=warnings)


def _without_stray_months(series: HeatContent) -> tuple[HeatContent, list[str]]:
    """Leave out a last month that stands alone after a gap, since its date is probably mistyped, and warn of that."""
    months = sorted(series)
    if len(months) < 2 or months[-1] == months[-2] + 1:
        return series, []
    warning = f"The heat content of {format_month(months[-1])} was left out, because the months before it are missing."
    return {month: series[month] for month in months[:-1]}, [warning]


def _is_put_back(history: Mapping[int, list[float]], incoming: HeatContent) -> bool:
    """Say whether most of the shared months have values that they have now, or have had before."""
    shared = [month for month in incoming if month in history]
    known = [month for month in shared if np.abs(np.subtract(history[month], incoming[month])).min() < SAME_VALUE]
    return len(known) > 0.75 * len(shared)


def _closest_edition(history: Mapping[int, list[float]], incoming: HeatContent) -> HeatContent:
    """Return the stored series, or an earlier state of it if the incoming one is far more like that but for a shift.

    A wrong series may have been stored since. The shift to another base period must not be measured against that.
    """
    stored = {month: values[-1] for month, values in history.items()}
    shared = [month for month in incoming if month in history]
    if len(shared) < MIN_SHARED:
        return stored

    def distance(series: HeatContent) -> float:
        return _spread(np.array([incoming[month] - series[month] for month in shared]))

    revisions = range(max(len(history[month]) for month in shared))
    states = [{month: values[min(n, len(values) - 1)] for month, values in history.items()} for n in revisions]
    closest = min(reversed(states), key=distance)
    return closest if distance(closest) < distance(stored) / 2 - SAME_ON_ANOTHER_BASE else stored


def _fits_as_well(incoming: heat_quality.Relation | None, stored: heat_quality.Relation | None) -> bool:
    """Say whether a publisher's series moves with the SST about as well as the stored one, or better.

    Then it is taken however far the two differ. Otherwise a wrong series that came first would keep the right one out.
    """
    return incoming is not None and (stored is None or incoming.misfit < stored.misfit + CLEARLY_WORSE)


def _require_same_series(stored: HeatContent, incoming: HeatContent, by_hand: bool) -> None:
    """Refuse a series that is too unlike the stored one to be a revision of it."""
    shared = [month for month in incoming if month in stored]
    if len(shared) < MIN_SHARED:
        return
    before = np.array([stored[month] for month in shared])
    after = np.array([incoming[month] for month in shared])
    usual_move = _spread(after - before)
    size = after.std() / max(before.std(), 1e-6)
    if usual_move > MAX_REVISION:
        problem = f"half of their {len(shared)} shared months differ by over {usual_move:.2f} °C"
    elif by_hand and len(shared) >= heat_quality.MIN_SHARED and not 1 / MAX_RESCALING < size < MAX_RESCALING:
        problem = f"it varies {size:.2f} times as much, as that of another region would"
    else:
        return
    raise BadInput(
        f"This looks like another series than the stored heat content: {problem}. "
        "To take it anyway, run `ensocast ingest --heat FILE --replace`."
    )


def has_been_replaced(earlier: HeatContent, present: HeatContent) -> bool:
    """Say whether most months of a series have since got other values, and not merely another base period."""
    moves = np.array([present[month] - value for month, value in earlier.items() if month in present])
    return len(moves) >= MIN_SHARED and _spread(moves) > 2 * SAME_ON_ANOTHER_BASE


def _spread(moves: Array) -> float:
    """Return the median size of some changes in °C, once any shift that they share is taken out."""
    return float(np.median(np.abs(moves - np.median(moves))))
