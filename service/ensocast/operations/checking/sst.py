"""What incoming months of SST would change in a stored record."""

from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.months import count_months
from ensocast.errors import OtherDataSet
from ensocast.model.suspect_months import MONTHS_COMPARED, Evidence
from ensocast.operations.checking.change import Inputs, SstChange
from ensocast.operations.checking.editions import Offer, Ruling, likeness, rule_on, warnings_about
from ensocast.sst import climatology, quality, wild_cells
from ensocast.sst.products import UNNAMED, compare_members
from ensocast.sst.record import Record, digest, join, require_unbroken, same_field
from ensocast.store.inputs import records
from ensocast.store.inputs.editions import Edition, load_editions
from ensocast.store.inputs.records import StoredRecord

# How far revised months may move, in °C RMS over the cells, and still be the same data set. For scale, two analyses of
# one ocean differ by about 0.35, and two unrelated months by about 0.8.
MAX_REPROCESSING = 0.35  # for twelve months or more
MAX_CORRECTION = 0.5  # for most of the revised months, once any shift of the whole field is taken out
MAX_SHIFT = 1.25  # for most of the revised months, with that shift
FEW_MONTHS = 6  # that a publisher may correct by any amount
CLEARLY_SMOOTHER = 0.85  # the share of the steps at their edges that a correction of more months may leave

MAX_TIMES_HELD_BACK = 4  # checks for which a publisher's suspect newest month is held back


class Movement(NamedTuple):
    """How far a revision moves one month's field, in °C RMS over the cells."""

    whole: float
    pattern: float  # without the shift of the field's mean


def check_first_months(incoming: Record, inputs: Inputs) -> SstChange:
    """Check the months that are to begin a record."""
    require_unbroken(incoming.months)
    incoming, warnings = quality.cleaned_and_checked(incoming)
    if incoming.product == UNNAMED:
        warnings.append(
            "The files do not name their product, so no publisher is followed or credited. --product names it."
        )
    months = incoming.months.tolist()
    editions = {month: inputs.editions.get(month, Edition(incoming.last)) for month in months}
    return SstChange(incoming, Ruling(new=months, editions=editions), warnings)


def check_sst(
    connection: sa.Connection, record: StoredRecord, incoming: Record, inputs: Inputs, evidence: Evidence | None
) -> SstChange:
    """Find the months that are new to a record or revise it, and put those through quality control.

    With `evidence`, the changed months are also held against the month before and the fresher product.
    """
    incoming = incoming.conform(record.product, record.grid)
    warnings = compare_members(record.member, incoming.member)
    stored_digests = records.digests(connection, record.id)
    normal = evidence.ocean.normal if evidence else _recent_normal(connection, record, max(stored_digests))
    incoming = wild_cells.blank(incoming, normal)
    offers = _offers(connection, record, incoming, inputs, stored_digests)
    stored_editions = load_editions(connection, record.id, "sst", incoming.first)
    ruling = rule_on(offers, stored_editions, inputs.sender, is_offered_again=inputs.times_held_back > 0)
    warnings += warnings_about(ruling, "ensocast ingest")
    if ruling.withdrawn:
        warnings.append("A record never loses a month, so its SST stays until the publisher gives other values.")
    changed = incoming.select(np.isin(incoming.months, ruling.taken))
    if not ruling.taken:
        return SstChange(changed, ruling, [*incoming.notes, *warnings])

    before = records.load(connection, record, changed.first - MONTHS_COMPARED - 1, changed.last + 1)
    after = join([("the store", before), ("the files", changed)], prefer="last")
    movements = {month: _movement(before, after, month) for month in ruling.revised}
    is_correction = inputs.sender == "publisher" and _is_a_correction(movements, ruling, before, after, evidence)
    if movements and not inputs.replace and not is_correction:
        _require_same_data_set(record, movements)
    warnings += _control_quality(connection, record, changed, after, stored_digests, normal)
    if evidence and _is_held_back(inputs, ruling, after, evidence):
        month = ruling.new.pop()
        del ruling.editions[month]
        ruling.held_back.append(month)
        changed = changed.between(changed.first, month - 1)
        warnings.append(
            f"{evidence.against(after, month)} It is held back for a few checks, in case the publisher corrects it."
        )
    elif evidence:
        warnings += filter(None, (evidence.against(after, month) for month in changed.months[-FEW_MONTHS:].tolist()))
    return SstChange(changed, ruling, warnings)


