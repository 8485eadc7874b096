"""One pass of the scheduled job: take whatever the publisher has that is new, and log the outcome."""

import logging
from contextlib import suppress
from datetime import timedelta

from ensocast.common.months import is_stale
from ensocast.errors import BadInput, DownloadFailed, EnsocastError, NotPublished, StoreFailed
from ensocast.operations.ingest import ingest_record
from ensocast.operations.issuing import Report, load_model
from ensocast.operations.train import Plan, train_record
from ensocast.operations.updating.publisher import Publisher
from ensocast.sst.download import open_client
from ensocast.sst.record import Record
from ensocast.sst.sources import SOURCES
from ensocast.store import catalog, records, runs
from ensocast.store.home import Home, disk_failure
from ensocast.store.tables import now

log = logging.getLogger(__name__)

GIVE_UP_AFTER = timedelta(days=2)  # on a small file that cannot be downloaded, in favour of the full one


def update(home: Home, switch: bool = False) -> tuple[runs.Outcome, str]:
    """With `switch`, download the source's full record and train on it whatever is active."""
    with home.sole_writer():
        with home.write() as connection:
            run = runs.start(connection)
        try:
            outcome, message = _one_pass(home, switch)
        except Exception as error:
            known = disk_failure(error) if isinstance(error, OSError) else error
            reason = str(known) if isinstance(known, EnsocastError) else "An internal error; see the service's log."
            with suppress(StoreFailed), home.write() as connection:
                runs.finish(connection, run, "failed", reason)
            raise
        with home.write() as connection:
            runs.finish(connection, run, outcome, message)
        return outcome, message


def _one_pass(home: Home, switch: bool) -> tuple[runs.Outcome, str]:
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
        publisher = Publisher(home, client, product)
        report = _follow(publisher) if following else _bootstrap(publisher)
    return "updated" if report.changed else "unchanged", " ".join([report.describe(), *report.warnings])


def _bootstrap(publisher: Publisher) -> Report:
    source = publisher.source
    try:
        report = publisher.take(source.full, lambda record: train_record(publisher.home, record, Plan()), again=True)
    except NotPublished:
        record = None
        with suppress(NotPublished):
            record = publisher.fetch_monthly(None) if source.monthly else None
        if record is None:
            raise
        report = train_record(publisher.home, record, Plan())
    if source.recent:
        try:  # the small file may be ahead of the full one
            report += _take(publisher, source.recent)
        except EnsocastError as error:
            log.info("The small file is left for the next check: %s", error)
    return report


def _follow(publisher: Publisher) -> Report:
    source = publisher.source
    if source.recent:
        return _follow_small_file(publisher, source.recent)
    try:
        return _take(publisher, source.full)
    except NotPublished:
        # NCEI may still change its newest two months, so those are fetched again.
        if (record := publisher.fetch_monthly(_stored_months(publisher.home)[-1] - 1)) is None:
            raise
        return ingest_record(publisher.home, record)


def _follow_small_file(publisher: Publisher, small: str) -> Report:
    full = publisher.source.full
    try:
        report = _take(publisher, small)
    except NotPublished:
        return _take(publisher, full)
    except (BadInput, DownloadFailed) as failure:  # such as a gap before its first month, which the full file fills
        if isinstance(failure, DownloadFailed) and not _failing_for_days(publisher.home):
            raise
        try:
            report = _take(publisher, full)
        except EnsocastError as error:
            raise type(failure)(f"{failure} The full file did not help: {error}") from error
        if not report.changed:
            raise
        with suppress(EnsocastError):
            report += _take(publisher, small)
        return report
    if not report.changed and is_stale(_stored_months(publisher.home)[-1]) and not publisher.checked_this_week(full):
        with suppress(NotPublished):  # the small file may have been abandoned while the full one goes on
            return _take(publisher, full)
    return report


def _take(publisher: Publisher, name: str) -> Report:
    def store(record: Record) -> Report:
        first, *_, last = _stored_months(publisher.home)
        if name == publisher.source.recent and record.last < last:
            return Report()  # it is older than what is stored, so its values are no revision
        record = record.between(first, record.last)  # a user who left out the early years meant to
        return ingest_record(publisher.home, record) if record.months.size else Report()

    return publisher.take(name, store)


def _stored_months(home: Home) -> list[int]:
    with home.read() as connection:
        return list(records.digests(connection, catalog.require_active(connection).record_id))


def _failing_for_days(home: Home) -> bool:
    with home.read() as connection:
        success = runs.last(connection, runs.SUCCESSES)
    return success is not None and now() - success.started_at > GIVE_UP_AFTER
