"""Which of a product's places a check visits, and why. `follow` has the rules, and `visiting.py` makes each visit."""

from dataclasses import dataclass, field, replace

from ensocast.errors import BadInput, EnsocastError
from ensocast.operations.intake import WorkDone
from ensocast.operations.updating.places import History, Place, is_overdue, places_of
from ensocast.operations.updating.purposes import ActiveRecord
from ensocast.operations.updating.visiting import Errand, Visit, visit, warning_of
from ensocast.store import catalog, checks
from ensocast.store.tables import now


def follow(errand: Errand) -> tuple[WorkDone, str]:
    """Take in whatever is new of a product. Return what was done, and the address that served."""
    history = _history(errand)
    tour = Tour(errand, thorough_look_is_due=history.thorough_look_is_due)
    places = iter(history.places)

    # 1. New months. The places are tried in order until one has a new month. One that answers with nothing new ends
    # the search too, unless a month is overdue: then that place may have stopped getting new months.
    month_is_overdue = is_overdue(errand.product, max(errand.purpose.stored_months(), default=None), now())
    for place in places:
        tour.go_to(place)
        if tour.has_new_month or (tour.has_answer and not month_is_overdue):
            break

    # 2. Corrections, at the places that are left.
    for place in places:
        if history.is_watched(place):
            # It has changed the store lately. If that was a mistake, the correction will come there.
            tour.go_to(place)
        elif place.holds_older_months and not tour.has_seen_older_months:
            # An update file cannot correct the months before its first, so one place that holds them is asked. That
            # may mean a large download, for which a new month is kept waiting only when a thorough look is due.
            is_cheap_to_ask = history.has_answered(place) and not tour.has_new_month
            if is_cheap_to_ask or history.thorough_look_is_due:
                tour.go_to(place)

    # 3. An update file that was refused, perhaps for a gap before its first month, once a later place has filled in.
    for position, earlier in enumerate(tour.visits):
        was_refused = earlier.place.kind == "update file" and isinstance(earlier.error, BadInput)
        if was_refused and any(later.done.changed for later in tour.visits[position + 1 :]):
            tour.visits[position] = visit(errand, earlier.place)

    if tour.has_failed:
        raise _blame(tour.visits)
    return _sum_up(errand, tour.visits)


def begin_record(errand: Errand) -> tuple[WorkDone, str]:
    """Train on the first place that has a whole record, and then add any later months of the first update file.

    Return what was done, and the address that served.
    """
    places = places_of(errand.product, errand.mirror)
    visits = _until_one_answers(errand, [place for place in places if place.holds_older_months])
    if visits[-1].error:
        raise _blame(visits)
    extending = replace(errand, purpose=ActiveRecord(errand.home))
    visits += _until_one_answers(extending, [place for place in places if not place.holds_older_months])
    return _sum_up(errand, visits)


def _until_one_answers(errand: Errand, places: list[Place]) -> list[Visit]:
    visits = []
    for place in places:
        visits.append(visit(errand, place, thorough=True))
        if not visits[-1].error:
            break
    return visits


@dataclass
class Tour:
    """The visits of one check to one product's places, and what they have found out so far."""

    errand: Errand
    thorough_look_is_due: bool
    visits: list[Visit] = field(default_factory=list)

    def go_to(self, place: Place) -> None:
        """Visit a place. The first folder of many files is asked for all of them when a thorough look is due.

        So is a folder of monthly files that is the only place there is, as in a mirror of NCEI.
        """
        is_the_usual_place = place.kind == "monthly files" and all(each.is_missing for each in self.visits)
        thorough = (self.thorough_look_is_due or is_the_usual_place) and not self.has_seen_older_months
        self.visits.append(visit(self.errand, place, thorough))

    @property
    def answering(self) -> list[Place]:
        return [each.place for each in self.visits if not each.error]

    @property
    def has_answer(self) -> bool:
        return bool(self.answering)

    @property
    def has_new_month(self) -> bool:
        return any(each.has_new_month for each in self.visits)

    @property
    def has_seen_older_months(self) -> bool:
        return any(place.holds_older_months for place in self.answering)

    @property
    def has_failed(self) -> bool:
        """Whether the check has failed to learn what is new.

        A whole file lags behind the update file. So that it has nothing new does not make up for a broken update file.
        """
        if any(each.done.changed for each in self.visits):
            return False
        if any(each.place.kind == "update file" and each.is_broken for each in self.visits):
            return all(place.kind == "whole file" for place in self.answering)
        return not self.has_answer


def _blame(visits: list[Visit]) -> EnsocastError:
    """Return one error for all the places that failed. Those that are merely missing are named only if all are."""
    broken = [each.error for each in visits if each.error and each.is_broken]
    missing = [each.error for each in visits if each.error and each.place.holds_older_months]
    cause, *others = broken or missing[:1]
    messages = dict.fromkeys(str(error) for error in (cause, *others))
    return cause.reworded(" The next place did not help: ".join(messages))


def _sum_up(errand: Errand, visits: list[Visit]) -> tuple[WorkDone, str]:
    """Add up what the visits did, with a warning for each broken place, and choose the address that served."""
    done = sum((each.done for each in visits), WorkDone())
    done += WorkDone(warnings=[warning_of(each.error) for each in visits if each.error and each.is_broken])
    supplying = [errand.address_of(each.place) for each in visits if each.has_new_month]
    if supplying:
        return done, supplying[-1]
    with errand.home.read() as connection:
        last_check = checks.source_checks(connection).get(errand.purpose.source)
    working = [errand.address_of(each.place) for each in visits if not each.error]
    served_before = last_check.place if last_check else None
    return done, served_before if served_before and served_before in working else working[0]


def _history(errand: Errand) -> History:
    with errand.home.read() as connection:
        record_id = catalog.require_active(connection).record_id
        first_check = checks.first(connection, (*checks.SUCCESSES, *checks.FAILURES))
        by_place = checks.place_histories(connection, record_id, errand.product)
    places = places_of(errand.product, errand.mirror)
    return History(now=now(), first_check=first_check or now(), places=places, by_place=by_place)
