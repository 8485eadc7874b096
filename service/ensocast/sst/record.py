"""This module defines the record, which is monthly SST of one product on one grid, and joins records into one."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, format_span
from ensocast.common.terms import Preference
from ensocast.errors import BadInput
from ensocast.sst.grid import Grid
from ensocast.sst.products import UNNAMED, compare_members

# Values this close, in °C, are the same. Packing in steps of 0.01 °C moves a value by up to half a step.
SAME_VALUE = 0.006

# These limits are well above the largest real record, so that a wrong file is refused before it fills the memory.
MAX_MONTHS = 24_000  # the CCSM4 control run has 15,600
MAX_VALUES = 1_500_000_000  # months × cells within 30S–30N; the CCSM4 control run has about 900 million


class WildCell(NamedTuple):
    """A wild cell is one that had an implausible value in one month. See `sst.wild_cells`."""

    month: int
    lat: float  # degrees north
    lon: float  # degrees east, from 0 to 360
    value: float  # °C


@dataclass(frozen=True, eq=False)
class Record:
    """A record holds monthly mean SST of one product on one grid. Its months may have gaps."""

    product: str  # the name of the data set, from `products.identify`
    grid: Grid
    months: Array  # [month], ascending, as in `common.months`
    fields: Array  # [month, cell] in °C as float32, with NaN where there is no value
    member: str = ""  # the run of a climate model, from `products.member_of`
    notes: tuple[str, ...] = ()  # warnings from reading its files
    wild_cells: tuple[WildCell, ...] = ()  # the cells that were marked as missing by `wild_cells.blank`

    @property
    def first(self) -> int:
        """Return the first month."""
        return int(self.months[0])

    @property
    def last(self) -> int:
        """Return the last month."""
        return int(self.months[-1])

    def between(self, first: int, last: int) -> "Record":
        """Return the part of the record from the month `first` to `last` inclusive, without copying its fields."""
        start, stop = np.searchsorted(self.months, [first, last + 1])
        return replace(self, months=self.months[start:stop], fields=self.fields[start:stop])

    def select(self, rows: Array) -> "Record":
        """Return the part of the record where the mask `rows` [month] is True."""
        if rows.all():
            return self
        return replace(self, months=self.months[rows], fields=self.fields[rows])

    def conform(self, product: str, grid: Grid) -> "Record":
        """Return this record cut to the grid of another, whose product and grid are given.

        Nothing is interpolated: it is refused unless it is the same product and has every cell of that grid.
        """
        if self.product != product:
            raise _other_product(self.product, product)
        cells = self.grid.locate(grid)
        if cells is None:
            raise BadInput(
                f"The grid ({self.grid.describe()}) is not the record's ({grid.describe()}). Pass files that "
                "hold all the cells of the record's grid, or train on a full record on the new grid."
            )
        if np.array_equal(cells, np.arange(self.grid.size)):
            return replace(self, grid=grid)
        return replace(self, grid=grid, fields=self.fields[:, cells])


def _other_product(incoming: str, expected: str) -> BadInput:
    problem = f"The product is {incoming}, but the record is {expected}."
    if incoming == UNNAMED:
        return BadInput(f"{problem} If the data are {expected}, say so with --product {expected}.", flag="--product")
    if expected == UNNAMED:
        advice = f"If the record is {incoming} too, train on its files again with --product {incoming}."
        return BadInput(f"{problem} {advice}", flag="--product")
    advice = "To change product, run `ensocast train` on the full record of the new one."
    return BadInput(f"{problem} Products are never mixed. {advice}")


# Comparing fields


def digest(field: Array) -> str:
    """Return the SHA-256 of a field [cell], by which an exact copy of it is recognised."""
    return hashlib.sha256(field.tobytes()).hexdigest()


def same_field(one: Array, other: Array) -> bool:
    """Say whether two fields [cell] lack the same cells, and agree in all the others to within `SAME_VALUE`."""
    return bool(np.allclose(one, other, rtol=0, atol=SAME_VALUE, equal_nan=True))


# Checking a record's months and size


def require_unbroken(months: Array) -> None:
    """Refuse ascending months [month] that have a gap, and name the first gap."""
    rows_before_gaps = np.flatnonzero(np.diff(months) > 1)
    if rows_before_gaps.size:
        row = rows_before_gaps[0]
        missing = format_span(months[row] + 1, months[row + 1] - 1)
        raise BadInput(f"There is a gap in the months: {missing} missing. Add the files that fill it.")


def check_size(month_count: int, grid: Grid) -> None:
    """Refuse a file that holds more than can be trained on. The caller puts the file's name before the message."""
    if month_count > MAX_MONTHS:
        raise BadInput(
            f"there are {month_count:,} months, and the limit is {MAX_MONTHS:,}. Pass a shorter monthly record."
        )
    if month_count * grid.size > MAX_VALUES:
        raise BadInput(
            f"{month_count:,} months of {grid.size:,} tropical cells exceed the limit of {MAX_VALUES:,} values. "
            "Regrid to about 1°, or pass fewer years."
        )


