"""Follow the heat content, and note how it and the bridge fared. Neither of the two can fail a check."""

import logging
from dataclasses import replace

import httpx

from ensocast.common.logs import redact
from ensocast.errors import EnsocastError, StoreFailed
from ensocast.heat import reading as heat_content
from ensocast.heat.reading import HeatContent
from ensocast.operations.checking.change import Inputs
from ensocast.operations.intake import WorkDone, take_in
from ensocast.operations.updating.download import unix_time
from ensocast.operations.updating.fetching import Folder
from ensocast.settings import Settings
from ensocast.sst.products import OBSERVED
from ensocast.store import catalog, checks
from ensocast.store.checks import FileVersion
from ensocast.store.home import Home
from ensocast.store.inputs import heat
from ensocast.store.inputs.editions import Edition

log = logging.getLogger(__name__)

INTERNAL_ERROR = "An internal error; see the service's log."
_PLACE = "cpc"  # the name under which its editions are stored
_TITLES = {"heat": "heat content", "bridge": "bridge"}


def heat_folder(settings: Settings, product: str) -> str | None:
    """Return the folder to fetch heat content from, or None if it is switched off.

    It is off by default for a product that is not observed. Someone who has chosen a mirror for SST is not sent to
    other publishers, so then it needs a folder of its own.
    """
    is_wanted = settings.heat == "cpc" or (settings.heat is None and product in OBSERVED)
    if not is_wanted:
        return None
    if settings.heat_url or settings.source_url:
        return settings.heat_url
    return heat_content.FOLDER


def follow_heat(home: Home, client: httpx.Client, briefly: bool = False) -> tuple[WorkDone, bool]:
    """Take in any new or revised heat content. Return what was done, and whether the source has failed.

    With `briefly`, it is tried once, with a short timeout. A failure is then not reported, since the caller is to try
    again.
    """
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        lacks_months = heat.has_removed_months(connection, artifact.record_id)  # which an unchanged file may hold
    url = heat_folder(home.settings, artifact.summary.product)
    if not url:
        return note_outcome(home, "heat", None), False
    folder = Folder(home, client, url, briefly=briefly)
    try:
        known = folder.known_versions([heat_content.FILE]).get(heat_content.FILE)
        path, version = folder.fetch(heat_content.FILE, None if lacks_months else known)
        done = WorkDone()
        if path:
            values = heat_content.read_heat(path)
            edition = _edition_of(values, version)
            inputs = Inputs("publisher", heat=values, heat_edition=edition, times_held_back=version.times_held_back)
            done = take_in(home, inputs)
        times_held_back = version.times_held_back + 1 if done.held_back else 0
        folder.remember({heat_content.FILE: replace(version, times_held_back=times_held_back)})
    except Exception as error:
        if briefly and not isinstance(error, StoreFailed):
            return WorkDone(), True
        return note_outcome(home, "heat", error), True
    return note_outcome(home, "heat", done, redact(folder.address(heat_content.FILE))), False


def fetch_heat_for_training(
    home: Home, client: httpx.Client, product: str
) -> tuple[HeatContent, Edition | None, WorkDone]:
    """Return the publisher's heat content and its edition, or none and a warning if it cannot be had."""
    url = heat_folder(home.settings, product)
    if not url:
        return {}, None, note_outcome(home, "heat", None)
    folder = Folder(home, client, url)
    try:
        path, version = folder.fetch(heat_content.FILE, None)
        assert path
        values = heat_content.read_heat(path)
    except Exception as error:
        return {}, None, note_outcome(home, "heat", error)
    return (
        values,
        _edition_of(values, version),
        note_outcome(home, "heat", WorkDone(), redact(folder.address(heat_content.FILE))),
    )


def _edition_of(values: HeatContent, version: FileVersion) -> Edition:
    return Edition(max(values), unix_time(version.modified), _PLACE)


def note_outcome(
    home: Home, source: checks.InputName, outcome: WorkDone | Exception | None, place: str | None = None
) -> WorkDone:
    """Note for `/v1/status` what a source did, why it failed, or with None that it is off. Return that as work done.

    A failure becomes a warning, unless it is the store that failed.
    """
    if isinstance(outcome, StoreFailed):
        raise outcome
    state: checks.SourceState
    if outcome is None:
        state = "off"
        message = "It is not followed."
        done = WorkDone()
    elif isinstance(outcome, WorkDone):
        state = "ok"
        message = " ".join([outcome.describe(), *outcome.warnings])
        done = outcome
    else:
        is_expected = isinstance(outcome, EnsocastError)
        log.warning("The %s failed: %s", _TITLES[source], outcome, exc_info=None if is_expected else outcome)
        state = "failed"
        message = str(outcome) if is_expected else INTERNAL_ERROR
        done = WorkDone(warnings=[f"The {_TITLES[source]} failed: {message}"])
    with home.write() as connection:
        checks.note_source(connection, source, state, message, place)
    return done
