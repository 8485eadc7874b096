"""`Inputs` are the data that `intake.check` compares with the store, and a `Change` is what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ensocast.sst.record import Record, join
from ensocast.sst.tables.heat_content import HeatContent
from ensocast.store.inputs.editions import Edition
from ensocast.store.inputs.records import StoredRecord

# Who brings the data. A publisher's values are weighed against the edition that is stored. What a user ingests is taken
# as the newest, and so is what a user trains on, unless it would only undo a revision.
Sender = Literal["publisher", "ingest", "train"]


@dataclass(frozen=True)
class Inputs:
    """Data that have been read, and not yet checked. Any of the three kinds may be absent."""

    sender: Sender
    sst: Record | None = None  # months of the record's own product
    fresher: Record | None = None  # months of a fresher product, to bridge the record with
    heat: HeatContent = field(default_factory=dict)
    editions: Mapping[int, Edition] = field(default_factory=dict)  # from a publisher: the edition of each month
    replace: bool = False  # take the values however far they are from the stored ones
    times_held_back: int = 0  # from a publisher: for how many checks in a row some of these months have been held back


@dataclass(frozen=True)
class SstChange:
    """The months of SST that would be added to a record or revised in it."""

    months: Record  # the new and the revised months alone
    new: list[int]
    revised: list[int]
    editions: dict[int, Edition]  # of those months, and of any that a newer edition confirms
    warnings: list[str]
    held_back: list[int] = field(
        default_factory=list
    )  # months that are held back, to be judged again at the next check

    def applied_to(self, stored: Record) -> Record:
        """Return the stored months as they would be after this change."""
        return join([("the store", stored), ("the files", self.months)], prefer="last")


@dataclass(frozen=True)
class BridgeChange:
    """The months of a fresher product that would be stored beside a record."""

    months: Record  # on the record's grid
    keep_from: int  # stored months before this one are of no more use
    starts_afresh: bool  # all stored months are dropped, because they are of another product
    warnings: list[str]


@dataclass(frozen=True)
class HeatChange:
    """The months of heat content that would be added, revised or removed."""

    values: HeatContent = field(default_factory=dict)  # of the new and the revised months
    removed: HeatContent = field(default_factory=dict)  # with the values that they had
    warnings: list[str] = field(default_factory=list)


@dataclass
class Change:
    """Everything that some inputs would change."""

    record: StoredRecord | None  # None if they begin a record
    sst: SstChange | None = None
    bridge: BridgeChange | None = None
    heat: HeatChange = field(default_factory=HeatChange)

    @property
    def product(self) -> str:
        """The product of the record that is changed or begun."""
        if self.record:
            return self.record.product
        assert self.sst, "only SST can begin a record"
        return self.sst.months.product

    @property
    def alters_data(self) -> bool:
        """Whether any value that a forecast could read would change."""
        return bool((self.sst and self.sst.months.months.size) or self.bridge or self.heat.values or self.heat.removed)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to write, not even that a newer edition has confirmed a month."""
        return not self.alters_data and not (self.sst and self.sst.editions)

    @property
    def held_back(self) -> list[int]:
        return self.sst.held_back if self.sst else []

    @property
    def warnings(self) -> list[str]:
        return [warning for part in (self.sst, self.bridge, self.heat) if part for warning in part.warnings]
