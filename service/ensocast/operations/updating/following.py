"""Follow one product through its places: fetch from each in turn, and send what it has on to `operations.intake`."""

import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import httpx

from ensocast.common.logs import redact
from ensocast.errors import BadInput, DownloadFailed, EnsocastError, NotPublished, OtherDataSet
from ensocast.model.bridging import MAX_OVERLAP
from ensocast.operations.checking.change import Inputs
from ensocast.operations.intake import WorkDone, take_in
from ensocast.operations.train import Plan, check_for_training, fit_and_commit
from ensocast.operations.updating.fetching import Delivery, Folder, fetch_place
from ensocast.operations.updating.heat_source import fetch_heat_for_training, note_outcome
from ensocast.operations.updating.places import History, Place, is_overdue, places_of
from ensocast.sst.record import join
from ensocast.store import catalog, checks
from ensocast.store.checks import FileVersion
from ensocast.store.home import Home
from ensocast.store.inputs import bridges, records
from ensocast.store.tables import now

_FILE_FLAG = re.compile(r"--(variable|units|product|time-stamp|prefer)\b")
_COMMAND_BY_HAND = {
    "begin": "ensocast train FILES",
    "extend": "ensocast ingest FILES",
    "bridge": "ensocast ingest --provisional FILES",
}


@dataclass(frozen=True, kw_only=True)
class Followed:
    """One product that a check follows, and what its months are for."""

    home: Home
    client: httpx.Client
    product: str
    purpose: Literal["begin", "extend", "bridge"]  # a new record, the active one, or the active one's bridge
    mirror: str | None  # a folder that stands in for the publishers'
    afresh: bool = False  # fetch every file, whatever is remembered of it
    replace: bool = False  # begin a new record, even if one of this product is stored


class Visit(NamedTuple):
    """How one place fared."""

    place: Place
    done: WorkDone
    error: EnsocastError | None = None
    advanced: bool = False  # it had a later month than we had, whether or not that was held back


def begin_record(followed: Followed) -> tuple[WorkDone, str]:
    """Train on the first place that has a whole record, and then add any later months of an update file.

    Return what was done, and the address that served.
    """
    places = places_of(followed.product, followed.mirror)
    visits = []
    for place in places:
        if place.holds_older_months:
            visits.append(_visit(followed, place, thorough=True))
            if not visits[-1].error:
                break
    else:
        raise _blame(visits)
    for place in places:
        if place.layout == "update file":
            visits.append(_visit(replace(followed, purpose="extend"), place, thorough=False))
            if not visits[-1].error:
                break
    return _sum_up(followed, visits)


def follow(followed: Followed) -> tuple[WorkDone, str]:
    """Take in whatever is new of a product. Return what was done, and the address that served.

    The places are tried in order until one has served. After that, a place is visited only to look for corrections.
    """
    history = _history(followed)
    visits: list[Visit] = []
    for place in history.places:
        if not _has_been_served(followed, visits) or _may_hold_corrections(place, visits, history):
            visits.append(_visit(followed, place, thorough=_needs_thorough_look(place, visits, history)))

    # An update file may have been refused for a gap before its first month, which a later place has now filled.
    for position, visit in enumerate(visits):
        was_refused = visit.place.layout == "update file" and isinstance(visit.error, BadInput)
        if was_refused and any(later.done.changed for later in visits[position + 1 :]):
            visits[position] = _visit(followed, visit.place, thorough=False)
    if _has_failed(visits):
        raise _blame(visits)
    return _sum_up(followed, visits)


def _has_been_served(followed: Followed, visits: list[Visit]) -> bool:
    """Say whether the visits so far have settled what is new.

    A place that has nothing new settles nothing while a month is overdue, since it may have been abandoned.
    """
    if any(visit.advanced for visit in visits):
        return True
    if all(visit.error for visit in visits):
        return False
    last_month = max(_stored_months(followed), default=None)
    return not is_overdue(followed.product, last_month, now())


def _may_hold_corrections(place: Place, visits: list[Visit], history: History) -> bool:
    """Say whether a place is worth a visit although an earlier one has served.

    An update file cannot correct the months before its first, so one place that holds them is asked as well. That may
    mean a large download, for which a new month is not kept waiting unless a thorough look is due.
    """
    if history.is_watched(place):
        return True
    if not place.holds_older_months or _have_seen_older_months(visits):
        return False
    has_new_month = any(visit.advanced for visit in visits)
    return history.thorough_look_is_due or (history.has_answered(place) and not has_new_month)


