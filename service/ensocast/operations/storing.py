"""Store months together with the index means that are served from them."""

import numpy as np
import sqlalchemy as sa

from ensocast.model.trained import Ocean
from ensocast.operations.changes import Changes
from ensocast.sst.grid import covered_indices
from ensocast.sst.record import Record
from ensocast.store import editions, records


def store_months(connection: sa.Connection, record_id: int, changes: Changes, ocean: Ocean) -> None:
    """The means are of every index that the grid covers, since another artifact may offer more than this one."""
    months = changes.record
    records.add_months(connection, record_id, months)
    editions.put_editions(connection, record_id, changes.vintages)
    regions = covered_indices(ocean.grid, ocean.sea) | ocean.regions
    for index, sst in zip(regions, ocean.means(ocean.filled(months), regions.values()).T, strict=True):
        records.put_means(connection, record_id, index, months.months, sst)


def complete_means(connection: sa.Connection, record_id: int, record: Record, ocean: Ocean) -> None:
    """Add the means of an index that is newer than some of the stored months."""
    for index, region in ocean.regions.items():
        lacking = record.select(~np.isin(record.months, records.load_means(connection, record_id, index)[0]))
        records.put_means(
            connection, record_id, index, lacking.months, ocean.means(ocean.filled(lacking), [region])[:, 0]
        )
