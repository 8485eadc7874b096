"""One check of the publisher: carry out the steps that `decisions` gives, and log the outcome."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import httpx

from ensocast.errors import BadInput, DownloadFailed, EnsocastError, NotPublished, StoreFailed
from ensocast.operations.ingest import ingest_record
from ensocast.operations.issuing import Report, load_model
from ensocast.operations.train import Plan, train_record
from ensocast.operations.updating.decisions import Attempt, File, Known, Result, Stop, next_step
from ensocast.operations.updating.editions import take_file, take_months
from ensocast.operations.updating.publisher import Publisher, address
from ensocast.sst.download import open_client
from ensocast.sst.record import Record
from ensocast.sst.sources import SOURCES
from ensocast.sst.vintage import Vintage
from ensocast.store import catalog, downloads, records, runs
from ensocast.store.home import Home, disk_failure
from ensocast.store.tables import now


def update(home: Home, switch: bool = False, replace: bool = False) -> tuple[runs.Outcome, str]:
    """With `switch`, download the source's full record and train on it whatever is active. `replace` implies that."""
    with home.sole_writer():
        with home.write() as connection:
            run = runs.start(connection)
        try:
            outcome, message = _one_pass(home, switch or replace, replace)
        except Exception as error:
            known = disk_failure(error) if isinstance(error, OSError) else error
            reason = str(known) if isinstance(known, EnsocastError) else "An internal error; see the service's log."
            with suppress(StoreFailed), home.write() as connection:
                runs.finish(connection, run, "failed", reason)
            raise
        with home.write() as connection:
            runs.finish(connection, run, outcome, message)
        return outcome, message


def _one_pass(home: Home, switch: bool, replace: bool) -> tuple[runs.Outcome, str]:
    with home.read() as connection:
        active = catalog.active(connection)
    following = None if switch or active is None or active.summary["starter"] else active
    if following:
        load_model(home, following)  # so that damage is reported now, and not on the day a month arrives
    if home.settings.offline:
        return "skipped", "ENSOCAST_OFFLINE is set, so nothing was downloaded."
    product = home.settings.source or (active.summary["product"] if active else "hadisst")
    if product not in SOURCES:
        return "skipped", f"There is no publisher to follow for {product}. Add months with `ensocast ingest`."
    if following and following.summary["product"] != product:
        raise BadInput(
            f"The source is {product}, but the active model's product is {following.summary['product']}, and products "
            "are never mixed. Unset ENSOCAST_SOURCE, or change over with `ensocast update --switch`."
        )
    with open_client(home.settings) as client:
        report = _Check(home, client, product, None if following else Plan(replace=replace), afresh=switch).run()
    return "updated" if report.changed else "unchanged", " ".join([report.describe(), *report.warnings])


def what_is_known(home: Home, product: str, following: bool) -> Known:
    source = SOURCES[product]
    with home.read() as connection:
        url = address(_folder(home, product, "full"), source.full)
        full, success = downloads.editions(connection, [url]).get(url), runs.last(connection, runs.SUCCESSES)
        first_check = runs.first(connection, (*runs.SUCCESSES, *runs.FAILURES)) or now()
        return Known(
            source,
            now(),
            last_month=records.last_month(connection, catalog.require_active(connection).record_id)
            if following
            else None,
            last_success=success.started_at if success else first_check,
            full_checked=datetime.fromtimestamp(full.fetched, UTC) if full else None,
            first_check=first_check,
        )


def _folder(home: Home, product: str, file: File) -> str:
    source = SOURCES[product]
    return home.settings.source_url or (file == "monthly" and source.monthly_folder) or source.folder


@dataclass(frozen=True)
class _Check:
    home: Home
    client: httpx.Client
    product: str
    plan: Plan | None  # how to train, if a record is to be begun rather than followed
    afresh: bool

    def run(self) -> Report:
        known, report = what_is_known(self.home, self.product, following=self.plan is None), Report()
        tried: list[Attempt] = []
        errors: dict[int, EnsocastError] = {}
        while not isinstance(step := next_step(known, tried), Stop):
            try:
                report += (taken := self._take(step))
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
        return report + Report(warnings=[f"Left for the next check: {error}" for error in left])

    def _take(self, file: File) -> Report:
        beginning = self.plan is not None and file != "small"
        store = self._train if beginning else self._ingest
        if file == "monthly":
            return take_months(self._publisher(file), self.product, [] if beginning else self._stored_months(), store)
        return take_file(self._publisher(file), self.product, file, store, again=beginning)

    def _publisher(self, file: File) -> Publisher:
        return Publisher(self.home, self.client, _folder(self.home, self.product, file), self.afresh)

    def _train(self, record: Record, vintages: dict[int, Vintage]) -> Report:
        return train_record(self.home, record, self.plan or Plan(), vintages)

    def _ingest(self, record: Record, vintages: dict[int, Vintage]) -> Report:
        record = record.between(self._stored_months()[0], record.last)  # a user who left out the early years meant to
        return ingest_record(self.home, record, vintages) if record.months.size else Report()

    def _stored_months(self) -> list[int]:
        with self.home.read() as connection:
            return list(records.digests(connection, catalog.require_active(connection).record_id))


def _kind_of(error: EnsocastError) -> Result:
    if isinstance(error, NotPublished):
        return "missing"
    return "unreachable" if isinstance(error, DownloadFailed) else "refused"
