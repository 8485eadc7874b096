"""A record's stored SST becomes anomalies here, on the base period of one of its artifacts."""

import numpy as np
import sqlalchemy as sa

from ensocast.methods.shared.samples import Baseline
from ensocast.model.trained import Observed
from ensocast.sst.indices import IndexName
from ensocast.store.catalog import StoredArtifact
from ensocast.store.inputs import records


def baseline_of(artifact: StoredArtifact, index: IndexName) -> Baseline:
    """Return the baseline [calendar month] that turns one index's stored SST into an artifact's anomalies."""
    column = artifact.summary.indices.index(index)
    return Baseline(
        mean=np.array(artifact.baseline["mean"])[:, column],
        scale=np.array(artifact.baseline["scale"])[:, column],
    )


def observed(connection: sa.Connection, artifact: StoredArtifact, index: IndexName, first: int, last: int) -> Observed:
    """Return an index from `first` to `last`, as far as the record has it today, to the 0.001 °C that is served."""
    months, sst = records.load_means(connection, artifact.record_id, index, first, last)
    return Observed(months, baseline_of(artifact, index).anomalies(sst, months).round(3))
