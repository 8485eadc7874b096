"""One check of the publishers: take whatever they have that is new, and log the outcome."""

from contextlib import suppress

from ensocast.errors import BadInput, EnsocastError, StoreFailed
from ensocast.operations.intake import ingest_record
from ensocast.operations.report import WorkDone
from ensocast.operations.train import Plan, train_record
from ensocast.operations.updating import companions
from ensocast.operations.updating.decisions import SOURCES, File
from ensocast.operations.updating.download import open_client
from ensocast.operations.updating.editions import take_file, take_months
from ensocast.operations.updating.following import Feed, follow
from ensocast.sst.record import Record
from ensocast.store import catalog, checks, records
from ensocast.store.editions import Edition
from ensocast.store.home import Home, disk_failure


def update(home: Home, switch: bool = False, replace: bool = False) -> tuple[checks.Outcome, str]:
    """With `switch`, download the source's full record and train on it whatever is active. `replace` implies that."""
    with home.sole_writer():
        with home.write() as connection:
            run = checks.start(connection)
        try:
            outcome, message = _one_pass(home, switch or replace, replace)
        except Exception as error:
            known = disk_failure(error) if isinstance(error, OSError) else error
            reason = str(known) if isinstance(known, EnsocastError) else "An internal error; see the service's log."
            with suppress(StoreFailed), home.write() as connection:
                checks.finish(connection, run, "failed", reason)
            raise
        with home.write() as connection:
            checks.finish(connection, run, outcome, message)
        return outcome, message


def _one_pass(home: Home, switch: bool, replace: bool) -> tuple[checks.Outcome, str]:
    with home.read() as connection:
        active = catalog.active(connection)
    following = None if switch or active is None or active.summary["starter"] else active
    if following:
        home.load_model(following)  # so that damage is reported now, and not on the day a month arrives
    if home.settings.offline:
        return "skipped", "ENSOCAST_OFFLINE is set, so nothing was downloaded."
    product = home.settings.source or (active.summary["product"] if active else "hadisst")
    if following and following.summary["product"] != product:
        raise BadInput(
            f"The source is {product}, but the active model's product is {following.summary['product']}, and products "
            "are never mixed. Unset ENSOCAST_SOURCE, or change over with `ensocast update --switch`."
        )
    with open_client() as client:
        feed = Feed(home, client, product, home.settings.source_url, afresh=switch)
        # Heat goes first, so that a new month is issued once, with it. There it gets one brief try, to hold nothing up.
        report, heat_is_done = companions.try_heat_briefly(home, client) if following else (WorkDone(), True)
        try:
            if product in SOURCES:
                report += _follow_record(feed, None if following else Plan(replace=replace))
        finally:
            report += WorkDone() if heat_is_done else companions.follow_heat(home, client)
            report += companions.follow_bridge(home, client)
    if product not in SOURCES and not report.changed:
        return "skipped", f"There is no publisher to follow for {product}. Add months with `ensocast ingest`."
    return "updated" if report.changed else "unchanged", " ".join([report.describe(), *report.warnings])


def _follow_record(feed: Feed, plan: Plan | None) -> WorkDone:
    """With a `plan`, begin a record and train on it."""
    home = feed.home

    def stored_months() -> list[int]:
        with home.read() as connection:
            return list(records.digests(connection, catalog.require_active(connection).record_id))

    def train(record: Record, vintages: dict[int, Edition]) -> WorkDone:
        heat, report = companions.heat_for_training(home, feed.client, record.product)
        return report + train_record(home, record, plan or Plan(), vintages, heat)

    def ingest(record: Record, vintages: dict[int, Edition]) -> WorkDone:
        record = record.between(stored_months()[0], record.last)  # a user who left out the early years meant to
        return ingest_record(home, record, vintages) if record.months.size else WorkDone()

    def take(file: File) -> WorkDone:
        beginning = plan is not None and file != "small"
        store = train if beginning else ingest
        if file == "monthly":
            return take_months(feed.publisher(file), feed.product, [] if beginning else stored_months(), store)
        return take_file(feed.publisher(file), feed.product, file, store, again=beginning)

    return follow(feed.known(None if plan else stored_months()[-1]), take)
