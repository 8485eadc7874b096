"""What each member of the blend is worth: `python -m benchmarks.members FILE`, on a real record.

Everything is refitted every five years, from 25 years into the record, and forecasts the five years that follow.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from ensocast.common.months import format_span
from ensocast.common.terms import Hints, Recipe
from ensocast.methods.blend import MEMBERS
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.sst.files import read_files
from ensocast.verification import measures
from ensocast.verification.hindcasts import target_months

MIXES = {
    "blend": MEMBERS,
    "without kaf": ("seasonal", "ridge"),
    "without ridge": ("seasonal", "kaf"),
    "seasonal alone": ("seasonal",),
}

record = read_files([Path(sys.argv[1])], Hints())
base, origins = (record.first // 12 + 1, record.first // 12 + 24), range(record.first + 300, record.last, 60)
forecasts, observed = defaultdict(list), []
for origin in origins:
    model, _ = fit_model(record, Recipe(until=origin - 1, base=base))
    for name, members in MIXES.items():
        weights = model.blend.weights * np.isin(MEMBERS, members)
        mixed = replace(model, blend=replace(model.blend, weights=weights / weights.sum(axis=1)[:, None]))
        outlooks = run_model(mixed, record, origin, min(origin + 59, record.last)).outlooks()
        forecasts[name].append(outlooks["blend", "nino34"].values)
    for name in ("kaf", "lim"):
        forecasts[name].append(outlooks[name, "nino34"].values)
    observed.append(model.observed(record)["nino34"].at(target_months(outlooks["kaf", "nino34"].inits)))

print(f"Inits {format_span(origins[0], record.last)}: correlation at leads 3, 6, 9, 12, 18; mean RMSE over 1-12, 13-24")
for name, values in forecasts.items():
    pair = np.vstack(values), np.vstack(observed)
    rmse, correlations = measures.rmse(*pair), measures.correlation(*pair)[[3, 6, 9, 12, 18]]
    print(f"{name:<16}", *(f"{value:.3f}" for value in (*correlations, rmse[1:13].mean(), rmse[13:].mean())))
