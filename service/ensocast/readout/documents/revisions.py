"""This module lists the revisions of the forecast from one init, each with its time and its reason."""

import sqlalchemy as sa

from ensocast.common.months import format_month
from ensocast.readout import schemas
from ensocast.readout.documents import views
from ensocast.store import forecasts
from ensocast.store.forecasts import Issue


def revision_list(connection: sa.Connection, issue: Issue, route: str) -> schemas.Revisions:
    """List every revision of an issue's kind and init, of any record, oldest first. The links begin with `route`.

    If the issue was found as of an earlier time, the list ends there.
    """
    init = format_month(issue.init)
    of_kind = "&provisional=true" if issue.kind == "provisional" else ""
    listed = [
        schemas.Revision(
            revision=each.revision,
            issued_at=each.issued_at,
            artifact=each.artifact_id,
            reason=each.reason,
            url=f"{route}/{init}?revision={each.revision}{of_kind}",
        )
        for each in forecasts.revisions(connection, issue.kind, issue.init)
        if issue.viewpoint is None or each.moment <= issue.viewpoint.moment
    ]
    return schemas.Revisions(kind=issue.kind, init=init, warnings=views.inference_warnings(issue), revisions=listed)
