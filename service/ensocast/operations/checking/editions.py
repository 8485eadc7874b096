"""These rules say whose values stand when incoming months differ from stored ones. Nothing here does I/O.

SST, the bridge and heat content all follow them. Publishers' files carry no version number, so the newer of two
editions has to be inferred: from where each ends, from its date, and from whether we have seen its values before.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

from ensocast.common.months import count_months
from ensocast.common.terms import Sender
from ensocast.store.inputs.editions import Edition

Values = TypeVar("Values")

Likeness = Literal[
    "new",  # the month is not stored
    "same",  # it has these values now
    "put back",  # it had these values once
    "unseen",  # it has never had them
]

# A doubtful edition is either the publisher taking something back or a cache serving a stale copy. Only waiting tells
# which, so its months are held back, and taken if the next check is offered them again.
Verdict = Literal["newer", "older", "doubtful"]


MAX_WITHDRAWN = 6  # months; a file that lacks more of them was cut off


class Offer(NamedTuple):
    """One month of an incoming file."""

    likeness: Likeness
    edition: Edition


@dataclass
class Ruling:
    """Incoming months, sorted by what is to become of them."""

    new: list[int] = field(default_factory=list)
    revised: list[int] = field(default_factory=list)
    put_back: list[int] = field(default_factory=list)  # those of the revised that return to earlier values
    outdated: list[int] = field(default_factory=list)  # their values are from an older edition than the stored ones
    held_back: list[int] = field(default_factory=list)  # they are judged again at the next check
    withdrawn: list[int] = field(default_factory=list)  # stored months that the publisher has taken back
    absent: list[int] = field(default_factory=list)  # stored months that the file lacks, but that stay for now
    editions: dict[int, Edition] = field(default_factory=dict)  # of the new and the revised, and those newly confirmed

    @property
    def taken(self) -> list[int]:
        return sorted(self.new + self.revised)


def likeness(values: Values, revisions: Sequence[Values], is_same: Callable[[Values, Values], bool]) -> Likeness:
    """Compare a month's incoming values with all those that it has had, which are given oldest first."""
    if not revisions:
        return "new"
    if is_same(values, revisions[-1]):
        return "same"
    return "put back" if any(is_same(values, earlier) for earlier in revisions[:-1]) else "unseen"


def rule_on(
    offers: Mapping[int, Offer],
    stored: Mapping[int, Edition],
    sender: Sender,
    is_offered_again: bool,
    last_read: float = math.inf,
) -> Ruling:
    """Decide for each incoming month whether it is taken. `is_offered_again`: the last check held this file back.

    No forecast has read the months after `last_read`, so a doubt about those need not be waited out.
    """
    ruling = Ruling()
    shortening = _find_shortening(offers, stored) if sender == "publisher" else None

    def stands(verdict: Verdict, month: int) -> bool:
        return verdict == "newer" or (verdict == "doubtful" and (is_offered_again or month > last_read))

    for month, offer in offers.items():
        if offer.likeness == "new":
            ruling.new.append(month)
            ruling.editions[month] = offer.edition
            continue
        if offer.likeness == "same":
            if sender == "publisher" and _is_newer(offer.edition, stored[month]):
                ruling.editions[month] = offer.edition
            continue
        if shortening and month in shortening.months_of_longer_file:
            verdict = shortening.verdict
        else:
            verdict = _verdict(offer, stored[month], sender)
        if stands(verdict, month):
            ruling.revised.append(month)
            ruling.editions[month] = offer.edition
            if offer.likeness == "put back":
                ruling.put_back.append(month)
        else:
            ruling.outdated.append(month)
            if verdict == "doubtful":
                ruling.held_back.append(month)

    if shortening:
        ruling.withdrawn = [month for month in shortening.lacking if stands(shortening.verdict, month)]
        ruling.absent = [month for month in shortening.lacking if month not in ruling.withdrawn]
        if shortening.verdict == "doubtful":
            ruling.held_back += ruling.absent
        if not ruling.absent and not ruling.held_back:  # The longer file is history, and must outrank no later one.
            ruling.editions |= dict.fromkeys(shortening.months_of_longer_file, shortening.edition)
    return ruling


