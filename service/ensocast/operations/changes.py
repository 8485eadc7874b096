"""What incoming months would change in a stored record, after quality control."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.months import count_months
from ensocast.errors import OtherDataSet
from ensocast.sst import quality
from ensocast.sst.products import UNNAMED, compare_members
from ensocast.sst.record import Record, digest, join, require_unbroken, same_field
from ensocast.store import editions, records
from ensocast.store.editions import Edition, supersedes

# A publisher's editions, by month, are weighed against those held. Files given by hand are taken as the newest, but
# "training" leaves a month alone that they would only set back. "replacing" is taken however far the values move.
Origin = Mapping[int, Edition] | Literal["ingesting", "training", "replacing"]

# °C RMS over the cells. Two analyses of one ocean differ by about 0.35, and two unrelated months by about 0.8.
MAX_REPROCESSING = 0.35  # no reprocessing moves a year's worth of months further
MAX_CORRECTION = 0.5  # nor a correction most of its months, once any shift of the whole field is taken out
MAX_SHIFT = 1.25  # or with that shift


@dataclass(frozen=True)
class Changes:
    record: Record  # the new and the revised months alone
    new: list[int] = field(default_factory=list)
    revised: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    vintages: dict[int, Edition] = field(default_factory=dict)  # of the months that it changes or confirms

    def applied_to(self, stored: Record) -> Record:
        return join([("the store", stored), ("the files", self.record)], prefer="last")


def first_months(record: Record, origin: Origin) -> Changes:
    """The changes that begin a record."""
    require_unbroken(record.months)
    warnings = quality.check(record)
    if record.product == UNNAMED:
        warnings.append(
            "The files do not name their product, so no publisher is followed or credited. --product names it."
        )
    months = record.months.tolist()
    editions = dict.fromkeys(months, Edition(record.last)) if isinstance(origin, str) else origin
    return Changes(record, months, [], warnings, {month: editions[month] for month in months})


def compare(connection: sa.Connection, entry: records.StoredRecord, incoming: Record, origin: Origin) -> Changes:
    incoming = incoming.conform(entry.product, entry.grid)
    warnings = compare_members(entry.member, incoming.member)
    digests, held = records.digests(connection, entry.id), editions.load_editions(connection, entry.id, incoming.first)
    by_hand = Edition(max(incoming.last, *digests))
    new, moves, set_back, older, seen = [], {}, [], [], {}
    for month, values in zip(incoming.months.tolist(), incoming.fields, strict=True):
        vintage = by_hand if isinstance(origin, str) else origin[month]
        if month not in digests:
            new.append(month)
            seen[month] = vintage
            continue
        now, *earlier = [values] if digests[month] == digest(values) else records.revisions(connection, entry.id, month)
        if now is values or same_field(values, now):
            if not isinstance(origin, str) and vintage != held[month] and supersedes(vintage, held[month], False):
                seen[month] = vintage
            continue
        seen_before = any(same_field(values, revision) for revision in earlier)
        if not _is_taken(origin, vintage, held[month], seen_before):
            older.append(month)
            continue
        moves[month], seen[month] = _movement(values - now), vintage
        set_back += [month] * seen_before

    changed = incoming.select(np.isin(incoming.months, [*new, *moves]))
    changes = Changes(changed, new, list(moves), warnings + _notes_on_editions(older, set_back), seen)
    if changed.months.size:
        changes.warnings.extend(_check(connection, entry, changes, digests, moves if origin != "replacing" else {}))
    return changes


def _is_taken(origin: Origin, vintage: Edition, held: Edition, seen_before: bool) -> bool:
    if isinstance(origin, str):
        return not (origin == "training" and seen_before)
    return supersedes(vintage, held, seen_before)


def _movement(difference: Array) -> tuple[float, float]:
    """Its RMS, and the RMS about its mean."""
    known = difference[np.isfinite(difference)]
    return (float(np.sqrt(np.mean(known**2))), float(known.std())) if known.size else (0, 0)


def _check(
    connection: sa.Connection,
    entry: records.StoredRecord,
    changes: Changes,
    digests: dict[int, str],
    moves: dict[int, tuple[float, float]],
) -> list[str]:
    months = changes.record.months.tolist()
    ocean = quality.usual_ocean(records.load(connection, entry, max(digests) - 23).fields)
    kept = {digests[month]: month for month in digests.keys() - set(months)}
    _require_same_data_set(entry, moves)
    warnings = quality.check(changes.record, ocean, kept)
    require_unbroken(np.union1d(list(digests), months))
    quality.require_plausible_series(changes.applied_to(records.load(connection, entry, months[0] - 1, months[-1] + 1)))
    return warnings


def _require_same_data_set(entry: records.StoredRecord, moves: dict[int, tuple[float, float]]) -> None:
    if not moves:
        return
    whole, pattern = np.transpose(list(moves.values()))
    most_are_unlike = np.median(pattern) > MAX_CORRECTION or np.median(whole) > MAX_SHIFT
    if most_are_unlike or np.count_nonzero(whole > MAX_REPROCESSING) >= 12:
        raise OtherDataSet(
            f"This looks like a different data set, and not a reprocessing of the stored {entry.product} record: "
            f"{count_months(list(moves), 'month')} would move, by up to {whole.max():.2f} °C RMS. To keep it as a "
            "record of its own, train on it with --product and a new name. To put it in place of the stored one, "
            "pass --replace."
        )


def _notes_on_editions(older: list[int], set_back: list[int]) -> list[str]:
    notes = []
    if older:
        notes.append(
            f"The stored values of {count_months(older, 'month')} were kept, since these come from an older edition. "
            "To take them all the same, ingest the file by hand."
        )
    if set_back:
        notes.append(f"This undoes an earlier revision of {count_months(set_back, 'month')}.")
    return notes