def _needs_thorough_look(place: Place, visits: list[Visit], history: History) -> bool:
    """Say whether a folder of many files is to be asked for the old ones too."""
    if _have_seen_older_months(visits):
        return False
    earlier_places_are_missing = all(isinstance(visit.error, NotPublished) for visit in visits)
    is_the_usual_place = place.layout == "monthly files" and earlier_places_are_missing  # as in a mirror of NCEI
    return history.thorough_look_is_due or is_the_usual_place


def _have_seen_older_months(visits: list[Visit]) -> bool:
    return any(visit.place.holds_older_months and not visit.error for visit in visits)


def _visit(followed: Followed, place: Place, thorough: bool) -> Visit:
    """Fetch what a place has, take it in, and remember what was seen."""
    folder = Folder(followed.home, followed.client, place.folder, afresh=followed.afresh)
    stored = _stored_months(followed)
    try:
        delivery = fetch_place(folder, place, followed.product, stored, _first_useful_month(followed), thorough)
        delivery, done = _take_what_passes(followed, place, folder, delivery, stored)
    except (BadInput, DownloadFailed) as error:
        return Visit(place, WorkDone(), _with_way_to_use_flags(error, followed, place))
    folder.remember(_versions_after(delivery, held_back=done.held_back))

    # The work done does not list the bridge's months, so for the bridge any changed file counts.
    changed = bool(delivery.records) if followed.purpose == "bridge" else done.changed
    _note_place(followed, place, in_full=thorough or place.is_one_file, changed=changed)
    if delivery.errors and not changed:
        return Visit(place, done, delivery.errors[-1])
    done += WorkDone(warnings=[_warning_of(error) for error in delivery.errors])
    advanced = any(not stored or record.last > stored[-1] for record in delivery.records.values())
    return Visit(place, done, advanced=advanced)


def _with_way_to_use_flags(error: EnsocastError, followed: Followed, place: Place) -> EnsocastError:
    """Add to a refusal that advises a flag for files how to follow it, since `ensocast update` has no such flags."""
    if not _FILE_FLAG.search(str(error)):
        return error
    command = _COMMAND_BY_HAND[followed.purpose]
    if isinstance(error, OtherDataSet):  # whose --product is for training, and whose --replace `update` does take
        command = _COMMAND_BY_HAND["begin"]
    return type(error)(f"{error} To pass a flag for files, download {_address(followed, place)} and run `{command}`.")


def _first_useful_month(followed: Followed) -> int:
    """Return the month to fetch from if none is stored. A bridge needs only the years that it is compared over."""
    if followed.purpose != "bridge":
        return 0
    return _record_months(followed.home)[-1] - MAX_OVERLAP + 1


def _versions_after(delivery: Delivery, held_back: list[int]) -> dict[str, FileVersion]:
    """Return the delivered versions, each with its count of the checks in a row that have held a month of it back."""
    versions = dict(delivery.versions)
    for name, record in delivery.records.items():
        is_held_back = any(record.first <= month <= record.last for month in held_back)
        times = versions[name].times_held_back + 1 if is_held_back else 0
        versions[name] = replace(versions[name], times_held_back=times)
    return versions


def _note_place(followed: Followed, place: Place, in_full: bool, changed: bool) -> None:
    """Note that a place has answered, and have it watched if it has changed the store.

    Beginning a record does not count as a change, or the next month would wait for the whole record's download again.
    """
    is_to_be_watched = changed and followed.purpose != "begin"
    with followed.home.write() as connection:
        record_id = catalog.require_active(connection).record_id
        checks.note_place(
            connection, record_id, followed.product, place.name, in_full=in_full, changed=is_to_be_watched
        )


def _take_what_passes(
    followed: Followed, place: Place, folder: Folder, delivery: Delivery, stored: list[int]
) -> tuple[Delivery, WorkDone]:
    """Take in a delivery, or if that is refused its files of new months alone. Return the part that was taken."""
    try:
        return delivery, _take(followed, place, delivery, stored)
    except BadInput as refusal:
        new_files = delivery.after(stored[-1]) if stored else delivery
        if not new_files.records or len(new_files.records) == len(delivery.records):
            folder.remember_refusal({name: delivery.versions[name] for name in delivery.records}, refusal)
            raise
        new_files.errors.append(refusal)
        return new_files, _take(followed, place, new_files, stored)


