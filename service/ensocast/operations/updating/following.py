"""Follow one product through its places: fetch from each in turn, and send what it has on to `operations.intake`."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import httpx

from ensocast.common.logs import redact
from ensocast.errors import BadInput, DownloadFailed, EnsocastError, NotPublished
from ensocast.model.bridging import MAX_OVERLAP
from ensocast.operations.checking.change import Inputs
from ensocast.operations.intake import WorkDone, take_in
from ensocast.operations.train import Plan, check_for_training, fit_and_commit
from ensocast.operations.updating.fetching import Delivery, Folder, fetch_place
from ensocast.operations.updating.heat_source import fetch_heat_for_training, note_outcome
from ensocast.operations.updating.places import History, Place, is_overdue, places_of
from ensocast.sst.record import join
from ensocast.store import bridges, catalog, checks, records
from ensocast.store.home import Home
from ensocast.store.tables import now


@dataclass(frozen=True)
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
        if place.layout != "update file":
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

    The next place is tried after any failure, and also while a month is overdue, since a place may have been abandoned.
    Once one has served, another is visited only to look for corrections: if it has changed the store lately, or if it
    is time to look at the older months.
    """
    places = places_of(followed.product, followed.mirror)
    history = _history(followed)
    older_months_are_due = history.older_months_are_due(places)
    visits: list[Visit] = []
    is_served = False
    for place in places:
        has_older_months = place.layout != "update file"
        is_wanted_for_revisions = older_months_are_due and has_older_months
        if is_served and not is_wanted_for_revisions and not history.is_watched(place):
            continue
        is_only_place_left = all(isinstance(visit.error, NotPublished) for visit in visits)
        thorough = is_wanted_for_revisions or (is_only_place_left and place.layout == "monthly files")
        visit = _visit(followed, place, thorough)
        visits.append(visit)
        if not visit.error:
            last_month = max(_stored_months(followed), default=None)
            is_served |= visit.advanced or not is_overdue(followed.product, last_month, now())
            older_months_are_due &= not has_older_months

    # An update file may have been refused for a gap before its first month, which a later place has now filled.
    for position, visit in enumerate(visits):
        was_refused = visit.place.layout == "update file" and isinstance(visit.error, BadInput)
        if was_refused and any(later.done.changed for later in visits[position + 1 :]):
            visits[position] = _visit(followed, visit.place, thorough=False)
    if _has_failed(visits):
        raise _blame(visits)
    return _sum_up(followed, visits)


def _visit(followed: Followed, place: Place, thorough: bool) -> Visit:
    """Fetch what a place has, take it in, and remember what was seen."""
    home = followed.home
    folder = Folder(home, followed.client, place.folder, followed.afresh)
    stored = _stored_months(followed)
    since = _record_months(home)[-1] - MAX_OVERLAP + 1 if followed.purpose == "bridge" else 0
    try:
        delivery = fetch_place(folder, place, followed.product, stored, since, thorough)
        delivery, done = _take_what_passes(followed, place, folder, delivery, stored)
    except (BadInput, DownloadFailed) as error:
        return Visit(place, WorkDone(), error)

    versions = dict(delivery.versions)
    for name, record in delivery.records.items():
        is_deferred = any(record.first <= month <= record.last for month in done.deferred)
        versions[name] = replace(versions[name], deferrals=versions[name].deferrals + 1 if is_deferred else 0)
    folder.remember(versions)
    changed = bool(delivery.records) if followed.purpose == "bridge" else done.changed
    with home.write() as connection:
        record_id = catalog.require_active(connection).record_id
        checks.note_place(connection, record_id, followed.product, place.name, changed and followed.purpose != "begin")

    advanced = any(not stored or record.last > stored[-1] for record in delivery.records.values())
    if delivery.errors and not changed:
        return Visit(place, done, delivery.errors[-1])
    return Visit(place, done + WorkDone(warnings=[_left_for_later(error) for error in delivery.errors]), None, advanced)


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
        reaches = editions[record.last].last
        is_older_edition = bool(stored) and reaches is not None and reaches < stored[-1]
        return WorkDone() if is_older_edition else take_in(followed.home, Inputs("publisher", fresher=record))
    record = record.between(stored[0], record.last)  # a user who left out the early years meant to
    if not record.months.size:
        return WorkDone()
    deferrals = max(delivery.versions[name].deferrals for name in delivery.records)
    return take_in(followed.home, Inputs("publisher", sst=record, editions=editions, deferrals=deferrals))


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
    missing = [visit.error for visit in visits if visit.error and visit.place.layout != "update file"]
    cause, *others = broken or missing[:1]
    messages = dict.fromkeys(str(error) for error in (cause, *others))
    return type(cause)(" The next place did not help: ".join(messages))


def _sum_up(followed: Followed, visits: list[Visit]) -> tuple[WorkDone, str]:
    """Add up what the visits did, with a warning for each broken place, and choose the address that served."""
    done = sum((visit.done for visit in visits), WorkDone())
    done += WorkDone(warnings=[_left_for_later(visit.error) for visit in visits if visit.error and _is_broken(visit)])
    with followed.home.read() as connection:
        last_check = checks.source_checks(connection).get("bridge" if followed.purpose == "bridge" else "sst")
    working = [_address(followed, visit.place) for visit in visits if not visit.error]
    supplying = [_address(followed, visit.place) for visit in visits if visit.advanced]
    if supplying:
        return done, supplying[-1]
    served_before = last_check.place if last_check else None
    return done, served_before if served_before and served_before in working else working[0]


def _address(followed: Followed, place: Place) -> str:
    is_one_file = place.layout in ("update file", "whole file")
    folder = Folder(followed.home, followed.client, place.folder)
    return redact(folder.address(place.file if is_one_file else f"{place.file}*"))


def _left_for_later(error: EnsocastError) -> str:
    return f"Left for the next check: {error}"


def _history(followed: Followed) -> History:
    with followed.home.read() as connection:
        record_id = catalog.require_active(connection).record_id
        first_check = checks.first(connection, (*checks.SUCCESSES, *checks.FAILURES))
        return History(now(), first_check or now(), checks.place_histories(connection, record_id, followed.product))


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
