"""What the months of a fresher product would change in the bridge that carries a record on."""

from itertools import count

import numpy as np
import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.errors import BadInput
from ensocast.model.bridging import MAX_MONTHS, MAX_OVERLAP, bridge_record, prepare_fresher_product
from ensocast.model.trained import Ocean
from ensocast.operations.checking.change import BridgeChange, Inputs
from ensocast.operations.checking.editions import Offer, likeness, rule_on, still_stored, warnings_about
from ensocast.sst.products import UNNAMED
from ensocast.sst.record import Record, join, same_field
from ensocast.store.inputs import bridges, records
from ensocast.store.inputs.editions import Edition, load_editions
from ensocast.store.inputs.records import StoredRecord


def check_bridge(
    connection: sa.Connection, record: StoredRecord, fresher: Record, inputs: Inputs, ocean: Ocean
) -> BridgeChange:
    """Put a fresher product on the record's grid, and refuse it unless it can bridge the months that it adds."""
    last = records.last_month(connection, record.id)
    first_useful = last - MAX_OVERLAP + 1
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
    stored_months = stored.months.tolist() if stored else []
    offers = _offers(connection, record, fresher, inputs, stored_months)
    stored_editions = still_stored(load_editions(connection, record.id, "bridge", first_useful), stored_months)
    ruling = rule_on(offers, stored_editions, inputs.sender, is_offered_again=inputs.times_held_back > 0)
    warnings += warnings_about(ruling, "ensocast ingest --provisional")

    changed = fresher.select(np.isin(fresher.months, ruling.taken))
    kept = [month for month in stored_months if month >= first_useful and month not in ruling.withdrawn]
    together = changed
    if stored and kept:
        together = join(
            [("the store", stored.select(np.isin(stored.months, kept))), ("the files", changed)], prefer="last"
        )
    if together.last > last:
        bridge_record(records.load(connection, record, first_useful), together, ocean)  # raises if the two disagree
    return BridgeChange(changed, kept, ruling, warnings=[*fresher.notes, *warnings])


def _offers(
    connection: sa.Connection, record: StoredRecord, fresher: Record, inputs: Inputs, stored_months: list[int]
) -> dict[int, Offer]:
    """Compare each incoming month with the fields that it has had."""
    edition_by_hand = Edition(max([fresher.last, *stored_months]))
    offers = {}
    for month, values in zip(fresher.months.tolist(), fresher.fields, strict=True):
        revisions = bridges.revisions(connection, record.id, month) if month in stored_months else []
        offers[month] = Offer(likeness(values, revisions, same_field), inputs.editions.get(month, edition_by_hand))
    return offers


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
