"""What incoming heat content would change in the stored series."""

from collections.abc import Mapping

import numpy as np

from ensocast.common.months import format_month, this_month
from ensocast.errors import BadInput
from ensocast.operations.checking.change import Inputs
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import SAME_VALUE
from ensocast.sst.tables.heat_content import HeatContent
from ensocast.store.editions import Edition, supersedes

MAX_REVISION = 0.25  # °C: the median change of the shared months, once any common shift is taken out
MIN_SHARED = 24  # months that it takes to judge that


def check_heat(history: Mapping[int, list[float]], product: str, inputs: Inputs) -> HeatContent:
    """Return the new and the revised months. `history` gives every value that each stored month has had."""
    incoming = inputs.heat
    if product in OBSERVED and max(incoming) > this_month():
        last = format_month(max(incoming))
        raise BadInput(f"The heat content goes on to {last}, which is in the future. Check its dates.")
    if not inputs.replace:
        _require_same_series(history, incoming)

    edition = Edition(max(incoming))
    stored_edition = Edition(max(history, default=0))

    def is_taken(month: int, value: float) -> bool:
        if month not in history:
            return True
        is_same = np.abs(np.array(history[month]) - value) < SAME_VALUE
        if is_same[-1]:
            return False
        return inputs.sender != "publisher" or supersedes(edition, stored_edition, seen_before=bool(is_same.any()))

    return {month: value for month, value in incoming.items() if is_taken(month, value)}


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
