"""How each of the users' series would have scored in each past season, with the active artifact's hindcasts.

The scores are kept only to save time, since every outlook carries its skill. Any that are missing are worked out.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import sqlalchemy as sa

from ensocast.common.arrays import Array
from ensocast.common.terms import MAX_INTEGER
from ensocast.impacts.backtest import MONTHS_AHEAD, PastForecasts, ranked_probability_scores
from ensocast.impacts.outlook import Nino34History
from ensocast.impacts.own_series import OwnSeries
from ensocast.store import extracts
from ensocast.store.catalog import StoredArtifact
from ensocast.store.inputs import anomalies, impact_series
from ensocast.store.packing import pack, unpack
from ensocast.store.tables import impact_scores

Scores = dict[str, Array]  # by the series' name, as `backtest.ranked_probability_scores` gives them


def past_forecasts(
    connection: sa.Connection, artifact: StoredArtifact, months_ahead: int = MONTHS_AHEAD
) -> PastForecasts:
    """Return the blend's hindcasts of Niño 3.4, or raise NotFound if the artifact has none."""
    hindcasts = extracts.hindcasts(connection, artifact.id, "blend", "nino34")
    observed = anomalies.observed(connection, artifact, "nino34", 0, MAX_INTEGER)
    by_month = dict(zip(observed.months.tolist(), observed.values.tolist(), strict=True))
    return PastForecasts(hindcasts.held_out(), Nino34History(by_month, artifact.summary.product), months_ahead)


def work_out(connection: sa.Connection, artifact: StoredArtifact, network: Sequence[OwnSeries]) -> Scores:
    """Score some series, which need not be stored."""
    if not network or not artifact.summary.has_hindcasts:
        return {series.name: np.empty((0, 3)) for series in network}
    past = past_forecasts(connection, artifact)
    return {series.name: ranked_probability_scores(past.cases(series, with_quantiles=False)) for series in network}


def load(connection: sa.Connection, artifact: StoredArtifact, network: Sequence[OwnSeries]) -> Scores:
    """Return the scores of some stored series."""
    query = sa.select(impact_scores.c.name, impact_scores.c.data).filter_by(artifact_id=artifact.id)
    packed = {row.name: row.data for row in connection.execute(query)}
    scores = {each.name: unpack(packed[each.name], "<f8").reshape(-1, 3) for each in network if each.name in packed}
    return scores | work_out(connection, artifact, [series for series in network if series.name not in scores])


def put(connection: sa.Connection, artifact_id: str, scores: Mapping[str, Array]) -> None:
    if scores:
        connection.execute(impact_scores.delete().where(impact_scores.c.name.in_(scores)))
        rows = [{"name": name, "artifact_id": artifact_id, "data": pack(own, "<f8")} for name, own in scores.items()]
        connection.execute(impact_scores.insert(), rows)


def bring_up_to_date(connection: sa.Connection, artifact: StoredArtifact) -> None:
    """Score the series that have not been scored with this artifact."""
    scored = set(connection.scalars(sa.select(impact_scores.c.name).filter_by(artifact_id=artifact.id)))
    if scored != impact_series.groups_by_name(connection).keys():
        unscored = [series for series in impact_series.load(connection) if series.name not in scored]
        put(connection, artifact.id, work_out(connection, artifact, unscored))
