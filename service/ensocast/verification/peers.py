"""Other systems' forecasts of 3-month means, scored beside ours on identical months."""

from pathlib import Path

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month, format_span, parse_month
from ensocast.errors import BadInput
from ensocast.methods.shared.distribution import SEASON_LEADS
from ensocast.model.trained import Observed
from ensocast.sst.tables.series import read_series
from ensocast.sst.tables.text import parse_anomaly, parse_lead, read_table
from ensocast.verification import measures
from ensocast.verification.hindcasts import Hindcast
from ensocast.verification.scores import Sheet, accuracy, confidence

Peers = dict[str, dict[tuple[int, int], float]]  # by system, then by init and lead


def read_peers(path: Path) -> Peers:
    peers: Peers = {}
    spellings: dict[str, str] = {}
    columns = {"system": str, "init": parse_month, "lead": parse_lead, "value": parse_anomaly}
    for line, (system, init, lead, value) in read_table(path, columns):  # type: ignore[arg-type]
        if not system:
            raise BadInput(f"{path.name}, line {line}: the system has no name. Give it one.")
        system = spellings.setdefault(system.casefold(), system)
        if np.isfinite(value) and peers.setdefault(system, {}).setdefault((init, lead), value) != value:
            raise BadInput(
                f"{path.name}, line {line}: {system} has two values for {format_month(init)}, lead {lead}. Keep one."
            )
    if not peers:
        raise BadInput(f"{path.name} holds no values: they are all empty or marked as missing. Check the file.")
    return peers


def read_truth(path: Path) -> Observed:
    """Another observed Niño 3.4 anomaly."""
    values = read_series(path, heading=r"r?ni[nñ][oa] ?3\.?4\b.*")
    months = np.arange(min(values), max(values) + 1)
    return Observed(months, np.array([values.get(month, np.nan) for month in months.tolist()]))


def compare(peers: Peers, hindcasts: dict[str, Hindcast], truth: Observed, last: int) -> Sheet:
    """Each system's scores and our models', on the inits and leads that both have, in seasons ending by `last`."""
    ours = {name: hindcast.outlook.season_values for name, hindcast in hindcasts.items() if hindcast.outlook}
    inits = hindcasts["blend"].inits
    centres = inits[:, None] + SEASON_LEADS
    seasons = np.where(centres < last, truth.seasons_at(centres), np.nan)
    sheets: Sheet = {}
    for system, forecasts in sorted(peers.items()):
        theirs = np.array([[forecasts.get((init, lead), np.nan) for lead in SEASON_LEADS.tolist()] for init in inits])
        observed = np.where(np.isfinite(theirs), seasons, np.nan)
        advantage = confidence(_gain_in_correlation, ours["blend"], theirs, observed)
        sheets[system] = {
            "leads": SEASON_LEADS,
            "peer": accuracy(theirs, observed),
            **{name: accuracy(values, observed) for name, values in ours.items()},
            "blend_minus_peer_correlation_90": advantage,
        }
    if not any(sheet["peer"]["cases"].any() for sheet in sheets.values()):
        given = [init for forecasts in peers.values() for init, _ in forecasts]
        raise BadInput(
            f"The comparison with other systems has no cases. Our inits are {format_span(inits[0], inits[-1])}, theirs "
            f"{format_span(min(given), max(given))} (leads 1 to 23 count), and the observed index covers "
            f"{format_span(truth.months[0], truth.months[-1])}. Choose --peers, --truth and a period that overlap."
        )
    return json_ready(sheets)


def _gain_in_correlation(ours: Array, theirs: Array, observed: Array, mean: measures.Mean) -> Array:
    return measures.correlation(ours, observed, mean) - measures.correlation(theirs, observed, mean)
