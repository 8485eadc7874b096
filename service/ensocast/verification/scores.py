"""The score sheets of a hindcast, as plain JSON values. Lists run over leads 0 to 24 unless named otherwise."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ensocast.common.arrays import Array, json_ready
from ensocast.common.terms import EVENTS
from ensocast.verification import measures
from ensocast.verification.hindcasts import Hindcast

Sheet = dict[str, Any]
BLOCK = 24  # months resampled together, since neighbouring forecasts share their errors
RESAMPLES = 400
FIRST_YEAR = slice(1, 13)
INTERVALS = {"90": (0, 4), "50": (1, 3)}  # positions in QUANTILES


def summary(hindcast: Hindcast) -> Sheet:
    """The main scores by lead."""
    sheet = accuracy(hindcast.values, hindcast.observed)
    sheet["horizons"] = _horizons(sheet["correlation"])
    if outlook := hindcast.outlook:
        if outlook.has_events:
            skill = measures.brier_skill(outlook.events, hindcast.observed_events)
            sheet["brier_skill"] = dict(zip(EVENTS, skill.T, strict=True))
        sheet["crps"] = measures.crps(outlook.values, outlook.deviation, outlook.skew, hindcast.observed)
        sheet["coverage"] = {
            name: measures.coverage(outlook.quantiles[..., low], outlook.quantiles[..., high], hindcast.observed)
            for name, (low, high) in INTERVALS.items()
        }
    return json_ready(sheet)


def full_sheet(hindcast: Hindcast) -> Sheet:
    """The summary, with confidence intervals, breakdowns, and the finer probability scores."""
    values, observed, months = hindcast.values, hindcast.observed, hindcast.months
    start, first_year = hindcast.inits[:, None], hindcast.inits[0] // 12
    decade = first_year + (start // 12 - first_year) // 10 * 10

    def within(cases: Array) -> Sheet:
        return accuracy(values, np.where(cases, observed, np.nan))

    sheet = summary(hindcast) | {
        "confidence_90": {
            "correlation": confidence(measures.correlation, values, observed),
            "rmse": confidence(measures.rmse, values, observed),
        },
        "by_decade": {
            f"{year:04d}-{min(year + 9, hindcast.inits[-1] // 12):04d}": within(decade == year)
            for year in np.unique(decade)
        },
        "by_start_month": {f"{month + 1:02d}": within(start % 12 == month) for month in range(12)},
        "by_target_month": {f"{month + 1:02d}": within(months % 12 == month) for month in range(12)},
    }
    if (outlook := hindcast.outlook) and outlook.has_events:
        sheet["entropy"], sheet["reliability_leads_1_12"], sheet["confidence_90"]["brier_skill"] = {}, {}, {}
        for n, event in enumerate(EVENTS):
            odds, happened = outlook.events[..., n], hindcast.observed_events[..., n]
            sheet["entropy"][event] = measures.entropy_scores(odds, happened)
            sheet["reliability_leads_1_12"][event] = measures.reliability(odds[:, FIRST_YEAR], happened[:, FIRST_YEAR])
            sheet["confidence_90"]["brier_skill"][event] = confidence(measures.brier_skill, odds, happened)
    if outlook:
        quantiles = outlook.quantiles[:, FIRST_YEAR].reshape(-1, outlook.quantiles.shape[-1])
        sheet["coverage_leads_1_12"] = {
            name: measures.coverage(quantiles[:, low], quantiles[:, high], observed[:, FIRST_YEAR].ravel())
            for name, (low, high) in INTERVALS.items()
        }
    return json_ready(sheet)


def confidence(measure: Callable[..., Array], *arrays: Array) -> Sheet:
    """The 5th and 95th percentiles of a measure, which takes a `mean`, under a circular block bootstrap of inits."""
    count = len(arrays[0])
    starts = np.random.default_rng(0).integers(count, size=(RESAMPLES, -(-count // BLOCK), 1))
    resamples = (starts + np.arange(BLOCK)).reshape(RESAMPLES, -1)[:, :count] % count
    counts = np.array([np.bincount(rows, minlength=count) for rows in resamples], float)
    results = measure(*arrays, mean=measures.resampled_mean(counts))
    enough = (np.isfinite(results).mean(axis=0) > 0.5) & (count >= 2 * BLOCK)
    low, high = np.where(enough, np.nanpercentile(np.where(enough, results, 0), (5, 95), axis=0), np.nan)
    return {"low": low, "high": high}


def accuracy(values: Array, observed: Array) -> Sheet:
    return {
        "cases": np.isfinite(observed).sum(axis=0),
        "correlation": measures.correlation(values, observed),
        "rmse": measures.rmse(values, observed),
    }


def _horizons(correlations: Array) -> Sheet:
    return {str(level): measures.horizon(correlations, level) for level in (0.6, 0.5)}
