"""What incoming months of SST would change in a stored record."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.months import count_months
from ensocast.errors import OtherDataSet
from ensocast.model.suspect_months import MONTHS_COMPARED, Evidence
from ensocast.operations.checking.change import Inputs, SstChange
from ensocast.sst import climatology, quality, wild_cells
from ensocast.sst.products import UNNAMED, compare_members
from ensocast.sst.record import Record, digest, join, require_unbroken, same_field
from ensocast.store.inputs import records
from ensocast.store.inputs.editions import Edition, Verdict, compare_editions, load_editions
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
    if inputs.sender == "publisher":  # whose files have been read one by one
        incoming = wild_cells.blank_far_from_normal(incoming)
    warnings = quality.check(incoming)
    if incoming.product == UNNAMED:
        warnings.append(
            "The files do not name their product, so no publisher is followed or credited. --product names it."
        )
    months = incoming.months.tolist()
    editions = {month: inputs.editions.get(month, Edition(incoming.last)) for month in months}
    return SstChange(incoming, new=months, revised=[], editions=editions, warnings=warnings)


@dataclass
class Comparison:
    """Incoming months, sorted by how they stand to the stored ones."""

    new: list[int] = field(default_factory=list)
    revised: dict[int, Movement] = field(default_factory=dict)
    put_back: list[int] = field(
        default_factory=list
    )  # those of the revised that return to values which they had before
    outdated: list[int] = field(default_factory=list)  # their values are from an older edition than the stored ones
    held_back: list[int] = field(default_factory=list)  # they are held back until the next check
    editions: dict[int, Edition] = field(default_factory=dict)  # of the new and the revised, and those newly confirmed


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
    incoming = wild_cells.blank_far_from_normal(incoming, normal)
    found = _compare(connection, record, incoming, inputs, stored_digests)
    warnings += _warnings_about_editions(found)
    changed = incoming.select(np.isin(incoming.months, [*found.new, *found.revised]))
    if not changed.months.size:
        return SstChange(changed, [], [], found.editions, [*incoming.notes, *warnings], found.held_back)

    before = records.load(connection, record, changed.first - MONTHS_COMPARED - 1, changed.last + 1)
    after = join([("the store", before), ("the files", changed)], prefer="last")
    if found.revised and not inputs.replace and not _is_a_correction(inputs, found, before, after, evidence):
        _require_same_data_set(record, found.revised)
    warnings += _control_quality(connection, record, changed, after, stored_digests, normal)
    if evidence and _is_held_back(inputs, found, after, evidence):
        month = found.new.pop()
        del found.editions[month]
        found.held_back.append(month)
        changed = changed.between(changed.first, month - 1)
        warnings.append(
            f"{evidence.against(after, month)} It is held back for a few checks, in case the publisher corrects it."
        )
    elif evidence:
        warnings += filter(None, (evidence.against(after, month) for month in changed.months[-FEW_MONTHS:].tolist()))
    return SstChange(changed, found.new, list(found.revised), found.editions, warnings, found.held_back)


def _recent_normal(connection: sa.Connection, record: StoredRecord, last: int) -> Array:
    """Return the mean SST [calendar month, cell] in °C of the five stored years that end in the month `last`."""
    return climatology.mean_fields(records.load(connection, record, first=last - 59))


def _compare(
    connection: sa.Connection, record: StoredRecord, incoming: Record, inputs: Inputs, stored_digests: dict[int, str]
) -> Comparison:
    """Compare each incoming month with the stored one, and where they differ decide which edition stands."""
    stored_editions = load_editions(connection, record.id, incoming.first)
    edition_by_hand = Edition(max(incoming.last, *stored_digests))
    found = Comparison()
    for month, values in zip(incoming.months.tolist(), incoming.fields, strict=True):
        edition = inputs.editions.get(month, edition_by_hand)
        if month not in stored_digests:
            found.new.append(month)
            found.editions[month] = edition
            continue
        is_identical = stored_digests[month] == digest(values)
        present, *earlier = [values] if is_identical else records.revisions(connection, record.id, month)
        if is_identical or same_field(values, present):
            if inputs.sender == "publisher" and _is_newer(edition, stored_editions[month]):
                found.editions[month] = edition
            continue
        seen_before = any(same_field(values, revision) for revision in earlier)
        verdict = _verdict_on_revision(inputs, edition, stored_editions[month], seen_before)
        if verdict == "newer":
            found.revised[month] = _movement(values - present)
            found.editions[month] = edition
            if seen_before:
                found.put_back.append(month)
        else:
            found.outdated.append(month)
            if verdict == "restored":
                found.held_back.append(month)
    return found


def _is_newer(edition: Edition, stored: Edition) -> bool:
    return edition != stored and compare_editions(edition, stored, seen_before=False) == "newer"


def _verdict_on_revision(inputs: Inputs, edition: Edition, stored: Edition, seen_before: bool) -> Verdict:
    """Judge values that differ from a month's stored ones. `seen_before`: it had these values once."""
    if inputs.sender != "publisher":
        return "older" if inputs.sender == "train" and seen_before else "newer"
    verdict = compare_editions(edition, stored, seen_before)
    is_offered_again = inputs.times_held_back > 0  # so it is no passing stale copy
    return "newer" if verdict == "restored" and is_offered_again else verdict


def _is_a_correction(
    inputs: Inputs, found: Comparison, before: Record, after: Record, evidence: Evidence | None
) -> bool:
    """Say whether a publisher's revisions are to be taken however far they move.

    They are if only a few months move far to values that they never had, or if they join the months around them
    clearly more smoothly than the stored values do. Otherwise a wrong month that was once taken would block its own
    correction, and every month after it.
    """
    if inputs.sender != "publisher":
        return False
    moving_far = {month for month, movement in found.revised.items() if movement.whole > MAX_REPROCESSING}
    moving_far -= set(found.put_back)
    if len(moving_far) <= FEW_MONTHS:
        return True
    if evidence is None:
        return False
    edges = (min(moving_far), max(moving_far) + 1)
    steps_before = sum(evidence.step_into(before, month).field for month in edges if month <= before.last)
    steps_after = sum(evidence.step_into(after, month).field for month in edges if month <= before.last)
    return steps_after < CLEARLY_SMOOTHER * steps_before


def _is_held_back(inputs: Inputs, found: Comparison, after: Record, evidence: Evidence) -> bool:
    """Say whether a publisher's newest month should wait, because it is suspect and the month before it is not.

    It waits only until a later month comes, or for a few checks. Then it is taken, and its forecast has a warning.
    """
    if inputs.sender != "publisher" or not found.new or inputs.times_held_back >= MAX_TIMES_HELD_BACK:
        return False
    newest = found.new[-1]
    return bool(evidence.against(after, newest)) and not evidence.against(after, newest - 1)


def _movement(difference: Array) -> Movement:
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
            "pass --replace."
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


def _warnings_about_editions(found: Comparison) -> list[str]:
    warnings = []
    if found.outdated:
        warnings.append(
            f"The stored values of {count_months(found.outdated, 'month')} were kept, since these come from an older "
            "edition. To take them all the same, pass the file to `ensocast ingest`."
        )
    if found.put_back:
        warnings.append(f"This undoes an earlier revision of {count_months(found.put_back, 'month')}.")
    return warnings
