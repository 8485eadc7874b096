"""One check of the publishers: fetch whatever is new of SST, heat content and the bridge, and take it in.

The scheduler runs this module as a child process: `python -m ensocast.operations.updating.update starter|update`.
"""

import logging.config
import sys
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import httpx

from ensocast.common.logs import log_config
from ensocast.common.terms import Hints
from ensocast.errors import BadInput, DownloadFailed, EnsocastError, NotPublished, StoreFailed
from ensocast.model.bridging import MAX_OVERLAP
from ensocast.operations.checking.change import Inputs
from ensocast.operations.intake import WorkDone, take_in
from ensocast.operations.train import Plan, check_for_training, fit_and_commit, train_starter_if_empty
from ensocast.operations.updating.decisions import SOURCES, Attempt, File, Known, Result, Stop, next_step
from ensocast.operations.updating.download import open_client, unix_time
from ensocast.operations.updating.fetching import Folder, MonthlyFiles, fetch_months
from ensocast.settings import Settings, load_settings
from ensocast.sst.gridded.files import read_files
from ensocast.sst.products import OBSERVED
from ensocast.sst.record import Record, join
from ensocast.sst.tables import heat_content
from ensocast.store import bridges, catalog, checks, records
from ensocast.store.editions import Edition
from ensocast.store.home import Home, disk_failure
from ensocast.store.tables import now

log = logging.getLogger("ensocast.job")

INTERNAL_ERROR = "An internal error; see the service's log."


@dataclass(frozen=True)
class Followed:
    """One product that a check follows, and what its months are for."""

    home: Home
    client: httpx.Client
    product: str
    purpose: Literal["begin", "extend", "bridge"]
    mirror: str | None
    afresh: bool = False
    replace: bool = False

    def folder(self, file: File) -> Folder:
        source = SOURCES[self.product]
        own = source.monthly_folder if file == "monthly" else source.folder
        return Folder(self.home, self.client, self.mirror or own or source.folder, self.afresh)


def update(home: Home, switch: bool = False, replace: bool = False) -> tuple[checks.Outcome, str]:
    """Check the publishers once, and log and return the outcome.

    With `switch`, download the source's full record and train on it, whatever is active. `replace` implies that.
    """
    with home.sole_writer():
        with home.write() as connection:
            check_id = checks.start(connection)
        try:
            outcome, message = _check_publishers(home, switch or replace, replace)
        except Exception as error:
            with suppress(StoreFailed), home.write() as connection:
                checks.finish(connection, check_id, "failed", _reason_for(error))
            raise
        with home.write() as connection:
            checks.finish(connection, check_id, outcome, message)
        return outcome, message


def _reason_for(error: Exception) -> str:
    if isinstance(error, OSError):
        return str(disk_failure(error))
    return str(error) if isinstance(error, EnsocastError) else INTERNAL_ERROR


def _check_publishers(home: Home, switch: bool, replace: bool) -> tuple[checks.Outcome, str]:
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
        # Heat goes first, so that a new month is issued once, with it. There it gets one brief try, to hold nothing up.
        done, heat_is_settled = _follow_heat(home, client, briefly=True) if following else (WorkDone(), True)
        try:
            if product in SOURCES:
                purpose: Literal["begin", "extend"] = "extend" if following else "begin"
                done += _follow(Followed(home, client, product, purpose, home.settings.source_url, switch, replace))
        finally:
            if not heat_is_settled:
                done += _follow_heat(home, client)[0]
            done += _follow_bridge(home, client)
    if product not in SOURCES and not done.changed:
        return "skipped", f"There is no publisher to follow for {product}. Add months with `ensocast ingest`."
    return "updated" if done.changed else "unchanged", " ".join([done.describe(), *done.warnings])


def _follow(followed: Followed) -> WorkDone:
    """Try the product's files in the order that `decisions` gives, and raise the error that it blames."""
    known = known_of(followed)
    done = WorkDone()
    tried: list[Attempt] = []
    errors: dict[int, EnsocastError] = {}
    while not isinstance(step := next_step(known, tried), Stop):
        try:
            taken = _take_monthly_files(followed) if step == "monthly" else _take_file(followed, step)
            done += taken
            result: Result = "changed" if taken.changed else "unchanged"
        except (BadInput, DownloadFailed) as error:
            errors[len(tried)] = error
            result = _kind_of(error)
        tried.append(Attempt(step, result))
    if step.blamed:
        cause, *others = (errors[position] for position in step.blamed)
        raise type(cause)(" The full file did not help: ".join(map(str, (cause, *others)))) from cause
    last_tries = {attempt.file: position for position, attempt in enumerate(tried)}
    left = [errors[n] for n in last_tries.values() if tried[n].result in ("refused", "unreachable")]
    return done + WorkDone(warnings=[f"Left for the next check: {error}" for error in left])


