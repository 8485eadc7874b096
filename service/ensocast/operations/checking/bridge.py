"""What the months of a fresher product would change in the bridge that carries a record on."""

from itertools import count

import numpy as np
import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.errors import BadInput
from ensocast.model.bridging import MAX_MONTHS, MAX_OVERLAP, bridge_record, prepare_fresher_product
from ensocast.model.trained import Ocean
from ensocast.operations.checking.change import BridgeChange
from ensocast.sst.products import UNNAMED
from ensocast.sst.record import Record, join, same_field
from ensocast.store.inputs import bridges, records
from ensocast.store.inputs.records import StoredRecord


def check_bridge(connection: sa.Connection, record: StoredRecord, fresher: Record, ocean: Ocean) -> BridgeChange:
    """Put a fresher product on the record's grid, and refuse it unless it can bridge the months that it adds."""
    last = records.last_month(connection, record.id)
    first = last - MAX_OVERLAP + 1
    stored = bridges.load(connection, record)
    fresher = prepare_fresher_product(fresher, ocean, last)
    if stored and not _is_same_product(stored, fresher):
        if fresher.last <= last < stored.last:
            raise BadInput(
                f"These {fresher.product} data end in {format_month(fresher.last)}, so they cannot take the place of "
                f"the product that bridges the months after {format_month(last)}. Pass a file that goes further."
            )
        stored = None

    fresher, warnings = _cut_at_first_gap(fresher, stored, last)
    together = join([("the store", stored), ("the files", fresher)], prefer="last") if stored else fresher
    if together.last > last:
        bridge_record(records.load(connection, record, first), together, ocean)  # raises if the two disagree
    return BridgeChange(fresher, keep_from=first, starts_afresh=stored is None, warnings=[*fresher.notes, *warnings])


def _is_same_product(stored: Record, fresher: Record) -> bool:
    """Say whether new files go on from the stored bridge.

    Files without a name must show it by the months they share.
    """
    if stored.product != fresher.product:
        return False
    if fresher.product != UNNAMED:
        return True
    _, in_stored, in_fresher = np.intersect1d(stored.months, fresher.months, return_indices=True)
    agreeing = sum(map(same_field, stored.fields[in_stored], fresher.fields[in_fresher]))
    return agreeing > 0 and agreeing >= len(in_stored) / 2


def _cut_at_first_gap(fresher: Record, stored: Record | None, last: int) -> tuple[Record, list[str]]:
    """Cut the fresher product at its first gap after the record's `last` month, and warn of months that must wait."""
    known = set(fresher.months.tolist()) | set(stored.months.tolist() if stored else ())
    gap = next(month for month in count(last + 1) if month not in known)
    if gap < fresher.last:
        problem = f"{fresher.product} lacks {format_month(gap)}, so its later months cannot be bridged."
        if gap < fresher.first or gap == last + 1:
            raise BadInput(f"{problem} Fill that gap, or check the dates.")
        return fresher.between(fresher.first, gap), [problem]
    if fresher.last > last + MAX_MONTHS:
        furthest = format_month(last + MAX_MONTHS)
        return fresher, [f"Only {MAX_MONTHS} months can be bridged, so those after {furthest} wait."]
    return fresher, []
