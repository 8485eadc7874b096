"""The Atom feed: an entry for each issued or provisional forecast of the active record."""

import uuid

import sqlalchemy as sa

from ensocast.readout import views
from ensocast.readout.wording import templates_of
from ensocast.store import catalog, forecasts

ENTRIES = 60
_NAMESPACE = uuid.UUID("6f0c1d52-3a0e-4f0b-9a43-5b1f6f1e8a34")
_TEMPLATES = templates_of("ensocast.readout")


def atom(connection: sa.Connection, root: str) -> str:
    """An entry keeps its id through revisions, hosts and prefixes, so that no reader shows it twice."""
    artifact = catalog.require_active(connection)
    product, issues = artifact.summary["product"], forecasts.recent(connection, artifact.record_id, ENTRIES)
    entries = {
        uuid.uuid5(_NAMESPACE, f"{product} {issue.kind} {issue.init}").urn: views.forecast(
            connection, issue, "blend", "nino34"
        )
        for issue in issues
    }
    updated = max(issue.issued_at for issue in issues)
    template = _TEMPLATES.get_template("feed.atom")
    return template.render(id=uuid.uuid5(_NAMESPACE, product).urn, updated=updated, entries=entries, root=root)
