"""Peers are other forecast systems. Their forecasts of 3-month means of Niño 3.4 are scored beside ours."""

from pathlib import Path

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.months import format_month, format_span
from ensocast.errors import BadInput
from ensocast.methods.shared.distribution import SEASON_LEADS
from ensocast.methods.shared.samples import values_at
from ensocast.model.trained import Observed
from ensocast.series.dates import read_times
from ensocast.series.entries import BadEntry
from ensocast.series.reading import read_columns, read_nino34
from ensocast.series.text import parse_anomaly, parse_lead
from ensocast.verification import measures
from ensocast.verification.hindcasts import Cases
from ensocast.verification.scores import Sheet, accuracy, confidence

PeerForecasts = dict[tuple[int, int], float]  # anomalies in °C, by the init and by the lead of the season's centre
Peers = dict[str, PeerForecasts]  # by the system's name


def read_peers(path: Path) -> Peers:
    """Read a table with the columns `system`, `init`, `lead` and `value`. Rows without a value are left out."""
    peers: Peers = {}
    first_spellings: dict[str, str] = {}  # Names that differ only in case are one system.
    lines, cells = read_columns(path, ("init", "system", "lead", "value"))
    try:
        inits = read_times(cells["init"])
    except BadEntry as error:
        raise BadInput(f"{path.name}, {error.on_line(lines)}") from error
    if inits.is_yearly or inits.lengths:
        raise BadInput(f"{path.name}, line {lines[0]}: {cells['init'][0]!r} is not a month. Write it as YYYY-MM.")

    for row, (line, init, system) in enumerate(zip(lines, inits.keys, cells["system"], strict=True)):
        try:
            lead = parse_lead(cells["lead"][row])
            value = parse_anomaly(cells["value"][row])
        except BadInput as error:
            raise BadInput(f"{path.name}, line {line}: {error}") from error
        if not system:
            raise BadInput(f"{path.name}, line {line}: the system has no name. Give it one.")
        system = first_spellings.setdefault(system.casefold(), system)
        if not np.isfinite(value):
            continue
        forecasts = peers.setdefault(system, {})
        if forecasts.get((init, lead), value) != value:
            raise BadInput(
                f"{path.name}, line {line}: {system} has two values for {format_month(init)}, lead {lead}. Keep one."
            )
        forecasts[init, lead] = value
    if not peers:
        raise BadInput(f"{path.name} holds no values: they are all empty or marked as missing. Check the file.")
    return peers


def read_truth(path: Path) -> Observed:
    """Read a published series of monthly Niño 3.4 anomalies, on which to score the comparison."""
    by_month = read_nino34(path, heading=r"r?ni[nñ][oa] ?3\.?4\b.*")
    months = np.arange(min(by_month), max(by_month) + 1)
    return Observed(months, values_at(by_month, months))


def compare(peers: Peers, hindcasts: dict[str, Cases], truth: Observed, last_target: int) -> Sheet:
    """Score each peer and our models on the inits and leads that both have, in the seasons that end by `last_target`.

    Return a sheet of plain JSON values for each peer. Raise BadInput if no peer has any such case.
    """
    ours = {name: hindcast.outlook.season_values for name, hindcast in hindcasts.items() if hindcast.outlook}
    inits = hindcasts["blend"].inits
    centres = inits[:, None] + SEASON_LEADS
    observed_seasons = np.where(centres + 1 <= last_target, truth.seasons_at(centres), np.nan)

    sheets: Sheet = {}
    for system, forecasts in sorted(peers.items()):
        theirs = _as_array(forecasts, inits)
        observed = np.where(np.isfinite(theirs), observed_seasons, np.nan)
        sheet = {"leads": SEASON_LEADS, "peer": accuracy(theirs, observed)}
        for name, values in ours.items():
            sheet[name] = accuracy(values, observed)
        sheet["blend_minus_peer_correlation_90"] = confidence(_gain_in_correlation, ours["blend"], theirs, observed)
        sheets[system] = sheet
    if not any(sheet["peer"]["cases"].any() for sheet in sheets.values()):
        raise _no_common_cases(peers, inits, truth)
    return json_ready(sheets)


def _as_array(forecasts: PeerForecasts, inits: Array) -> Array:
    """Return a peer's forecasts [init, season] from our inits, with NaN where it has none."""
    leads = SEASON_LEADS.tolist()
    rows = []
    for init in inits.tolist():
        rows.append([forecasts.get((init, lead), np.nan) for lead in leads])
    return np.array(rows)


def _gain_in_correlation(ours: Array, theirs: Array, observed: Array, total: measures.Total) -> Array:
    return measures.correlation(ours, observed, total) - measures.correlation(theirs, observed, total)


def _no_common_cases(peers: Peers, inits: Array, truth: Observed) -> BadInput:
    their_inits = [init for forecasts in peers.values() for init, _ in forecasts]
    return BadInput(
        "The comparison with other systems has no cases. "
        f"This experiment's inits are {format_span(inits[0], inits[-1])}, "
        f"the other systems' inits are {format_span(min(their_inits), max(their_inits))}, "
        f"and the observed index covers {format_span(truth.months[0], truth.months[-1])}. "
        "Only leads 1 to 23 are compared. Choose --peers, --truth and a period that overlap."
    )
