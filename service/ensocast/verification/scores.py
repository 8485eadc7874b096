"""This is the one scorer, of training's hindcasts, of `verify` and of the issued forecasts.

A score sheet gathers the measures of one set of cases. Its lists run over leads 0 to 24 unless their name says not.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.terms import EVENTS, QUANTILES, USEFUL_CORRELATION
from ensocast.methods.shared.distribution import Outlook
from ensocast.verification import measures
from ensocast.verification.hindcasts import Cases
from ensocast.verification.measures import Sums

Sheet = dict[str, Any]

BOOTSTRAP_BLOCK = 24  # This many consecutive inits are resampled together, since neighbours share their errors.
BOOTSTRAP_RESAMPLES = 400
FIRST_YEAR = slice(1, 13)  # leads 1 to 12
INTERVALS = {"90": (5, 95), "50": (25, 75)}  # the percentiles that bound each central interval
HORIZON_CORRELATIONS = (0.6, 0.5)


def summary(hindcast: Cases) -> Sheet:
    """Return the main scores by lead, as plain JSON values."""
    return sheet_of(sums_of(hindcast))


def sums_of(cases: Cases) -> Sums:
    """Return the sums [lead] from which the main scores are made. Those of separate batches of inits can be added."""
    sums = measures.accuracy_sums(cases.values, cases.observed)
    outlook = cases.outlook
    if not outlook:
        return sums
    means = {f"inside_{name}": share for name, share in _coverage(outlook.quantiles, cases.observed).items()}
    means["crps"] = measures.crps(outlook.values, outlook.deviation, outlook.skew, cases.observed)
    sums |= {name: np.nan_to_num(mean) * sums["cases"] for name, mean in means.items()}
    if outlook.has_events:
        for column, event in enumerate(EVENTS):
            of_event = measures.brier_sums(outlook.events[..., column], cases.observed_events[..., column])
            sums |= {f"{event}_{name}": each for name, each in of_event.items()}
    return sums


def sheet_of(sums: Sums) -> Sheet:
    """Turn sums into the main scores by lead, as plain JSON values. A reference forecast has sums of accuracy alone."""
    sheet = _accuracy_of(sums)
    sheet["horizons"] = {str(level): measures.horizon(sheet["correlation"], level) for level in HORIZON_CORRELATIONS}
    if f"{EVENTS[0]}_brier" in sums:
        sheet["brier_skill"] = {
            event: measures.brier_skill_of({name.removeprefix(f"{event}_"): each for name, each in sums.items()})
            for event in EVENTS
        }
    if "crps" in sums:
        sheet["crps"] = measures.ratio(sums["crps"], sums["cases"])
        sheet["coverage"] = {name: measures.ratio(sums[f"inside_{name}"], sums["cases"]) for name in INTERVALS}
    return json_ready(sheet)


def full_sheet(hindcast: Cases) -> Sheet:
    """Return the summary with confidence intervals, breakdowns and finer probability scores, as plain JSON values."""
    sheet = summary(hindcast)
    sheet["confidence_90"] = {
        "correlation": confidence(measures.correlation, hindcast.values, hindcast.observed),
        "rmse": confidence(measures.rmse, hindcast.values, hindcast.observed),
    }
    sheet["by_decade"] = _by_decade(hindcast)
    sheet["by_start_month"] = _by_calendar_month(hindcast, hindcast.inits[:, None])
    sheet["by_target_month"] = _by_calendar_month(hindcast, hindcast.months)
    outlook = hindcast.outlook
    if outlook:
        if outlook.has_events:
            _add_event_scores(sheet, outlook, hindcast.observed_events)
        pooled_quantiles = outlook.quantiles[:, FIRST_YEAR].reshape(-1, len(QUANTILES))
        pooled_observed = hindcast.observed[:, FIRST_YEAR].ravel()
        sheet["coverage_leads_1_12"] = _coverage(pooled_quantiles, pooled_observed)
    return json_ready(sheet)


def by_start_month(hindcast: Cases) -> list[Sheet]:
    """Return the correlation by lead, and the skill horizon, of the hindcasts that start in each month from January.

    Neighbouring months are not pooled. Skill ends at a time of year, such as the northern spring for Niño 3.4 and
    December for the dipole, and pooling would blur that date while adding few independent cases.
    """
    sheets = []
    for calendar_month in range(12):
        starts_then = hindcast.inits % 12 == calendar_month
        correlation = measures.correlation(hindcast.values[starts_then], hindcast.observed[starts_then])
        sheets.append({"correlation": correlation, "horizon": measures.horizon(correlation, USEFUL_CORRELATION)})
    return [json_ready(sheet) for sheet in sheets]


def accuracy(values: Array, observed: Array) -> Sheet:
    """Return the number of cases, the correlation and the RMSE, each [lead], of anomalies [init, lead] in °C."""
    return _accuracy_of(measures.accuracy_sums(values, observed))


def _accuracy_of(sums: Sums) -> Sheet:
    return {"cases": sums["cases"], "correlation": measures.correlation_of(sums), "rmse": measures.rmse_of(sums)}


def confidence(measure: Callable[..., Array], *arrays: Array) -> Sheet:
    """Return the `low` and `high` ends of a measure's 90% interval, from a circular block bootstrap of the inits.

    The measure is called with the arrays, which are [init, ...], and with a `total`. The ends are NaN if there are
    fewer than two blocks of inits, or if the measure is undefined in half of the resamples. See Künsch (1989),
    doi:10.1214/aos/1176347265.
    """
    init_count = len(arrays[0])
    results = measure(*arrays, total=measures.resampled_total(_bootstrap_counts(init_count)))
    is_mostly_defined = np.isfinite(results).mean(axis=0) > 0.5
    has_interval = is_mostly_defined & (init_count >= 2 * BOOTSTRAP_BLOCK)
    results = np.where(has_interval, results, 0)  # NumPy would warn of a column that is all NaN.
    percentiles = np.nanpercentile(results, (5, 95), axis=0)
    low, high = np.where(has_interval, percentiles, np.nan)
    return {"low": low, "high": high}


def _bootstrap_counts(init_count: int) -> Array:
    """Return how often each resample takes each init, as [resample, init]. The seed is fixed, so that scores repeat."""
    block_count = math.ceil(init_count / BOOTSTRAP_BLOCK)
    block_starts = np.random.default_rng(0).integers(init_count, size=(BOOTSTRAP_RESAMPLES, block_count, 1))
    blocks = (block_starts + np.arange(BOOTSTRAP_BLOCK)) % init_count
    resamples = blocks.reshape(BOOTSTRAP_RESAMPLES, -1)[:, :init_count]
    return np.array([np.bincount(rows, minlength=init_count) for rows in resamples], float)


def _coverage(quantiles: Array, observed: Array) -> Sheet:
    """Return the share of observations [case, ...] inside each central interval of quantiles [case, ..., quantile]."""
    sheet = {}
    for name, (low_level, high_level) in INTERVALS.items():
        low = quantiles[..., QUANTILES.index(low_level)]
        high = quantiles[..., QUANTILES.index(high_level)]
        sheet[name] = measures.coverage(low, high, observed)
    return sheet


def _by_decade(hindcast: Cases) -> Sheet:
    """Return the accuracy for each ten years of inits, counted from the year of the first."""
    years = hindcast.inits // 12
    sheet = {}
    for first in range(years[0], years[-1] + 1, 10):
        last = min(first + 9, years[-1])
        in_decade = (first <= years) & (years <= last)
        sheet[f"{first:04d}-{last:04d}"] = _accuracy_of_cases(hindcast, in_decade[:, None])
    return sheet


def _by_calendar_month(hindcast: Cases, months: Array) -> Sheet:
    """Return the accuracy of the cases whose `months` [init, lead or 1] fall in each calendar month, "01" to "12"."""
    return {f"{month + 1:02d}": _accuracy_of_cases(hindcast, months % 12 == month) for month in range(12)}


def _accuracy_of_cases(hindcast: Cases, is_chosen: Array) -> Sheet:
    return accuracy(hindcast.values, np.where(is_chosen, hindcast.observed, np.nan))


def _add_event_scores(sheet: Sheet, outlook: Outlook, observed_events: Array) -> None:
    """Add each event's entropy scores, reliability table and interval of Brier skill to a full sheet."""
    entropy = {}
    reliability = {}
    brier_intervals = {}
    for column, event in enumerate(EVENTS):
        probability = outlook.events[..., column]
        happened = observed_events[..., column]
        entropy[event] = measures.entropy_scores(probability, happened)
        reliability[event] = measures.reliability(probability[:, FIRST_YEAR], happened[:, FIRST_YEAR])
        brier_intervals[event] = confidence(measures.brier_skill, probability, happened)
    sheet["entropy"] = entropy
    sheet["reliability_leads_1_12"] = reliability
    sheet["confidence_90"]["brier_skill"] = brier_intervals
