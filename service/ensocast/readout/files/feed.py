"""This module writes the Atom feed of the blend's forecasts of one index, whether issued or provisional.

A feed reader shows each entry once. So a forecast has one entry, which small revisions quietly update, and a revision
that moves it far, or changes its stage, begins another.
"""

import uuid
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.readout.documents import views
from ensocast.readout.schemas import Stage
from ensocast.readout.sentences.spells import stage_in_words
from ensocast.readout.sentences.wording import templates_of
from ensocast.sst.indices import IndexName
from ensocast.store import catalog, forecasts
from ensocast.store.forecasts import Issue

MAX_ENTRIES = 60
NOTABLE_CHANGE = 0.15  # °C: a revision that moves the mean this far at any lead gets an entry of its own
_ID_NAMESPACE = uuid.UUID("6f0c1d52-3a0e-4f0b-9a43-5b1f6f1e8a34")
_TEMPLATES = templates_of("ensocast.readout")
_TEMPLATES.filters.update(in_words=stage_in_words)


class Entry(NamedTuple):
    """An entry stands for a run of revisions from one init that differ little, and shows the last of them."""

    issue: Issue
    begun_by: int | None = None  # the revision that began the run, or None in the init's first entry
    change: float = 0  # °C: how far that revision moved the forecast, or 0 if only its stage changed
    has_new_base: bool = False  # that revision has another base period than the one that began the entry before
    is_superseded: bool = False  # a later entry has a newer revision


def atom(connection: sa.Connection, root: str, address: str | None = None, index: IndexName = "nino34") -> str:
    """Return the feed of the active record. Its links begin with `root`, and `address` is its own absolute URL."""
    artifact = catalog.require_active(connection)
    views.require_index(artifact, index)
    feed_name = artifact.summary.product if index == "nino34" else f"{artifact.summary.product} {index}"
    with_index = {each.id for each in catalog.all_artifacts(connection) if index in each.summary.indices}
    entries: list[Entry] = []
    for newest in forecasts.recent(connection, artifact.record_id, MAX_ENTRIES):
        revisions = forecasts.revisions(connection, newest.kind, newest.init, artifact.record_id)
        entries += reversed(
            _entries_of(connection, [each for each in revisions if each.artifact_id in with_index], index)
        )
    # A revision of an old forecast is news too, so it is the order of issue that decides which entries stay.
    entries.sort(key=lambda entry: entry.issue.moment, reverse=True)
    shown = {
        _entry_id(feed_name, entry): (entry, views.forecast(connection, entry.issue, "blend", index))
        for entry in entries[:MAX_ENTRIES]
    }
    return _TEMPLATES.get_template("feed.atom").render(
        id=_urn(feed_name), index=index, updated=entries[0].issue.issued_at, entries=shown, root=root, address=address
    )


def _entries_of(connection: sa.Connection, revisions: list[Issue], index: IndexName) -> list[Entry]:
    """Divide one init's revisions into entries. Both are oldest first.

    A revision is compared with the one before it, and also with the last whose move was announced. That is what
    subscribers saw, and several small steps can lead far from it.
    """
    entries = [Entry(issue) for issue in revisions[:1]]
    if len(revisions) <= 1:
        return entries

    announced = previous = _gist(connection, revisions[0], index)
    for issue in revisions[1:]:
        gist = _gist(connection, issue, index)
        change = round(float(np.abs([gist.means - previous.means, gist.means - announced.means]).max()), 3)
        if change >= NOTABLE_CHANGE:
            entries[-1] = entries[-1]._replace(is_superseded=True)
            entries.append(Entry(issue, issue.revision, change, has_new_base=gist.base_period != announced.base_period))
            announced = gist
        elif gist.stage != previous.stage:
            entries[-1] = entries[-1]._replace(is_superseded=True)
            entries.append(Entry(issue, issue.revision))
        else:
            entries[-1] = entries[-1]._replace(issue=issue)
        previous = gist
    return entries


class _Gist(NamedTuple):
    means: Array  # [lead] in °C
    base_period: str
    stage: Stage | None


def _gist(connection: sa.Connection, issue: Issue, index: IndexName) -> _Gist:
    forecast = views.forecast(connection, issue, "blend", index)
    return _Gist(np.array([lead.value for lead in forecast.leads]), forecast.base_period, forecast.stage)


def _entry_id(feed_name: str, entry: Entry) -> str:
    """Return an id that stays the same when the entry is updated or the service moves, so no reader shows it twice."""
    name = f"{feed_name} {entry.issue.kind} {entry.issue.init}"
    return _urn(f"{name} {entry.begun_by}" if entry.begun_by else name)


def _urn(name: str) -> str:
    return uuid.uuid5(_ID_NAMESPACE, name).urn
