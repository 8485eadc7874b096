"""This module reads and writes instants. They are in UTC, and in whole seconds as the store keeps them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from ensocast.errors import BadInput

MAX_TIME_LENGTH = 40  # characters
_TIME = re.compile(
    r"(?P<date>\d{4}-\d\d-\d\d|\d{8})"
    # Only the seconds may have a fraction. Python would read that of an hour or a minute as one of a second.
    r"(?:[T ](?P<clock>\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?)"
    r"(?P<zone>Z|[-+ ]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)


def parse_time(text: str) -> datetime:
    """Read an ISO time, which is in UTC unless it says otherwise. A date alone means the end of that day in UTC."""
    found = _TIME.fullmatch(text.strip().upper()) if len(text) <= MAX_TIME_LENGTH else None
    if found:
        zone = (found["zone"] or "Z").replace(" ", "+")  # a + that is not escaped in a URL arrives as a space
        with suppress(ValueError, OverflowError):
            time = datetime.fromisoformat(f"{found['date']}T{found['clock'] or '23:59:59'}{zone}")
            return time.astimezone(UTC).replace(microsecond=0)
    raise BadInput(
        f"{text[:MAX_TIME_LENGTH]!r} is not a time. Write one such as 2024-05-17T09:30:00Z, or a date such as "
        "2024-05-17 for the end of that day in UTC."
    )


def format_time(time: datetime) -> str:
    """Write a time as "2024-05-17T09:30:00Z", as the API's JSON does."""
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def time_since(then: datetime | float, now: datetime | None = None) -> timedelta:
    """Return how long ago a time or a Unix time was.

    One that lies ahead was noted by a clock that was wrong, or is read by one. It counts as just as long ago, so that
    whatever waits for it to age does not wait for years.
    """
    if not isinstance(then, datetime):
        then = datetime.fromtimestamp(then, UTC)
    return abs((now or datetime.now(UTC)) - then)