def check_total(month_count: int, grid: Grid) -> None:
    """Refuse files that together hold more than can be trained on."""
    try:
        check_size(month_count, grid)
    except BadInput as error:
        raise BadInput(f"In these files together, {error}") from error


# Joining records


def join(parts: Sequence[tuple[str, Record]], prefer: Preference | None = None) -> Record:
    """Join records of one product into one, on the smallest of their grids.

    Each part comes with its name for messages, such as that of its file. The parts may be in any order, and may
    overlap. Where two disagree about a month, `prefer` says whether the first or the last in the list is kept. Without
    it, they are refused.
    """
    records = [record for _, record in parts]
    if len(records) == 1:
        return records[0]
    # The parts must all match one of them: that with the smallest grid, among those that name their product if any do.
    reference = min(records, key=lambda record: (record.product == UNNAMED, record.grid.size))
    field_of_month = _choose_fields(parts, reference, prefer)
    months = sorted(field_of_month)
    fields = np.array([field_of_month[month] for month in months], np.float32)

    members = _members_in_time_order(records)
    notes = [note for record in records for note in record.notes]
    for one, other in combinations(members, 2):
        notes += compare_members(one, other)

    return Record(
        product=reference.product,
        grid=reference.grid,
        months=np.array(months, int),
        fields=fields.reshape(len(months), reference.grid.size),  # which keeps both axes if there are no months
        member=members[-1] if members else "",
        notes=tuple(dict.fromkeys(notes)),
    )


def _choose_fields(
    parts: Sequence[tuple[str, Record]], reference: Record, prefer: Preference | None
) -> dict[int, Array]:
    """Choose each month's field [cell] on the reference's grid."""
    field_of_month: dict[int, Array] = {}
    part_of_month: dict[int, str] = {}
    preferred_first = reversed(parts) if prefer == "last" else parts
    for name, record in preferred_first:
        try:
            fields = record.conform(reference.product, reference.grid).fields
        except BadInput as error:
            raise error.reworded(f"{name} does not match the other files. {error}") from error
        for month, field in zip(record.months.tolist(), fields, strict=True):
            if month not in field_of_month:
                field_of_month[month] = field
                part_of_month[month] = name
            elif prefer is None and not same_field(field_of_month[month], field):
                raise BadInput(
                    f"{part_of_month[month]} and {name} disagree about {format_month(month)}. "
                    "Say which to keep with --prefer first or --prefer last.",
                    flag="--prefer",
                )
    return field_of_month


def _members_in_time_order(records: Sequence[Record]) -> list[str]:
    """Return the distinct model runs that the records name, in the order in which the records end."""
    by_last_month = sorted(records, key=lambda record: record.months.max(initial=0))
    members = [record.member for record in by_last_month if record.member]
    return list(dict.fromkeys(members))
