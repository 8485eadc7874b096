"""Follow one product: carry out the steps that `decisions` gives, and hand what they fetch to whoever stores it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

import httpx

from ensocast.errors import BadInput, DownloadFailed, EnsocastError, NotPublished
from ensocast.operations.report import WorkDone
from ensocast.operations.updating.decisions import SOURCES, Attempt, File, Known, Result, Stop, next_step
from ensocast.operations.updating.publisher import Publisher
from ensocast.store import checks
from ensocast.store.home import Home
from ensocast.store.tables import now


@dataclass(frozen=True)
class Feed:
    """Where one product's files come from."""

    home: Home
    client: httpx.Client
    product: str
    mirror: str | None
    afresh: bool = False

    def publisher(self, file: File) -> Publisher:
        source = SOURCES[self.product]
        folder = self.mirror or (file == "monthly" and source.monthly_folder) or source.folder
        return Publisher(self.home, self.client, folder, self.afresh)

    def known(self, last_month: int | None) -> Known:
        source = SOURCES[self.product]
        full = self.publisher("full").known([source.full]).get(source.full)
        with self.home.read() as connection:
            success = checks.last(connection, checks.SUCCESSES)
            first_check = checks.first(connection, (*checks.SUCCESSES, *checks.FAILURES)) or now()
        return Known(
            source,
            now(),
            last_month,
            last_success=success.started_at if success else first_check,
            full_checked=datetime.fromtimestamp(full.fetched, UTC) if full else None,
            first_check=first_check,
        )


def follow(known: Known, take: Callable[[File], WorkDone]) -> WorkDone:
    """Raises the error that the rules blame. Any other that was not made good becomes a warning."""
    report = WorkDone()
    tried: list[Attempt] = []
    errors: dict[int, EnsocastError] = {}
    while not isinstance(step := next_step(known, tried), Stop):
        try:
            report += (taken := take(step))
            result: Result = "changed" if taken.changed else "unchanged"
        except (BadInput, DownloadFailed) as error:
            errors[len(tried)] = error
            result = _kind_of(error)
        tried.append(Attempt(step, result))
    if step.blamed:
        cause, *others = (errors[position] for position in step.blamed)
        raise type(cause)(" The full file did not help: ".join(map(str, (cause, *others)))) from cause
    last = {attempt.file: position for position, attempt in enumerate(tried)}
    left = [errors[n] for n in last.values() if tried[n].result in ("refused", "unreachable")]
    return report + WorkDone(warnings=[f"Left for the next check: {error}" for error in left])


def _kind_of(error: EnsocastError) -> Result:
    if isinstance(error, NotPublished):
        return "missing"
    return "unreachable" if isinstance(error, DownloadFailed) else "refused"
