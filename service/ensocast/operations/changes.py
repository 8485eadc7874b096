"""What incoming months would change in a stored record, after quality control."""

from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from ensocast.sst import quality
from ensocast.sst.products import UNNAMED
from ensocast.sst.record import Record, digest, join, require_unbroken, same_field
from ensocast.store import records


@dataclass(frozen=True)
class Changes:
    record: Record  # the new and the revised months alone
    new: list[int]
    revised: list[int]
    warnings: list[str]

    def applied_to(self, stored: Record) -> Record:
        return join([("the store", stored), ("the files", self.record)], prefer="last")


def first_months(record: Record) -> Changes:
    """The changes that begin a record."""
    require_unbroken(record.months)
    warnings = quality.check(record)
    if record.product == UNNAMED:
        warnings.append(
            "The files do not name their product, so no publisher is followed or credited. --product names it."
        )
    return Changes(record, record.months.tolist(), [], warnings)


def compare(connection: sa.Connection, entry: records.StoredRecord, incoming: Record) -> Changes:
    incoming = incoming.conform(entry.product, entry.grid)
    digests = records.digests(connection, entry.id)

    def differs(month: int, row: int) -> bool:
        if month not in digests:
            return True
        field = incoming.fields[row]
        return digests[month] != digest(field) and not same_field(
            field, records.load(connection, entry, month, month).fields[0]
        )

    changed = incoming.select(np.array([differs(month, row) for row, month in enumerate(incoming.months.tolist())]))
    months = changed.months.tolist()
    if not months:
        return Changes(changed, [], [], [])
    ocean = quality.usual_ocean(records.load(connection, entry, max(digests) - 23).fields)
    kept = {digests[month]: month for month in digests.keys() - set(months)}
    warnings = quality.check(changed, ocean, kept)
    require_unbroken(np.union1d(list(digests), months))
    changes = Changes(changed, [m for m in months if m not in digests], [m for m in months if m in digests], warnings)
    around = records.load(connection, entry, months[0] - 1, months[-1] + 1)
    quality.require_plausible_series(changes.applied_to(around))
    return changes
