"""A product is followed for one of three purposes. Each says which months it has, and how it takes more."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import httpx

from ensocast.errors import BadInput
from ensocast.model.bridging import MAX_OVERLAP
from ensocast.operations.checking.change import Inputs
from ensocast.operations.intake import WorkDone, take_in
from ensocast.operations.train import Plan, check_for_training, fit_and_commit
from ensocast.operations.updating.heat_source import fetch_heat_for_training, note_outcome
from ensocast.sst.record import Record
from ensocast.store import catalog
from ensocast.store.checks import InputName
from ensocast.store.home import Home
from ensocast.store.inputs import bridges, records
from ensocast.store.inputs.editions import Edition


class Fetched(NamedTuple):
    """These are the months of the files that have changed at one place."""

    record: Record
    editions: Mapping[int, Edition]
    times_held_back: int  # for how many checks in a row some of them have been held back


@dataclass(frozen=True)
class NewRecord:
    """The months are to begin a record, and to be trained on."""

    source: ClassVar[InputName] = "sst"
    command_by_hand: ClassVar[str] = "ensocast train FILES"

    home: Home
    client: httpx.Client  # for the heat content
    replaces: bool  # begin a new record, even if one of this product is stored

    def stored_months(self) -> list[int]:
        return []

    def first_useful_month(self) -> int:
        return 0

    def take(self, fetched: Fetched) -> WorkDone:
        """Train, with the heat content if that can be had and passes its checks."""
        home = self.home
        inputs = Inputs("publisher", sst=fetched.record, editions=fetched.editions, replace=self.replaces)
        heat, heat_edition, done = fetch_heat_for_training(home, self.client, fetched.record.product)
        try:
            change = check_for_training(home, replace(inputs, heat=heat, heat_edition=heat_edition))
        except BadInput as refusal:
            if not heat:
                raise
            change = check_for_training(home, inputs)  # if this passes, it was the heat content that was refused
            done = note_outcome(home, "heat", refusal)
        return done + fit_and_commit(home, change, Plan(by_service=True), uses_heat=home.settings.heat != "off")


@dataclass(frozen=True)
class ActiveRecord:
    """The months are to extend or revise the active record."""

    source: ClassVar[InputName] = "sst"
    command_by_hand: ClassVar[str] = "ensocast ingest FILES"

    home: Home

    def stored_months(self) -> list[int]:
        with self.home.read() as connection:
            return list(records.digests(connection, catalog.require_active(connection).record_id))

    def first_useful_month(self) -> int:
        """Return the record's first month, since a user who left out the early years meant to."""
        return self.stored_months()[0]

    def take(self, fetched: Fetched) -> WorkDone:
        record = fetched.record.between(self.first_useful_month(), fetched.record.last)
        if not record.months.size:
            return WorkDone()
        inputs = Inputs("publisher", sst=record, editions=fetched.editions, times_held_back=fetched.times_held_back)
        return take_in(self.home, inputs)


@dataclass(frozen=True)
class Bridge:
    """The months are of a fresher product, and are to bridge those that the active record lacks."""

    source: ClassVar[InputName] = "bridge"
    command_by_hand: ClassVar[str] = "ensocast ingest --provisional FILES"

    home: Home
    product: str

    def stored_months(self) -> list[int]:
        with self.home.read() as connection:
            return bridges.months(connection, catalog.require_active(connection).record_id, self.product)

    def first_useful_month(self) -> int:
        """Return the first of the months over which the two products are compared."""
        return ActiveRecord(self.home).stored_months()[-1] - MAX_OVERLAP + 1

    def take(self, fetched: Fetched) -> WorkDone:
        inputs = Inputs(
            "publisher", fresher=fetched.record, editions=fetched.editions, times_held_back=fetched.times_held_back
        )
        return take_in(self.home, inputs)


Purpose = NewRecord | ActiveRecord | Bridge
