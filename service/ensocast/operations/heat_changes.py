"""What incoming heat content would change in the stored series, after quality control."""

from collections.abc import Mapping

import numpy as np

from ensocast.common.months import format_month, this_month
from ensocast.errors import BadInput
from ensocast.operations.changes import Origin
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import SAME_VALUE
from ensocast.sst.tables.heat_content import HeatContent
from ensocast.store.editions import Edition, supersedes

MAX_REVISION = 0.25  # °C, the median over the shared months once any common shift is taken out
MIN_SHARED = 24  # months, to judge that by


def compare_heat(
    history: Mapping[int, list[float]], incoming: HeatContent, product: str, origin: Origin
) -> HeatContent:
    """The new and revised months, given each stored month's values. A publisher's older edition revises none."""
    edition, held = Edition(last := max(incoming, default=0)), Edition(max(history, default=0))
    if product in OBSERVED and last > this_month():
        raise BadInput(f"The heat content goes on to {format_month(last)}, which is in the future. Check its dates.")
    if origin != "replacing":
        _require_same_series(history, incoming)

    def is_taken(values: list[float], value: float) -> bool:
        same = np.abs(np.array(values) - value) < SAME_VALUE
        return not same[-1] and (isinstance(origin, str) or supersedes(edition, held, seen_before=bool(same.any())))

    return {
        month: value for month, value in incoming.items() if month not in history or is_taken(history[month], value)
    }


def _require_same_series(history: Mapping[int, list[float]], incoming: HeatContent) -> None:
    moves = np.array([value - history[month][-1] for month, value in incoming.items() if month in history])
    if len(moves) >= MIN_SHARED and (usual := np.median(np.abs(moves - np.median(moves)))) > MAX_REVISION:
        raise BadInput(
            f"This looks like another series than the stored heat content: half of their {len(moves)} shared months "
            f"differ by over {usual:.2f} °C. To take it anyway, run `ensocast ingest --heat FILE --replace`."
        )