def known_of(followed: Followed) -> Known:
    source = SOURCES[followed.product]
    full = followed.folder("full").known_versions([source.full]).get(source.full)
    with followed.home.read() as connection:
        success = checks.last(connection, checks.SUCCESSES)
        first_check = checks.first(connection, (*checks.SUCCESSES, *checks.FAILURES)) or now()
    return Known(
        source,
        now(),
        None if followed.purpose == "begin" else _record_months(followed.home)[-1],
        last_success=success.started_at if success else first_check,
        full_checked=datetime.fromtimestamp(full.fetched, UTC) if full else None,
        first_check=first_check,
    )


def _kind_of(error: EnsocastError) -> Result:
    if isinstance(error, NotPublished):
        return "missing"
    return "unreachable" if isinstance(error, DownloadFailed) else "refused"


def _take_file(followed: Followed, file: File) -> WorkDone:
    """Fetch the product's small or full file, read it, and take it in."""
    folder = followed.folder(file)
    begins = followed.purpose == "begin" and file != "small"
    again = begins or (followed.purpose == "bridge" and not _bridge_months(followed))
    fetched = folder.fetch_if_changed(getattr(SOURCES[followed.product], file), again)
    done = WorkDone()
    if fetched.path:
        try:
            record = read_files([fetched.path], Hints(product=followed.product), followed.home.scratch)
            edition = Edition(record.last, unix_time(fetched.version.modified), file)
            done = _take_months(followed, record, dict.fromkeys(record.months.tolist(), edition), begins)
        except BadInput as refusal:
            folder.remember_refusal(fetched, refusal)
            raise
    folder.remember({fetched.name: fetched.version})
    return done


def _take_monthly_files(followed: Followed) -> WorkDone:
    """Fetch and read the new and the changed files of a folder of months, and take them in."""
    folder = followed.folder("monthly")
    if followed.purpose == "bridge":
        since = _record_months(followed.home)[-1] - MAX_OVERLAP + 1
        older, new = fetch_months(folder, followed.product, _bridge_months(followed), since)
    else:
        stored = [] if followed.purpose == "begin" else _record_months(followed.home)
        older, new = fetch_months(folder, followed.product, stored)

    def take(files: MonthlyFiles) -> WorkDone:
        editions = {
            record.first: Edition(None, unix_time(files.versions[name].modified), "monthly")
            for name, record in files.records.items()
        }
        done = WorkDone()
        if files.records:
            done = _take_months(followed, join(list(files.records.items())), editions, followed.purpose == "begin")
        folder.remember(files.versions)
        return done

    try:
        done = take(MonthlyFiles(older.versions | new.versions, older.records | new.records))
    except BadInput as error:  # a bad older month must not hold up the new ones
        if not (older.records and new.records):
            raise
        done = take(new)
        older.error = error
    if new.error and not done.changed:
        raise new.error
    return done + WorkDone(warnings=[f"Left for the next check: {each.error}" for each in (older, new) if each.error])


def _take_months(followed: Followed, record: Record, editions: dict[int, Edition], begins: bool) -> WorkDone:
    """Send months that were read on their way into the store: to train on, to extend the record, or to bridge it."""
    home = followed.home
    if begins:
        heat, done = _fetch_heat_for_training(home, followed.client, record.product)
        inputs = Inputs("publisher", sst=record, heat=heat, editions=editions, replace=followed.replace)
        return done + fit_and_commit(home, check_for_training(home, inputs), Plan(), home.settings.heat != "off")
    if followed.purpose == "bridge":
        stored = _bridge_months(followed)
        is_old_edition = bool(stored) and (editions[record.last].last or stored[-1]) < stored[-1]
        return WorkDone() if is_old_edition else take_in(home, Inputs("publisher", fresher=record))
    record = record.between(_record_months(home)[0], record.last)  # a user who left out the early years meant to
    return take_in(home, Inputs("publisher", sst=record, editions=editions)) if record.months.size else WorkDone()


