"""Which of two editions of a month is the newer, when files carry no version number."""

from typing import NamedTuple


class Vintage(NamedTuple):
    """What is known of the edition that a month's values came from."""

    last: int | None  # the newest month of the edition; None for a file of one month, which tells nothing
    modified: float | None = None  # the Unix time at which the server says that the file was written
    file: str = ""  # "small", "full" or "monthly"; empty for files that were given by hand


def supersedes(new: Vintage, held: Vintage, seen_before: bool) -> bool:
    """Whether values that differ from those held should replace them. `seen_before`: they were replaced once already.

    An edition that reaches further is newer, though only the file that made a revision can take it back. Dates count
    for less, since a mirror dates a file by when it was copied. With nothing else to go by, a file that has
    changed has been revised.
    """
    if new.last is not None and held.last is not None and new.last != held.last:
        return new.last > held.last and (not seen_before or new.file == held.file)
    if seen_before and new.last is not None:
        return False
    if new.modified is not None and held.modified is not None and new.modified != held.modified:
        return new.modified > held.modified
    return not seen_before and (new.file, held.file) != ("full", "small")  # corrections reach the small file first
