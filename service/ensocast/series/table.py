"""A table is the rows of a file of text or of a sheet, under their headings."""

from dataclasses import dataclass
from typing import NamedTuple

from ensocast.errors import BadInput
from ensocast.series.dates import fold
from ensocast.series.entries import listing


class Row(NamedTuple):
    """A row holds the cells of one line, without the space around them."""

    line: int  # counted from 1
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return a cell, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """A table holds the rows under a header. The first may prove to be more headings, and the last a footer."""

    names: list[str]  # A column without a heading is named as R would name it: V1, V2 and so on.
    rows: list[Row]
    separator: str
    notes: str  # the lines above the header, and any comments
    warnings: tuple[str, ...] = ()
    other_headings: tuple[Row, ...] = ()  # such as units and codes, by any of which a column may be named
    are_months: bool = False  # its format says that a time such as 1981-06 is that month alone

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def headings(self, column: int) -> list[str]:
        """Return all that stands above a column, its name first."""
        return list(
            dict.fromkeys(filter(None, [self.names[column], *(row.cell(column) for row in self.other_headings)]))
        )

    def unique_name(self, column: int) -> str:
        """Return a name that `column_named` finds this column by, even if another has the same heading."""
        if self.names.count(self.names[column]) == 1:
            return self.names[column]
        full_name = " ".join(self.headings(column))
        twins = [n for n, name in enumerate(self.names) if name == self.names[column] and n != column]
        return f"V{column + 1}" if any(" ".join(self.headings(n)) == full_name for n in twins[:50]) else full_name

    def columns_named(self, wanted: str) -> list[int]:
        """Return the columns that a user's word fits best: by their names, by any other heading, or by their places."""
        columns = range(len(self.names))
        folded = fold(wanted)
        return (
            [n for n in columns if self.names[n] == wanted]
            or [n for n in columns if fold(self.names[n]) == folded]
            or [n for n in columns if folded in map(fold, self.headings(n))]
            or [n for n in columns if folded in (fold(" ".join(self.headings(n))), f"v{n + 1}")]
        )

    def column_named(self, wanted: str, flag: str) -> int:
        """Return the one column that the value of a flag names."""
        found = self.columns_named(wanted)
        if len(found) > 1:
            names = listing(self.unique_name(n) for n in found[:20])
            raise BadInput(f"it has {len(found)} columns named {wanted!r}. Give {flag} one of these: {names}.")
        if not found:
            raise BadInput(f"it has no column {wanted!r} for {flag}. Its columns are {listing(self.names)}.")
        return found[0]
