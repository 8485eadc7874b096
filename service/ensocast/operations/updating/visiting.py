"""One visit to one place: fetch what has changed there, hand it to the purpose, and remember what was seen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import httpx

from ensocast.common.logs import redact
from ensocast.errors import BadInput, DownloadFailed, EnsocastError, NotPublished
from ensocast.operations.intake import WorkDone
from ensocast.operations.updating.fetching import Delivery, Folder, fetch_place
from ensocast.operations.updating.places import Place
from ensocast.operations.updating.purposes import Fetched, NewRecord, Purpose
from ensocast.sst.record import join
from ensocast.store import catalog, checks
from ensocast.store.checks import FileVersion
from ensocast.store.home import Home


@dataclass(frozen=True, kw_only=True)
class Errand:
    """One product that a check follows, and what its months are for."""

    home: Home
    client: httpx.Client
    product: str
    purpose: Purpose
    mirror: str | None  # a folder that stands in for the publishers'
    afresh: bool = False  # fetch every file, whatever is remembered of it

    def folder_of(self, place: Place) -> Folder:
        return Folder(self.home, self.client, place.folder, afresh=self.afresh)

    def address_of(self, place: Place) -> str:
        """Return a place's address as it is shown to a user, without any password."""
        return redact(self.folder_of(place).address(place.file if place.is_one_file else f"{place.file}*"))


class Visit(NamedTuple):
    """How one place fared."""

    place: Place
    done: WorkDone
    error: EnsocastError | None = None
    has_new_month: bool = False  # it had a later month than we had, whether or not that was held back

    @property
    def is_missing(self) -> bool:
        return isinstance(self.error, NotPublished)

    @property
    def is_broken(self) -> bool:
        """Whether the place is there, but failed or was refused."""
        return self.error is not None and not self.is_missing


def visit(errand: Errand, place: Place, thorough: bool = False) -> Visit:
    """Take in what a place has. A `thorough` visit to a folder of many files asks for the old ones too."""
    folder = errand.folder_of(place)
    stored = errand.purpose.stored_months()
    try:
        delivery = fetch_place(folder, place, errand.product, stored, errand.purpose.first_useful_month(), thorough)
        delivery, done = _take_what_passes(errand, place, delivery, stored)
    except (BadInput, DownloadFailed) as error:
        return Visit(place, WorkDone(), _with_way_to_pass_its_flag(error, errand, place))
    folder.remember(_versions_after(delivery, held_back=done.held_back))
    _note_answer(errand, place, done, in_full=thorough or place.is_one_file)

    if delivery.errors and not (done.changed or done.bridged):
        return Visit(place, done, delivery.errors[-1])
    done += WorkDone(warnings=[warning_of(error) for error in delivery.errors])
    has_new_month = any(not stored or record.last > stored[-1] for record in delivery.records.values())
    return Visit(place, done, has_new_month=has_new_month)


def warning_of(error: EnsocastError) -> str:
    return f"Left for the next check: {error}"


def _take_what_passes(errand: Errand, place: Place, delivery: Delivery, stored: list[int]) -> tuple[Delivery, WorkDone]:
    """Take in a delivery, or if that is refused its files of new months alone. Return the part that was taken."""
    try:
        return delivery, _take(errand, place, delivery)
    except BadInput as refusal:
        new_files = delivery.after(stored[-1]) if stored else delivery
        if not new_files.records or len(new_files.records) == len(delivery.records):
            refused = {name: delivery.versions[name] for name in delivery.records}
            errand.folder_of(place).remember_refusal(refused, refusal)
            raise
        new_files.errors.append(refusal)
        return new_files, _take(errand, place, new_files)


def _take(errand: Errand, place: Place, delivery: Delivery) -> WorkDone:
    if not delivery.records:
        return WorkDone()
    times_held_back = max(delivery.versions[name].times_held_back for name in delivery.records)
    return errand.purpose.take(Fetched(join(list(delivery.records.items())), delivery.editions(place), times_held_back))


def _with_way_to_pass_its_flag(error: EnsocastError, errand: Errand, place: Place) -> EnsocastError:
    """Add to a refusal that advises a flag for files how to follow it, since `ensocast update` has no such flags."""
    if not error.flag:
        return error
    # Another product's name begins another record, which only training does.
    command = NewRecord.command_by_hand if error.flag == "--product" else errand.purpose.command_by_hand
    return error.reworded(f"{error} To pass a flag for files, download {errand.address_of(place)} and run `{command}`.")


def _versions_after(delivery: Delivery, held_back: list[int]) -> dict[str, FileVersion]:
    """Return the delivered versions, each with its count of the checks in a row that have held a month of it back."""
    versions = dict(delivery.versions)
    last = max((record.last for record in delivery.records.values()), default=0)
    for name, record in delivery.records.items():
        # A month beyond the last was held back from being withdrawn, and counts for the file that ends there.
        is_held_back = any(record.first <= min(month, last) <= record.last for month in held_back)
        times = versions[name].times_held_back + 1 if is_held_back else 0
        versions[name] = replace(versions[name], times_held_back=times)
    return versions


def _note_answer(errand: Errand, place: Place, done: WorkDone, in_full: bool) -> None:
    """Note that a place has answered, and have it watched if it has changed the store.

    Beginning a record does not count as a change, or the next month would wait for the whole record's download again.
    """
    is_to_be_watched = bool(done.changed or done.bridged) and not done.trained
    with errand.home.write() as connection:
        record_id = catalog.require_active(connection).record_id
        checks.note_place(connection, record_id, errand.product, place.name, in_full=in_full, changed=is_to_be_watched)