class Shortening(NamedTuple):
    """A place's file ends earlier than it did when we took months from it."""

    edition: Edition  # of the shorter file
    months_of_longer_file: list[int]
    lacking: list[int]  # those of them that lie beyond its end
    verdict: Verdict


def _find_shortening(offers: Mapping[int, Offer], stored: Mapping[int, Edition]) -> Shortening | None:
    """See whether a file lacks the last months that the same place gave before, and judge why.

    Either the publisher has withdrawn them, or this is an old copy. It is one if its date is earlier. Without dates, it
    is taken for one unless it has values that we have never seen.
    """
    edition = offers[max(offers)].edition if offers else Edition(None)
    if edition.last is None:
        return None
    longer = {
        month: each
        for month, each in stored.items()
        if each.place == edition.place and each.last is not None and each.last > edition.last
    }
    lacking = sorted(month for month in longer if month > edition.last)
    if not 0 < len(lacking) <= MAX_WITHDRAWN:
        return None

    seconds_later = _seconds_later(edition, longer[lacking[-1]])
    has_unseen_values = any(offer.likeness == "unseen" for offer in offers.values())
    may_be_newer = seconds_later > 0 if seconds_later else has_unseen_values
    return Shortening(edition, list(longer), lacking, "doubtful" if may_be_newer else "older")


def _seconds_later(new: Edition, stored: Edition) -> float:
    """Return how much later the new edition is dated, or 0 if either has no date."""
    return new.modified - stored.modified if new.modified is not None and stored.modified is not None else 0


def still_stored(editions: Mapping[int, Edition], months: Collection[int]) -> dict[int, Edition]:
    """Return the editions of the months that are stored, without any claim to reach a month that has been removed."""
    last = max(months, default=0)
    return {
        month: edition._replace(last=min(edition.last, last)) if edition.last else edition
        for month, edition in editions.items()
        if month in months
    }


def _is_newer(edition: Edition, stored: Edition) -> bool:
    return edition != stored and compare_editions(edition, stored, seen_before=False) == "newer"


def _verdict(offer: Offer, stored: Edition, sender: Sender) -> Verdict:
    seen_before = offer.likeness == "put back"
    if sender == "publisher":
        return compare_editions(offer.edition, stored, seen_before)
    return "older" if sender == "train" and seen_before else "newer"


def compare_editions(new: Edition, stored: Edition, seen_before: bool) -> Verdict:
    """Judge an edition whose values differ from the stored ones. `seen_before`: the month had these values once.

    The edition that reaches the later month is the newer. Between two that end alike, a place may always correct
    itself, and the update file may correct any other. From elsewhere, values that were replaced once are the older.
    Dates count for less than that, since a mirror dates a file by when it was copied.
    """
    if new.last is not None and stored.last is not None and new.last != stored.last:
        # For example, a full file that ends in May cannot undo what an update file that ends in June has revised.
        return "newer" if new.last > stored.last else "older"
    seconds_later = _seconds_later(new, stored)
    outranks = new.is_update_file and not stored.is_update_file and stored.place != ""
    if new.place == stored.place or outranks:
        # The update file changes May, and changes it back the next day. Both changes count.
        return "doubtful" if seconds_later < 0 else "newer"
    if seen_before:
        # The full file still has the May that the update file has corrected.
        return "older"
    # Two places have values of May that we have not seen before. The later date wins, or else the update file.
    if seconds_later:
        return "newer" if seconds_later > 0 else "older"
    return "older" if stored.is_update_file and not new.is_update_file else "newer"


def warnings_about(ruling: Ruling, command: str) -> list[str]:
    """Say which values were passed over, and which revisions undone. `command` is how a user could insist on a file."""
    warnings = []
    if ruling.outdated:
        warnings.append(
            f"The stored values of {count_months(ruling.outdated, 'month')} were kept, since these come from an older "
            f"edition. To take them all the same, pass the file to `{command}`."
        )
    if ruling.withdrawn:
        warnings.append(f"The publisher has withdrawn {count_months(ruling.withdrawn, 'month')}.")
    if ruling.absent:
        warnings.append(
            f"The publisher's file lacks {count_months(ruling.absent, 'month')} that it had before. The stored values "
            "stay for now, since this may be an old copy."
        )
    if ruling.put_back:
        warnings.append(f"This undoes an earlier revision of {count_months(ruling.put_back, 'month')}.")
    return warnings
