"""This module writes the Atom feed, which has an entry for each recent forecast, whether issued or provisional."""

import uuid

import sqlalchemy as sa

from ensocast.readout import views
from ensocast.readout.wording import templates_of
from ensocast.store import catalog, forecasts

MAX_ENTRIES = 60
_ID_NAMESPACE = uuid.UUID("6f0c1d52-3a0e-4f0b-9a43-5b1f6f1e8a34")
_TEMPLATES = templates_of("ensocast.readout")


def atom(connection: sa.Connection, root: str) -> str:
    """Return the feed of the blend's Niño 3.4 forecasts from the active record. Its links begin with `root`.

    An entry's id depends only on its product, kind and init. It therefore stays the same when the forecast is revised
    or the service moves, and no feed reader shows the entry twice.
    """
    artifact = catalog.require_active(connection)
    product = artifact.summary["product"]
    issues = forecasts.recent(connection, artifact.record_id, MAX_ENTRIES)
    entries = {}
    for issue in issues:
        entry_id = _urn(f"{product} {issue.kind} {issue.init}")
        entries[entry_id] = views.forecast(connection, issue, "blend", "nino34")
    updated = max(issue.issued_at for issue in issues)
    return _TEMPLATES.get_template("feed.atom").render(id=_urn(product), updated=updated, entries=entries, root=root)


def _urn(name: str) -> str:
    return uuid.uuid5(_ID_NAMESPACE, name).urn
