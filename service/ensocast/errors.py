"""These exceptions are the failures that a user can act on. Each message names the cause and what to do next."""

import re
from typing import Self

# Control characters but for the line break, marks that turn the direction of text, and halves of surrogate pairs
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey, since a message may quote a file or a server."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


class EnsocastError(Exception):
    """Every expected failure is a subclass of this one.

    If a file leaves something open that a flag would settle, `flag` is that flag, such as "--units".
    """

    def __init__(self, *args: object, flag: str | None = None) -> None:
        super().__init__(*(printable(each) if isinstance(each, str) else each for each in args))
        self.flag = flag

    def reworded(self, message: str) -> Self:
        """Return the same failure with another message, such as one that begins with the name of the file."""
        return type(self)(message, flag=self.flag)


class BadInput(EnsocastError):
    """A file, month or option cannot be used."""


class OtherDataSet(BadInput):
    """The data have a record's product name and grid, but are another data set, such as another ensemble member."""


class DownloadFailed(EnsocastError):
    """The publisher's server did not deliver a file."""


class NotPublished(DownloadFailed):
    """The publisher's server has no such file."""


class BadArtifact(EnsocastError):
    """A trained model is missing, damaged or from a newer release."""


class NewerArtifact(BadArtifact):
    """A trained model is undamaged, but was written by a newer release than this one."""


class StoreFailed(EnsocastError):
    """The database or the disk could not be read or written."""


class Busy(EnsocastError):
    """Another process is writing to the store."""


class NotFound(EnsocastError):
    """What was asked for is not in the store."""


class NotReady(EnsocastError):
    """Nothing has been trained yet."""
