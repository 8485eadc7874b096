"""What incoming months of SST would change in a stored record."""

from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.months import count_months
from ensocast.errors import OtherDataSet
from ensocast.operations.checking.change import Inputs, SstChange
from ensocast.sst import quality
from ensocast.sst.products import UNNAMED, compare_members
from ensocast.sst.record import Record, digest, require_unbroken, same_field
from ensocast.store import records
from ensocast.store.editions import Edition, load_editions, supersedes
from ensocast.store.records import StoredRecord

# How far revised months may move, in °C RMS over the cells, and still be the same data set. For scale, two analyses of
# one ocean differ by about 0.35, and two unrelated months by about 0.8.
MAX_REPROCESSING = 0.35  # for twelve months or more
MAX_CORRECTION = 0.5  # for most of the revised months, once any shift of the whole field is taken out
MAX_SHIFT = 1.25  # for most of the revised months, with that shift


class Movement(NamedTuple):
    """How far a revision moves one month's field, in °C RMS over the cells."""

    whole: float
    pattern: float  # without the shift of the field's mean


def check_first_months(incoming: Record, inputs: Inputs) -> SstChange:
    """Check the months that are to begin a record."""
    require_unbroken(incoming.months)
    warnings = quality.check(incoming)
    if incoming.product == UNNAMED:
        warnings.append(
            "The files do not name their product, so no publisher is followed or credited. --product names it."
        )
    months = incoming.months.tolist()
    editions = {month: inputs.editions.get(month, Edition(incoming.last)) for month in months}
    return SstChange(incoming, new=months, revised=[], editions=editions, warnings=warnings)


def check_sst(connection: sa.Connection, record: StoredRecord, incoming: Record, inputs: Inputs) -> SstChange:
    """Find the months that are new to a record or revise it, and put those through quality control."""
    incoming = incoming.conform(record.product, record.grid)
    warnings = compare_members(record.member, incoming.member)
    stored_digests = records.digests(connection, record.id)
    stored_editions = load_editions(connection, record.id, incoming.first)
    edition_by_hand = Edition(max(incoming.last, *stored_digests))

    new: list[int] = []
    revised: dict[int, Movement] = {}
    outdated: list[int] = []  # their incoming values are from an older edition than the stored ones
    put_back: list[int] = []  # they return to values that they had before
    editions: dict[int, Edition] = {}
    for month, values in zip(incoming.months.tolist(), incoming.fields, strict=True):
        edition = inputs.editions.get(month, edition_by_hand)
        if month not in stored_digests:
            new.append(month)
            editions[month] = edition
            continue
        is_identical = stored_digests[month] == digest(values)
        present, *earlier = [values] if is_identical else records.revisions(connection, record.id, month)
        if is_identical or same_field(values, present):
            if inputs.sender == "publisher" and _is_newer(edition, stored_editions[month]):
                editions[month] = edition
            continue
        seen_before = any(same_field(values, revision) for revision in earlier)
        if not _may_revise(inputs, edition, stored_editions[month], seen_before):
            outdated.append(month)
            continue
        revised[month] = _movement(values - present)
        editions[month] = edition
        if seen_before:
            put_back.append(month)

    warnings += _warnings_about_editions(outdated, put_back)
    changed = incoming.select(np.isin(incoming.months, [*new, *revised]))
    change = SstChange(changed, new, list(revised), editions, warnings)
    if revised and not inputs.replace:
        _require_same_data_set(record, revised)
    if changed.months.size:
        warnings += _control_quality(connection, record, change, stored_digests)
    return change


def _is_newer(edition: Edition, stored: Edition) -> bool:
    return edition != stored and supersedes(edition, stored, seen_before=False)


def _may_revise(inputs: Inputs, edition: Edition, stored: Edition, seen_before: bool) -> bool:
    """Say whether differing values should replace a month's stored ones. `seen_before`: it had these values once."""
    if inputs.sender == "publisher":
        return supersedes(edition, stored, seen_before)
    return not (inputs.sender == "train" and seen_before)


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
    connection: sa.Connection, record: StoredRecord, change: SstChange, stored_digests: dict[int, str]
) -> list[str]:
    """Check the changed months by themselves and beside their stored neighbours, and return any warnings."""
    months = change.months.months.tolist()
    last_two_years = records.load(connection, record, first=max(stored_digests) - 23)
    sea = quality.usual_ocean(last_two_years.fields)
    unchanged = {stored_digests[month]: month for month in stored_digests.keys() - set(months)}
    warnings = quality.check(change.months, sea, unchanged)
    require_unbroken(np.union1d(list(stored_digests), months))
    neighbours = records.load(connection, record, months[0] - 1, months[-1] + 1)
    quality.require_plausible_series(change.applied_to(neighbours))
    return warnings


def _warnings_about_editions(outdated: list[int], put_back: list[int]) -> list[str]:
    warnings = []
    if outdated:
        warnings.append(
            f"The stored values of {count_months(outdated, 'month')} were kept, since these come from an older "
            "edition. To take them all the same, pass the file to `ensocast ingest`."
        )
    if put_back:
        warnings.append(f"This undoes an earlier revision of {count_months(put_back, 'month')}.")
    return warnings
