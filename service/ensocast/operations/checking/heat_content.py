"""What incoming heat content would change in the stored series."""

from collections.abc import Mapping

import numpy as np

from ensocast.common.months import format_month, this_month
from ensocast.errors import BadInput
from ensocast.operations.checking.change import HeatChange, Inputs
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import SAME_VALUE
from ensocast.sst.tables.heat_content import HeatContent, on_base_of

MAX_REVISION = 0.25  # °C: the median change of the shared months, once any common shift is taken out
MIN_SHARED = 24  # months that it takes to judge that
SAME_ON_ANOTHER_BASE = 0.016  # °C: values that were rounded to 0.01 on two base periods differ by this much


def check_heat(history: Mapping[int, list[float]], product: str, inputs: Inputs) -> HeatChange:
    """Find the new and the revised months. `history` gives every value that each stored month has had."""
    incoming = inputs.heat
    if product in OBSERVED and max(incoming) > this_month():
        last = format_month(max(incoming))
        raise BadInput(f"The heat content goes on to {last}, which is in the future. Check its dates.")
    stored = {month: values[-1] for month, values in history.items()}
    warnings: list[str] = []
    if inputs.sender == "publisher":
        incoming, warnings = _without_stray_months(incoming)

    tolerance = SAME_VALUE
    if not inputs.replace and not _is_put_back(history, incoming):
        _require_same_series(history, incoming)
        on_stored_base = on_base_of(stored, incoming)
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


def _require_same_series(history: Mapping[int, list[float]], incoming: HeatContent) -> None:
    moves = np.array([value - history[month][-1] for month, value in incoming.items() if month in history])
    if len(moves) < MIN_SHARED:
        return
    usual_move = np.median(np.abs(moves - np.median(moves)))
    if usual_move > MAX_REVISION:
        raise BadInput(
            f"This looks like another series than the stored heat content: half of their {len(moves)} shared months "
            f"differ by over {usual_move:.2f} °C. To take it anyway, run `ensocast ingest --heat FILE --replace`."
        )
