"""`Inputs` are the data that `intake.check` compares with the store, and a `Change` is what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ensocast.common.terms import Sender
from ensocast.heat.reading import HeatContent
from ensocast.operations.checking.editions import Ruling
from ensocast.sst.record import Record, join
from ensocast.store.checks import InputName
from ensocast.store.inputs.editions import Edition
from ensocast.store.inputs.records import StoredRecord


@dataclass(frozen=True)
class Inputs:
    """Data that have been read, and not yet checked. Any of the three kinds may be absent."""

    sender: Sender
    sst: Record | None = None  # months of the record's own product
    fresher: Record | None = None  # months of a fresher product, to bridge the record with
    heat: HeatContent = field(default_factory=dict)
    editions: Mapping[int, Edition] = field(default_factory=dict)  # from a publisher: the edition of each month of SST
    heat_edition: Edition | None = None  # from a publisher: the edition of the heat content
    replace: bool = False  # take the values however far they are from the stored ones
    times_held_back: int = 0  # from a publisher: for how many checks in a row some of these months have been held back


@dataclass(frozen=True)
class SstChange:
    """The months of SST that would be added to a record or revised in it."""

    months: Record  # the new and the revised months alone
    ruling: Ruling
    warnings: list[str]

    def applied_to(self, stored: Record) -> Record:
        """Return the stored months as they would be after this change."""
        return join([("the store", stored), ("the files", self.months)], prefer="last")


@dataclass(frozen=True)
class BridgeChange:
    """The months of a fresher product that would be stored beside a record."""

    months: Record  # the new and the revised months alone, on the record's grid
    kept: list[int]  # the stored months that are still of use
    ruling: Ruling
    warnings: list[str]


@dataclass(frozen=True)
class HeatChange:
    """The months of heat content that would be added, revised or removed."""

    values: HeatContent = field(default_factory=dict)  # of the new and the revised months
    removed: HeatContent = field(default_factory=dict)  # with the values that they had
    ruling: Ruling = field(default_factory=Ruling)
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
        removes_months = self.heat.removed or (self.bridge and self.bridge.ruling.withdrawn)
        return any(ruling.taken for ruling in self.rulings.values()) or bool(removes_months)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to write, not even that a newer edition has confirmed a month."""
        return not self.alters_data and not any(ruling.editions for ruling in self.rulings.values())

    @property
    def rulings(self) -> dict[InputName, Ruling]:
        parts: dict[InputName, SstChange | BridgeChange | HeatChange | None]
        parts = {"sst": self.sst, "bridge": self.bridge, "heat": self.heat}
        return {source: part.ruling for source, part in parts.items() if part}

    @property
    def held_back(self) -> list[int]:
        return [month for ruling in self.rulings.values() for month in ruling.held_back]

    @property
    def warnings(self) -> list[str]:
        return [warning for part in (self.sst, self.bridge, self.heat) if part for warning in part.warnings]
