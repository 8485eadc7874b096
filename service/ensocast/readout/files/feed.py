"""This module writes the Atom feed of the blend's Niño 3.4 forecasts, whether issued or provisional.

A feed reader shows each entry once. So a forecast has one entry, which small revisions quietly update, and a revision
that moves it far begins another.
"""

import uuid
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.readout.documents import views
from ensocast.readout.sentences.wording import templates_of
from ensocast.store import catalog, forecasts
from ensocast.store.forecasts import Issue

MAX_ENTRIES = 60
NOTABLE_CHANGE = 0.15  # °C: a revision that moves the mean this far at any lead gets an entry of its own
_ID_NAMESPACE = uuid.UUID("6f0c1d52-3a0e-4f0b-9a43-5b1f6f1e8a34")
_TEMPLATES = templates_of("ensocast.readout")


class Entry(NamedTuple):
    """An entry stands for a run of revisions from one init that differ little, and shows the last of them."""

    issue: Issue
    begun_by: int | None = None  # the revision that began the run, or None in the init's first entry
    change: float = 0  # °C: how far that revision moved the forecast
    has_new_base: bool = False  # that revision has another base period than the one that began the entry before
    is_superseded: bool = False  # a later entry has a newer revision


def atom(connection: sa.Connection, root: str, address: str | None = None) -> str:
    """Return the feed of the active record. Its links begin with `root`, and `address` is its own absolute URL."""
    artifact = catalog.require_active(connection)
    product = artifact.summary.product
    entries: list[Entry] = []
    for newest in forecasts.recent(connection, artifact.record_id, MAX_ENTRIES):
        revisions = forecasts.revisions(connection, newest.kind, newest.init, artifact.record_id)
        entries += reversed(_entries_of(connection, revisions))
    # A revision of an old forecast is news too, so it is the order of issue that decides which entries stay.
    entries.sort(key=lambda entry: entry.issue.moment, reverse=True)
    shown = {
        _entry_id(product, entry): (entry, views.forecast(connection, entry.issue, "blend", "nino34"))
        for entry in entries[:MAX_ENTRIES]
    }
    return _TEMPLATES.get_template("feed.atom").render(
        id=_urn(product), updated=entries[0].issue.issued_at, entries=shown, root=root, address=address
    )


def _entries_of(connection: sa.Connection, revisions: list[Issue]) -> list[Entry]:
    """Divide one init's revisions into entries. Both are oldest first.

    A revision is compared with the one before it, and also with the one that began the entry. That is what subscribers
    saw, and several small steps can lead far from it.
    """
    entries = [Entry(revisions[0])]
    if len(revisions) == 1:
        return entries
    announced = previous = _means(connection, revisions[0])
    announced_base = _base_period(connection, revisions[0])
    for issue in revisions[1:]:
        means = _means(connection, issue)
        change = round(float(np.abs([means - previous, means - announced]).max()), 3)
        if change >= NOTABLE_CHANGE:
            entries[-1] = entries[-1]._replace(is_superseded=True)
            base = _base_period(connection, issue)
            entries.append(Entry(issue, issue.revision, change, has_new_base=base != announced_base))
            announced_base = base
            announced = means
        else:
            entries[-1] = entries[-1]._replace(issue=issue)
        previous = means
    return entries


def _base_period(connection: sa.Connection, issue: Issue) -> str:
    return catalog.get(connection, issue.artifact_id).summary.base_period


def _means(connection: sa.Connection, issue: Issue) -> Array:
    """Return the blend's mean Niño 3.4 anomaly [lead] in °C."""
    return np.array([lead["value"] for lead in forecasts.body(connection, issue, "blend", "nino34")["leads"]])


def _entry_id(product: str, entry: Entry) -> str:
    """Return an id that stays the same when the entry is updated or the service moves, so no reader shows it twice."""
    name = f"{product} {entry.issue.kind} {entry.issue.init}"
    return _urn(f"{name} {entry.begun_by}" if entry.begun_by else name)


def _urn(name: str) -> str:
    return uuid.uuid5(_ID_NAMESPACE, name).urn
