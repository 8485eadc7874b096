"""One check of the publishers: fetch whatever is new of SST, heat content and the bridge, and take it in.

The scheduler runs this module as a child process: `python -m ensocast.operations.updating.update starter|update`.
"""

import logging.config
import sys
from contextlib import suppress

import httpx

from ensocast.common.logs import log_config
from ensocast.errors import BadInput, EnsocastError, StoreFailed, printable
from ensocast.operations.checking.change import Change
from ensocast.operations.intake import WorkDone, commit
from ensocast.operations.train import retrain_if_heat_has_come, train_starter_if_empty
from ensocast.operations.updating.download import open_client
from ensocast.operations.updating.following import begin_record, follow
from ensocast.operations.updating.heat_source import INTERNAL_ERROR, follow_heat, note_outcome
from ensocast.operations.updating.places import SOURCES
from ensocast.operations.updating.purposes import ActiveRecord, Bridge, NewRecord
from ensocast.operations.updating.visiting import Errand
from ensocast.settings import Settings, load_settings
from ensocast.store import catalog, checks
from ensocast.store.catalog import StoredArtifact
from ensocast.store.home import Home, disk_failure
from ensocast.store.inputs import records

log = logging.getLogger("ensocast.job")


def update(home: Home, switch: bool = False, replace: bool = False) -> tuple[checks.Outcome, str]:
    """Check the publishers once, and log and return the outcome.

    With `switch`, download the source's full record and train on it, whatever is active. `replace` implies that.
    """
    with home.sole_writer(), home.checking():
        with home.write() as connection:
            check_id = checks.start(connection)
        try:
            outcome, message = _check_publishers(home, switch=switch or replace, replace=replace)
        except Exception as error:
            with suppress(StoreFailed), home.write() as connection:
                checks.finish(connection, check_id, "failed", _reason_for(error))
            raise
        with home.write() as connection:
            checks.finish(connection, check_id, outcome, message)
        return outcome, printable(message)


def _reason_for(error: Exception) -> str:
    if isinstance(error, OSError):
        return str(disk_failure(error))
    return str(error) if isinstance(error, EnsocastError) else INTERNAL_ERROR


def _check_publishers(home: Home, switch: bool, replace: bool) -> tuple[checks.Outcome, str]:
    """Follow the heat content, the record and the bridge, in that order, and return the outcome and its message."""
    with home.read() as connection:
        active = catalog.active(connection)
    begins_a_record = switch or active is None or active.summary.is_starter
    done = WorkDone()
    if active and not begins_a_record:
        done += _catch_up(home, active)
    if home.settings.offline:
        note_outcome(home, "bridge", None)
        note_outcome(home, "heat", None)
        return "skipped", "ENSOCAST_OFFLINE is set, so nothing was downloaded."
    product = home.settings.source or (active.summary.product if active else "hadisst")
    if active and not begins_a_record:
        _require_same_product(product, active)

    with open_client() as client:
        errand = Errand(
            home=home,
            client=client,
            product=product,
            purpose=NewRecord(home, client, replace) if begins_a_record else ActiveRecord(home),
            mirror=home.settings.source_url,
            afresh=switch,  # a person who asks for the full record gets it, even if it was seen or refused before
        )
        # Heat content goes first, so that a new month is issued once, with it. So as not to hold the month up, it gets
        # only one brief try now. If that fails, it gets its full tries after the SST.
        heat_has_failed = False
        if not begins_a_record:
            heat_done, heat_has_failed = follow_heat(home, client, briefly=True)
            done += heat_done
        try:
            if product in SOURCES:
                record_done, place = begin_record(errand) if begins_a_record else follow(errand)
                done += note_outcome(home, "sst", record_done, place)
        finally:
            if heat_has_failed:
                heat_done, _ = follow_heat(home, client)
                done += heat_done
            done += retrain_if_heat_has_come(home)
            done += _follow_bridge(home, client)
    if product not in SOURCES and not done.changed:
        return "skipped", f"There is no publisher to follow for {product}. Add months with `ensocast ingest`."
    return "updated" if done.changed else "unchanged", " ".join([done.describe(), *done.warnings])


def _require_same_product(source: str, active: StoredArtifact) -> None:
    if active.summary.product != source:
        raise BadInput(
            f"The source is {source}, but the active model's product is {active.summary.product}, and products are "
            f"never mixed. Unset ENSOCAST_SOURCE, or change over with `ensocast update --switch --source {source}`."
        )


def _catch_up(home: Home, artifact: StoredArtifact) -> WorkDone:
    """Commit no data, which brings the forecasts up to date with the settings and with this release.

    It loads the artifact too, so that damage is reported now, and not on the day when a month arrives.
    """
    with home.read() as connection:
        record = records.get(connection, artifact.record_id)
    done = commit(home, Change(record), activate=artifact.id)
    return WorkDone(issued=done.issued, provisional=done.provisional)


def bridge_product(settings: Settings, product: str) -> str | None:
    """Return the fresher product to bridge a record with, or None if there is none to follow.

    By default only HadISST is bridged. Someone who has chosen a mirror for SST is not sent to other publishers.
    """
    chosen = settings.bridge or ("ersst-v6" if product == "hadisst" else "off")
    lacks_a_folder = settings.source_url and not settings.bridge_url
    return None if chosen in ("off", product) or lacks_a_folder else chosen


def _follow_bridge(home: Home, client: httpx.Client) -> WorkDone:
    """Take in the fresher product's months. The starter is years behind, so no bridge could make it current."""
    with home.read() as connection:
        active = catalog.active(connection)
    if not active:
        return WorkDone()
    product = bridge_product(home.settings, active.summary.product)
    if not product or active.summary.is_starter:
        return note_outcome(home, "bridge", None)
    errand = Errand(
        home=home, client=client, product=product, purpose=Bridge(home, product), mirror=home.settings.bridge_url
    )
    try:
        done, place = follow(errand)
    except Exception as error:
        return note_outcome(home, "bridge", error)
    return note_outcome(home, "bridge", done, place)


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
