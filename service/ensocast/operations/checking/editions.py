"""These rules say whose values stand when incoming months differ from stored ones. Nothing here does I/O.

SST, the bridge and heat content all follow them. Publishers' files carry no version number, so the newer of two
editions has to be inferred: from where each ends, from its date, and from whether we have seen its values before.
"""

from collections.abc import Callable, Mapping, Sequence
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
    offers: Mapping[int, Offer], stored: Mapping[int, Edition], sender: Sender, is_offered_again: bool
) -> Ruling:
    """Decide for each incoming month whether it is taken. `is_offered_again`: the last check held this file back."""
    ruling = Ruling()
    for month, offer in offers.items():
        if offer.likeness == "new":
            ruling.new.append(month)
            ruling.editions[month] = offer.edition
            continue
        if offer.likeness == "same":
            if sender == "publisher" and _is_newer(offer.edition, stored[month]):
                ruling.editions[month] = offer.edition
            continue
        verdict = _verdict(offer, stored[month], sender)
        if verdict == "newer" or (verdict == "doubtful" and is_offered_again):
            ruling.revised.append(month)
            ruling.editions[month] = offer.edition
            if offer.likeness == "put back":
                ruling.put_back.append(month)
        else:
            ruling.outdated.append(month)
            if verdict == "doubtful":
                ruling.held_back.append(month)
    return ruling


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
    seconds_later = new.modified - stored.modified if new.modified is not None and stored.modified is not None else 0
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
    if ruling.put_back:
        warnings.append(f"This undoes an earlier revision of {count_months(ruling.put_back, 'month')}.")
    return warnings
