"""How fresh the service is, and how each of its sources is doing."""

import sqlalchemy as sa

from ensocast import __version__
from ensocast.common.months import format_month
from ensocast.methods.blend.heat_content import MIN_MONTHS
from ensocast.model.artifact.summary import blend_learned_from_early_decades
from ensocast.readout import schemas
from ensocast.readout.views import data, reference
from ensocast.store import bridges, catalog, checks, heat, records

_UNCHECKED = checks.SourceCheck("unchecked", "It has not been checked yet.", None, None)


def status_of(connection: sa.Connection) -> schemas.Status:
    artifact = catalog.active(connection)
    check = checks.last(connection, (*checks.SUCCESSES, *checks.FAILURES, "skipped"))
    success = checks.last(connection, checks.SUCCESSES)
    return schemas.Status(
        version=__version__,
        ready=artifact is not None,
        artifact=reference(artifact) if artifact else None,
        data=data(connection, artifact) if artifact else None,
        checking=checks.count(connection, ("running",)) > 0,
        last_check=schemas.Check(**vars(check)) if check else None,
        last_success=success.finished_at if success else None,
        next_check=checks.next_check(connection),
        retraining_adds=retraining_adds(connection, artifact) if artifact else [],
        sources=_sources(connection, artifact, check, success),
    )


def retraining_adds(connection: sa.Connection, artifact: catalog.StoredArtifact) -> list[str]:
    summary, heat_months = artifact.summary, len(heat.load(connection, artifact.record_id))
    lacks = {
        f"more indices ({', '.join(artifact.newer_indices)})": artifact.newer_indices,
        "forecast maps": not summary.get("maps"),
        "hindcasts to look through": not summary.get("hindcasts"),
        "a better blend, with tails that lean towards El Niño": "heat" not in summary,
        "a more skilful blend, which leaves out the poorly observed decades before 1950": (
            blend_learned_from_early_decades(summary)
        ),
        "heat content as a predictor": not summary.get("heat") and heat_months >= MIN_MONTHS,
    }
    return [feature for feature, lacking in lacks.items() if lacking]


def _sources(
    connection: sa.Connection,
    artifact: catalog.StoredArtifact | None,
    check: checks.Run | None,
    success: checks.Run | None,
) -> dict[str, schemas.Source]:
    by_source = checks.source_checks(connection)
    if check:
        state: checks.SourceState = "ok" if check.outcome in checks.SUCCESSES else "failed"
        state = "off" if check.outcome == "skipped" else state
        by_source["sst"] = checks.SourceCheck(
            state, check.message, check.started_at, success.finished_at if success else None
        )
    months: dict[str, int | None] = dict.fromkeys(("sst", "bridge", "heat"))
    if artifact:
        months["sst"] = records.last_month(connection, artifact.record_id)
        months["bridge"] = bridges.last_month(connection, artifact.record_id)
        months["heat"] = heat.last_month(connection, artifact.record_id)
    return {
        name: schemas.Source(
            **vars(by_source.get(name, _UNCHECKED)), last_month=None if last is None else format_month(last)
        )
        for name, last in months.items()
    }
