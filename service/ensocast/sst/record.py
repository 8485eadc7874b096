"""A record: monthly SST of one product on one grid."""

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
from ensocast.sst import limits
from ensocast.sst.grid import Grid
from ensocast.sst.products import UNNAMED, compare_members

SAME_VALUE = 0.006  # °C: a product's editions differ by their packing, at most half a step of 0.01


class WildCell(NamedTuple):
    """A cell whose implausible value was marked as missing when it was read."""

    month: int
    lat: float
    lon: float  # degrees east, from 0 to 360
    value: float  # °C


@dataclass(frozen=True, eq=False)
class Record:
    product: str
    grid: Grid
    months: Array  # ascending
    fields: Array  # [month, cell] float32 in °C, NaN where there is no value
    member: str = ""  # of an ensemble, from `products.member_of`
    notes: tuple[str, ...] = ()  # warnings from reading it
    wild_cells: tuple[WildCell, ...] = ()

    @property
    def first(self) -> int:
        return int(self.months[0])

    @property
    def last(self) -> int:
        return int(self.months[-1])

    def between(self, first: int, last: int) -> "Record":
        rows = slice(*np.searchsorted(self.months, [first, last + 1]))
        return replace(self, months=self.months[rows], fields=self.fields[rows])

    def select(self, rows: Array) -> "Record":
        return self if rows.all() else replace(self, months=self.months[rows], fields=self.fields[rows])

    def conform(self, product: str, grid: Grid) -> "Record":
        """This record cut to another's grid; refused unless it is the same product and holds all of that grid."""
        if self.product != product:
            advice = "Products are never mixed: use `ensocast train` on its full record to change over."
            if self.product == UNNAMED:
                advice = f"If the data are {product}, say so with --product {product}."
            elif product == UNNAMED:
                advice = f"If the record is {self.product} too, train on its files again with --product {self.product}."
            raise BadInput(f"The product is {self.product}, but the record is {product}. {advice}")
        cells = self.grid.locate(grid)
        if cells is None:
            raise BadInput(
                f"The grid ({self.grid.describe()}) is not the record's ({grid.describe()}). Pass files that "
                "hold the record's grid, or train on a full record on theirs."
            )
        unchanged = np.array_equal(cells, np.arange(self.grid.size))
        return replace(self, grid=grid, fields=self.fields if unchanged else self.fields[:, cells])


def digest(field: Array) -> str:
    return hashlib.sha256(field.tobytes()).hexdigest()


def same_field(one: Array, other: Array) -> bool:
    return bool(np.allclose(one, other, rtol=0, atol=SAME_VALUE, equal_nan=True))


def require_unbroken(months: Array) -> None:
    if (jumps := np.flatnonzero(np.diff(months) > 1)).size:
        missing = format_span(months[jumps[0]] + 1, months[jumps[0] + 1] - 1)
        raise BadInput(f"There is a gap in the months: {missing} missing. Add the files that fill it.")


def join(parts: Sequence[tuple[str, Record]], prefer: Preference | None = None) -> Record:
    """One record from named parts in any order, on the smallest of their grids.

    Where parts disagree about a month, `prefer` says which to keep.
    """
    if len(parts) == 1:
        return parts[0][1]
    model = min((part for _, part in parts), key=lambda part: (part.product == UNNAMED, part.grid.size))
    chosen: dict[int, tuple[str, Array]] = {}
    for name, part in reversed(parts) if prefer == "last" else parts:
        try:
            fields = part.conform(model.product, model.grid).fields
        except BadInput as error:
            raise BadInput(f"{name} does not match the other files. {error}") from error
        for month, field in zip(part.months.tolist(), fields, strict=True):
            other, kept = chosen.setdefault(month, (name, field))
            if prefer is None and kept is not field and not same_field(kept, field):
                raise BadInput(
                    f"{other} and {name} disagree about {format_month(month)}. "
                    "Say which to keep with --prefer first or --prefer last."
                )
    members = list(
        dict.fromkeys(
            part.member for _, part in sorted(parts, key=lambda pair: pair[1].months.max(initial=0)) if part.member
        )
    )
    notes = [note for _, part in parts for note in part.notes]
    notes += [note for pair in combinations(members, 2) for note in compare_members(*pair)]
    months, member = sorted(chosen), members[-1] if members else ""
    joined = np.array([chosen[month][1] for month in months], np.float32).reshape(len(months), model.grid.size)
    wild_cells = {cell for name, part in parts for cell in part.wild_cells if chosen.get(cell.month, ("",))[0] == name}
    distinct_notes = tuple(dict.fromkeys(notes))
    return Record(model.product, model.grid, np.array(months, int), joined, member, distinct_notes, tuple(wild_cells))


def check_total(month_count: int, grid: Grid) -> None:
    """Refuse files that together hold more than can be trained on."""
    try:
        limits.check_size(month_count, grid.size)
    except BadInput as error:
        raise BadInput(f"In these files together, {error}") from error