def _recent_normal(connection: sa.Connection, record: StoredRecord, last: int) -> Array:
    """Return the mean SST [calendar month, cell] in °C of the five stored years that end in the month `last`."""
    return climatology.mean_fields(records.load(connection, record, first=last - 59))


def _offers(
    connection: sa.Connection, record: StoredRecord, incoming: Record, inputs: Inputs, stored_digests: dict[int, str]
) -> dict[int, Offer]:
    """Compare each incoming month with the fields that it has had. An equal digest saves reading those."""
    edition_by_hand = Edition(max(incoming.last, *stored_digests))
    offers = {}
    for month, values in zip(incoming.months.tolist(), incoming.fields, strict=True):
        is_identical = stored_digests.get(month) == digest(values)
        found = (
            "same" if is_identical else likeness(values, records.revisions(connection, record.id, month), same_field)
        )
        offers[month] = Offer(found, inputs.editions.get(month, edition_by_hand))
    return offers


def _is_a_correction(
    movements: dict[int, Movement], ruling: Ruling, before: Record, after: Record, evidence: Evidence | None
) -> bool:
    """Say whether a publisher's revisions are to be taken however far they move.

    They are if only a few months move far to values that they never had, or if they join the months around them
    clearly more smoothly than the stored values do. Otherwise a wrong month that was once taken would block its own
    correction, and every month after it.
    """
    moving_far = {month for month, movement in movements.items() if movement.whole > MAX_REPROCESSING}
    moving_far -= set(ruling.put_back)
    if len(moving_far) <= FEW_MONTHS:
        return True
    if evidence is None:
        return False
    edges = (min(moving_far), max(moving_far) + 1)
    steps_before = sum(evidence.step_into(before, month).field for month in edges if month <= before.last)
    steps_after = sum(evidence.step_into(after, month).field for month in edges if month <= before.last)
    return steps_after < CLEARLY_SMOOTHER * steps_before


def _is_held_back(inputs: Inputs, ruling: Ruling, after: Record, evidence: Evidence) -> bool:
    """Say whether a publisher's newest month should wait, because it is suspect and the month before it is not.

    It waits only until a later month comes, or for a few checks. Then it is taken, and its forecast has a warning.
    """
    if inputs.sender != "publisher" or not ruling.new or inputs.times_held_back >= MAX_TIMES_HELD_BACK:
        return False
    newest = ruling.new[-1]
    return bool(evidence.against(after, newest)) and not evidence.against(after, newest - 1)


def _movement(before: Record, after: Record, month: int) -> Movement:
    difference = after.between(month, month).fields - before.between(month, month).fields
    known = difference[np.isfinite(difference)]
    if not known.size:
        return Movement(0, 0)
    return Movement(whole=float(np.sqrt(np.mean(known**2))), pattern=float(known.std()))


def _require_same_data_set(record: StoredRecord, revised: dict[int, Movement]) -> None:
    """Refuse revisions so large that they must be another history under the same name."""
    whole = np.array([movement.whole for movement in revised.values()])
    pattern = np.array([movement.pattern for movement in revised.values()])
    most_are_unlike = np.median(pattern) > MAX_CORRECTION or np.median(whole) > MAX_SHIFT
    many_move_far = np.count_nonzero(whole > MAX_REPROCESSING) >= 12
    if most_are_unlike or many_move_far:
        raise OtherDataSet(
            f"This looks like a different data set, and not a reprocessing of the stored {record.product} record: "
            f"{count_months(list(revised), 'month')} would move, by up to {whole.max():.2f} °C RMS. To keep it as a "
            "record of its own, train on it with --product and a new name. To put it in place of the stored one, "
            "pass --replace.",
            flag="--product",
        )


def _control_quality(
    connection: sa.Connection,
    record: StoredRecord,
    changed: Record,
    after: Record,
    stored_digests: dict[int, str],
    normal: Array,
) -> list[str]:
    """Check the changed months by themselves and beside their neighbours in `after`, and return any warnings."""
    months = changed.months.tolist()
    last_two_years = records.load(connection, record, first=max(stored_digests) - 23)
    sea = quality.usual_ocean(last_two_years.fields)
    unchanged = {stored_digests[month]: month for month in stored_digests.keys() - set(months)}
    warnings = quality.check(changed, sea, unchanged, normal)
    require_unbroken(np.union1d(list(stored_digests), months))
    quality.require_plausible_series(after.between(changed.first - 1, changed.last + 1))
    return warnings