def _take(followed: Followed, place: Place, delivery: Delivery, stored: list[int]) -> WorkDone:
    """Send the months of a delivery on their way: to train on, to extend the record, or to bridge it."""
    if not delivery.records:
        return WorkDone()
    record = join(list(delivery.records.items()))
    editions = delivery.editions(place)
    if followed.purpose == "begin":
        return _train(followed, Inputs("publisher", sst=record, editions=editions, replace=followed.replace))
    if followed.purpose == "bridge":
        is_one_file_of_many = editions[record.last].last is None
        if stored and record.last < stored[-1] and not is_one_file_of_many:
            return WorkDone()  # a copy that ends before the stored bridge is an outdated one
        return take_in(followed.home, Inputs("publisher", fresher=record))
    record = record.between(stored[0], record.last)  # a user who left out the early years meant to
    if not record.months.size:
        return WorkDone()
    times_held_back = max(delivery.versions[name].times_held_back for name in delivery.records)
    return take_in(followed.home, Inputs("publisher", sst=record, editions=editions, times_held_back=times_held_back))


def _train(followed: Followed, inputs: Inputs) -> WorkDone:
    """Train on a whole record, with the heat content if that can be had and passes its checks."""
    home = followed.home
    heat, done = fetch_heat_for_training(home, followed.client, followed.product)
    try:
        change = check_for_training(home, replace(inputs, heat=heat))
    except BadInput as refusal:
        if not heat:
            raise
        change = check_for_training(home, inputs)  # if this passes, it was the heat content that was refused
        done = note_outcome(home, "heat", refusal)
    return done + fit_and_commit(home, change, Plan(by_service=True), uses_heat=home.settings.heat != "off")


def _has_failed(visits: list[Visit]) -> bool:
    """Say whether a check has failed to learn what is new.

    A whole file lags behind the update file. So that it has nothing new does not make up for a broken update file.
    """
    working = [visit.place for visit in visits if not visit.error]
    if any(visit.done.changed for visit in visits):
        return False
    update_file_is_broken = any(visit.place.layout == "update file" and _is_broken(visit) for visit in visits)
    return not working or (update_file_is_broken and all(place.layout == "whole file" for place in working))


def _is_broken(visit: Visit) -> bool:
    """Say whether a place is there but failed, and is not simply missing."""
    return visit.error is not None and not isinstance(visit.error, NotPublished)


def _blame(visits: list[Visit]) -> EnsocastError:
    """Return one error for all the places that failed. Those that are merely missing are named only if all are."""
    broken = [visit.error for visit in visits if visit.error and _is_broken(visit)]
    missing = [visit.error for visit in visits if visit.error and visit.place.holds_older_months]
    cause, *others = broken or missing[:1]
    messages = dict.fromkeys(str(error) for error in (cause, *others))
    return type(cause)(" The next place did not help: ".join(messages))


def _sum_up(followed: Followed, visits: list[Visit]) -> tuple[WorkDone, str]:
    """Add up what the visits did, with a warning for each broken place, and choose the address that served."""
    done = sum((visit.done for visit in visits), WorkDone())
    done += WorkDone(warnings=[_warning_of(visit.error) for visit in visits if visit.error and _is_broken(visit)])
    with followed.home.read() as connection:
        last_check = checks.source_checks(connection).get("bridge" if followed.purpose == "bridge" else "sst")
    working = [_address(followed, visit.place) for visit in visits if not visit.error]
    supplying = [_address(followed, visit.place) for visit in visits if visit.advanced]
    if supplying:
        return done, supplying[-1]
    served_before = last_check.place if last_check else None
    return done, served_before if served_before and served_before in working else working[0]


def _address(followed: Followed, place: Place) -> str:
    folder = Folder(followed.home, followed.client, place.folder)
    return redact(folder.address(place.file if place.is_one_file else f"{place.file}*"))


def _warning_of(error: EnsocastError) -> str:
    return f"Left for the next check: {error}"


def _history(followed: Followed) -> History:
    with followed.home.read() as connection:
        record_id = catalog.require_active(connection).record_id
        first_check = checks.first(connection, (*checks.SUCCESSES, *checks.FAILURES))
        by_place = checks.place_histories(connection, record_id, followed.product)
    places = places_of(followed.product, followed.mirror)
    return History(now=now(), first_check=first_check or now(), places=places, by_place=by_place)


def _stored_months(followed: Followed) -> list[int]:
    """Return the months that we have of the product, ascending."""
    if followed.purpose == "begin":
        return []
    if followed.purpose == "extend":
        return _record_months(followed.home)
    with followed.home.read() as connection:
        return bridges.months(connection, catalog.require_active(connection).record_id, followed.product)


def _record_months(home: Home) -> list[int]:
    with home.read() as connection:
        return list(records.digests(connection, catalog.require_active(connection).record_id))