def _record_months(home: Home) -> list[int]:
    with home.read() as connection:
        return list(records.digests(connection, catalog.require_active(connection).record_id))


def _bridge_months(followed: Followed) -> list[int]:
    with followed.home.read() as connection:
        return bridges.months(connection, catalog.require_active(connection).record_id, followed.product)


def heat_folder(settings: Settings, product: str) -> str | None:
    """Return the folder to fetch heat content from, or None if it is switched off."""
    if (settings.heat or ("cpc" if product in OBSERVED else "off")) == "off":
        return None
    return settings.heat_url or (None if settings.source_url else heat_content.FOLDER)


def bridge_product(settings: Settings, product: str) -> str | None:
    """Return the fresher product to bridge a record with, or None if there is none to follow."""
    chosen = settings.bridge or ("ersst-v6" if product == "hadisst" else "off")
    return None if chosen in ("off", product) or (settings.source_url and not settings.bridge_url) else chosen


def _follow_heat(home: Home, client: httpx.Client, briefly: bool = False) -> tuple[WorkDone, bool]:
    """Take in any new heat content. Return what was done, and whether that needs no second try."""
    with home.read() as connection:
        url = heat_folder(home.settings, catalog.require_active(connection).summary["product"])
    if not url:
        return _note_off(home, "heat"), True
    try:
        folder = Folder(home, client, url, briefly=briefly)
        fetched = folder.fetch_if_changed(heat_content.FILE)
        done = (
            take_in(home, Inputs("publisher", heat=heat_content.read_heat(fetched.path)))
            if fetched.path
            else WorkDone()
        )
        folder.remember({fetched.name: fetched.version})
    except Exception as error:
        failure = _note_failure(home, "heat", error)
        return WorkDone() if briefly else failure, False
    return _note_success(home, "heat", done), True


def _fetch_heat_for_training(
    home: Home, client: httpx.Client, product: str
) -> tuple[heat_content.HeatContent, WorkDone]:
    url = heat_folder(home.settings, product)
    if not url:
        return {}, _note_off(home, "heat")
    try:
        path = Folder(home, client, url).fetch(heat_content.FILE, None).path
        assert path
        return heat_content.read_heat(path), _note_success(home, "heat", WorkDone())
    except Exception as error:
        return {}, _note_failure(home, "heat", error)


def _follow_bridge(home: Home, client: httpx.Client) -> WorkDone:
    with home.read() as connection:
        active = catalog.active(connection)
    if not active:
        return WorkDone()
    product = bridge_product(home.settings, active.summary["product"])
    if not product:
        return _note_off(home, "bridge")
    try:
        done = _follow(Followed(home, client, product, "bridge", home.settings.bridge_url))
    except Exception as error:
        return _note_failure(home, "bridge", error)
    return _note_success(home, "bridge", done)


def _note_off(home: Home, source: str) -> WorkDone:
    with home.write() as connection:
        checks.note_source(connection, source, "off", "It is not followed.")
    return WorkDone()


def _note_success(home: Home, source: str, done: WorkDone) -> WorkDone:
    with home.write() as connection:
        checks.note_source(connection, source, "ok", " ".join([done.describe(), *done.warnings]))
    return done


def _note_failure(home: Home, source: str, error: Exception) -> WorkDone:
    """Note why the heat content or the bridge failed, and turn that into a warning. Neither can fail a check."""
    if isinstance(error, StoreFailed):
        raise error
    title = {"heat": "heat content", "bridge": "bridge"}[source]
    is_expected = isinstance(error, EnsocastError)
    message = str(error) if is_expected else INTERNAL_ERROR
    log.warning("The %s failed: %s", title, error, exc_info=not is_expected)
    with home.write() as connection:
        checks.note_source(connection, source, "failed", message)
    return WorkDone(warnings=[f"The {title} failed: {message}"])


def main(job: str) -> int:
    """Run one of the scheduler's jobs, log its outcome, and return the exit code."""
    settings = load_settings()
    logging.config.dictConfig(log_config(settings.log_format))
    try:
        with Home(settings) as home:
            outcome, message = update(home) if job == "update" else ("done", train_starter_if_empty(home).describe())
    except Exception as error:
        fields = {"job": job, "outcome": "failed"}
        log.error("%s", error, exc_info=not isinstance(error, EnsocastError), extra={"fields": fields})
        return 1
    log.info("%s", message, extra={"fields": {"job": job, "outcome": outcome}})
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
