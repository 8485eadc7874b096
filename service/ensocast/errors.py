"""Failures that a user can act on. Each message names the cause and what to do next."""


class EnsocastError(Exception):
    """The base of every expected failure."""


class BadInput(EnsocastError):
    """A file, month or option that cannot be used."""


class OtherDataSet(BadInput):
    """Months that bear a stored record's name and grid, but are not its history."""


class DownloadFailed(EnsocastError):
    """The publisher's server did not deliver a file."""


class NotPublished(DownloadFailed):
    """The publisher's server has no such file."""


class BadArtifact(EnsocastError):
    """A trained model that is missing, damaged or from a newer release."""


class NewerArtifact(BadArtifact):
    """A trained model that is whole, but from a newer release."""


class StoreFailed(EnsocastError):
    """The database or the disk refused."""


class Busy(EnsocastError):
    """Another process is writing to the store."""


class NotFound(EnsocastError):
    """What was asked for is not in the store."""


class NotReady(EnsocastError):
    """Nothing has been trained yet."""
