"""This module reports how fresh the service's data are, and how its last checks for new data went.

There are three sources to check: `sst` is the record's own product, `bridge` is the fresher product that gives
provisional months, and `heat` is the upper-ocean heat content.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import get_args

import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.methods.blend.heat_content import MIN_MONTHS
from ensocast.model import periods
from ensocast.readout import schemas
from ensocast.readout.documents import views
from ensocast.readout.sentences.attention import Circumstances, attention_for
from ensocast.store import catalog, checks
from ensocast.store.catalog import StoredArtifact
from ensocast.store.home import Home
from ensocast.store.inputs import bridges, heat, records
from ensocast.store.tables import now
from ensocast.version import __version__

_SOURCES = ("sst", "bridge", "heat")
_NOTABLE_EARLY_MONTHS = 5 * 12  # Leaving fewer than this out of the blend makes no difference that can be measured.
_GRACE = timedelta(minutes=1)  # that a scheduled check may take to begin
_OFFLINE = checks.SourceCheck("off", "ENSOCAST_OFFLINE is set, so it is not followed.", None, None)
_UNCHECKED = checks.SourceCheck("unchecked", "It has not been checked yet.", checked_at=None, last_success=None)


def status_of(home: Home) -> schemas.Status:
    """Return the body of `/v1/status`. It has an answer even where nothing is trained yet."""
    dead_check = home.dead_check()  # asked first, so that a check that has just ended is seen to have
    with home.read() as connection:
        artifact = catalog.active(connection)
        last_run = checks.last(connection, (*checks.SUCCESSES, *checks.FAILURES, "skipped"))
        begun = checks.last(connection, ("running",))
        if begun and checks.running(connection) == dead_check:
            last_run = replace(begun, outcome="interrupted", message=checks.STOPPED)
            begun = None
        last_good_run = checks.last(connection, checks.SUCCESSES)
        last_success = last_good_run.finished_at if last_good_run else None

        is_offline = home.settings.offline
        due = checks.next_check(connection)
        is_past = due is not None and due + _GRACE < now()
        has_checked_since = begun is not None or (due and last_run and last_run.started_at >= due)
        heat_is_off = home.settings.heat == "off"
        status = schemas.Status(
            version=__version__,
            ready=artifact is not None,
            artifact=views.artifact_reference(artifact) if artifact else None,
            data=views.describe_record(connection, artifact) if artifact else None,
            checking=begun is not None,
            last_check=_describe_run(last_run) if last_run else None,
            last_success=last_success,
            next_check=None if is_past else due,
            check_is_overdue=is_past and not has_checked_since and not is_offline,
            retraining_adds=retraining_adds(connection, artifact, heat_is_off) if artifact else [],
            sources=_describe_sources(connection, artifact, last_run, last_success, is_offline),
        )
        first_check = checks.first(connection, get_args(checks.Outcome))
    ends_early_on_purpose = artifact is not None and artifact.summary.recipe.until is not None
    status.attention = attention_for(status, Circumstances(now(), is_offline, first_check, due, ends_early_on_purpose))
    return status


def retraining_adds(connection: sa.Connection, artifact: StoredArtifact, heat_is_off: bool = False) -> list[str]:
    """List what the artifact lacks and a new training would give, in words that follow "Retraining would add".

    `heat_is_off` says that ENSOCAST_HEAT is "off", under which training leaves the stored heat content out.
    """
    summary = artifact.summary
    features = []
    if artifact.summary.newer_indices:
        features.append(f"more indices ({', '.join(artifact.summary.newer_indices)})")
    if not summary.has_maps:
        features.append("forecast maps")
    if not summary.has_hindcasts:
        features.append("hindcasts to look through")
    if summary.format == 1:
        features.append("a better blend, with tails that lean towards El Niño")
    if summary.format == 2:
        features.append("truer ranges, which are not too sure of La Niña")
    blend_start_today = periods.blend_start(summary.product, summary.trained_from, summary.trained_until)
    if summary.format < 3 and blend_start_today - summary.blend_trained_from >= _NOTABLE_EARLY_MONTHS:
        features.append("a more skilful blend, which leaves out the poorly observed decades before 1950")
    if not summary.reads_heat and not heat_is_off and _heat_months_to_train_on(connection, artifact) >= MIN_MONTHS:
        features.append("heat content as a predictor")
    return features


def _heat_months_to_train_on(connection: sa.Connection, artifact: StoredArtifact) -> int:
    """Count the stored months of heat content that the blend would be fitted on, with the artifact's own flags."""
    first = artifact.summary.blend_trained_from
    last = artifact.summary.recipe.until or records.last_month(connection, artifact.record_id)
    return sum(first <= month <= last for month in heat.load(connection, artifact.record_id))


def _describe_run(run: checks.Run) -> schemas.Check:
    return schemas.Check(
        started_at=run.started_at, finished_at=run.finished_at, outcome=run.outcome, message=run.message
    )


def _describe_sources(
    connection: sa.Connection,
    artifact: StoredArtifact | None,
    last_run: checks.Run | None,
    last_success: datetime | None,
    is_offline: bool,
) -> dict[str, schemas.Source]:
    """Return the last check of each source, with the newest month that is stored from it."""
    source_checks = checks.source_checks(connection)
    if last_run:  # the outcome of a run is that of its SST check, so the SST's own row only adds the place
        place = source_checks.get("sst", _UNCHECKED).place
        source_checks["sst"] = checks.SourceCheck(
            _state_after(last_run),
            last_run.message,
            checked_at=last_run.started_at,
            last_success=last_success,
            place=place,
        )
    last_months = _last_months(connection, artifact.record_id) if artifact else {}
    sources = {}
    for name in _SOURCES:
        check = source_checks.get(name, _OFFLINE if is_offline else _UNCHECKED)
        last_month = last_months.get(name)
        sources[name] = schemas.Source(
            state=check.state,
            message=check.message,
            checked_at=check.checked_at,
            last_success=check.last_success,
            last_month=None if last_month is None else format_month(last_month),
            place=check.place,
        )
    return sources


def _state_after(run: checks.Run) -> checks.SourceState:
    """Return the state in which a finished run leaves the SST source."""
    if run.outcome == "skipped":
        return "off"
    return "ok" if run.outcome in checks.SUCCESSES else "failed"


def _last_months(connection: sa.Connection, record_id: int) -> dict[str, int | None]:
    return {
        "sst": records.last_month(connection, record_id),
        "bridge": bridges.last_month(connection, record_id),
        "heat": heat.last_month(connection, record_id),
    }
