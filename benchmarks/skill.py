"""Score rolling hindcasts on real data: the models are refitted every five years, and forecast the five that follow.

It reads ERSST v5 for 1854 to 2017 and CPC's heat content from the folder in BENCHMARK_DATA, or else ../shared/data.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import show
from ensocast.common.months import month_of
from ensocast.common.terms import Hints, Recipe
from ensocast.model.bridging import bridge_record
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.sst.grid import part_inside
from ensocast.sst.gridded.files import STARTER, read_files
from ensocast.sst.indices import INDICES, NINO34
from ensocast.sst.regrid import regridded
from ensocast.sst.tables.heat_content import read_heat
from ensocast.verification import measures
from ensocast.verification.hindcasts import target_months
from tests.support import needs, real

DATA = Path(os.environ.get("BENCHMARK_DATA", needs.DATA))
LEADS = [3, 6, 9, 12]


def refits(record, first, last, heat=None, blend_since=None):
    """Yield a model for each five years from `first` to `last`, with its forecasts from the inits of those years."""
    for year in range(first, last + 1, 5):
        recipe = Recipe(until=12 * year - 1, base=(1951, min(first - 1, 1980)), blend_since=blend_since)
        model, _ = fit_model(record, recipe, heat)
        yield model, run_model(model, record, 12 * year, month_of(min(year + 4, last), 12), heat)


def gathered(runs, record, name="blend", index="nino34"):
    """Join the arrays of the runs' outlooks end to end, with the `outcomes` and the events that `happened`."""
    parts = []
    for model, forecasts in runs:
        outlook = forecasts.distribution(name, index).outlook(INDICES[index].phases)
        observed = model.observed(record)[index]
        months = target_months(outlook.inits)
        parts.append(vars(outlook) | {"outcomes": observed.at(months), "happened": observed.events_at(months)})
    return {
        key: value if key == "skew" else np.concatenate([part[key] for part in parts])
        for key, value in parts[0].items()
    }


def row(label, values):
    print(f"  {label:<52}", *(f"{value:7.3f}" for value in values), flush=True)


def accuracy(label, cases):
    """Print the correlation at LEADS, and the mean RMSE over each of the two years."""
    correlation = measures.correlation(cases["values"], cases["outcomes"])
    row(label, [*correlation[LEADS], mean_rmse(cases, slice(1, 13)), mean_rmse(cases, slice(13, None))])


def mean_rmse(cases, leads, inits=slice(None)):
    return measures.rmse(cases["values"][inits], cases["outcomes"][inits])[leads].mean()


def with_one_member(runs, record, member):
    """Yield the runs again, with all of the blend's weight on one member."""
    for model, forecasts in runs:
        alone = replace(model, blend=replace(model.blend, weights={member: np.ones(30)}))
        yield alone, run_model(alone, record, forecasts.inits[0], forecasts.inits[-1])


def members(record):
    print("Inits 1975-2017: correlation at leads 3, 6, 9, 12; mean RMSE over leads 1-12, 13-24")
    runs = list(refits(record, 1975, 2017))
    accuracy("blend", gathered(runs, record))
    for member in ("seasonal", "kaf"):
        accuracy(f"its {member} member", gathered(with_one_member(runs, record, member), record))
    for name in ("kaf", "lim"):
        accuracy(f"the paper's {name}", gathered(runs, record, name))
    from_1950 = record.between(month_of(1950, 1), record.last)
    cut_runs = list(refits(from_1950, 1975, 2017))
    accuracy("blend, on the record cut to 1950 onward", gathered(cut_runs, from_1950))
    for year, first_run in ((1975, 0), (1980, 1)):  # only the first fit reaches back before 1950, for its 30 years
        whole = gathered(runs[first_run:], record)
        cut = gathered(cut_runs[first_run:], from_1950)
        whole_rmse = mean_rmse(whole, slice(1, 13))
        cut_rmse = mean_rmse(cut, slice(1, 13))
        show(f"RMSE over 1-12 above the cut record's, from {year}", 100 * (whole_rmse / cut_rmse - 1), "%", at_most=1)
    accuracy("blend, with --blend-since 1854-01", gathered(refits(record, 1975, 2017, blend_since=0), record))
    show("least weight of its KAF at lead 12", min(m.blend.weights["kaf"][12] for m, _ in runs), "", at_least=0.2)


def heat_content(record, heat):
    print("Inits 1992-2016, with and without heat content: the same columns")
    without = gathered(refits(record, 1992, 2016), record)
    with_it = gathered(refits(record, 1992, 2016, heat), record)
    accuracy("SST alone", without)
    accuracy("with heat", with_it)
    for label, months, target in (("all inits", range(12), 2), ("March to June", range(2, 6), 5)):
        chosen = np.isin(without["inits"] % 12, months)
        before = mean_rmse(without, slice(1, 10), chosen)
        after = mean_rmse(with_it, slice(1, 10), chosen)
        show(
            f"RMSE over 1-9 lower by, {label} ({before:.3f}, {after:.3f})",
            100 * (1 - after / before),
            "%",
            at_least=target,
        )


def tails(runs, record):
    print("Inits 1983-2016, leads 3-12: outcomes below the 90% interval, above it, and inside the 50% one")
    cases = gathered(runs, record)
    values = cases["values"][:, 3:13]
    quantiles = cases["quantiles"][:, 3:13]
    outcomes = cases["outcomes"][:, 3:13]
    beyond = outcomes[..., None] > quantiles
    for label, chosen in {
        "below -0.4": values < -0.4,
        "between": abs(values) <= 0.4,
        "above +0.4": values > 0.4,
    }.items():
        shares = beyond[chosen].mean(axis=0)
        row(f"forecast {label}", [1 - shares[0], shares[4], shares[1] - shares[3]])
    crps = measures.crps(cases["values"], cases["deviation"], cases["skew"], cases["outcomes"])[3:13].mean()
    show("CRPS", 1000 * crps, "m°C")
    skill = measures.brier_skill(cases["events"], cases["happened"])
    for n, event in enumerate(("El Niño", "La Niña")):
        row(f"Brier skill for {event} at 3, 6, 9, 12, 18, 24", skill[[*LEADS, 18, 24], n])


def other_indices(runs, record):
    print(
        "Inits 1983-2016: correlation at 3, 6, 9, 12; the worst RMSE over persistence's at 3-12; 90% coverage at 1-12"
    )
    for index in ("nino12", "nino3", "nino4", "dmi"):
        cases = gathered(runs, record, index=index)
        values = cases["values"]
        outcomes = cases["outcomes"]
        quantiles = cases["quantiles"]
        ratio = measures.rmse(values, outcomes)[3:13] / measures.rmse(outcomes[:, :1], outcomes)[3:13]
        covered = measures.coverage(quantiles[..., 0], quantiles[..., 4], outcomes)[1:13]
        row(index, [*measures.correlation(values, outcomes)[LEADS], ratio.max(), covered.mean()])
    for month, name in ((5, "June"), (6, "July")):
        chosen = cases["inits"] % 12 == month
        autumn = slice(8 - month, 11 - month)
        observed = outcomes[chosen, autumn].mean(axis=1)
        forecast_and_persistence = (values[chosen, autumn].mean(axis=1), outcomes[chosen, 0])
        correlations = [measures.correlation(each, observed) for each in forecast_and_persistence]
        row(f"September-November dipole from {name}; persistence", correlations)


def maps(runs, record):
    forecasts = []
    outcomes = []
    misses = []
    for model, run in runs:
        cells = model.maps.cells
        start = run.map_start(model.maps)
        tropics = np.abs(record.grid.lat[cells]) <= 20
        months = run.inits[:, None] + LEADS
        fields = np.stack([model.maps.model.at_lead(run.drivers, start, lead) for lead in range(25)], axis=1)
        observed = record.fields[:, cells][months - record.first] - model.base_normal[:, cells][months % 12]
        forecasts.append(fields[:, LEADS][..., tropics])
        outcomes.append(observed[..., tropics])
        box = (part_inside(record.grid, NINO34) * record.grid.area)[cells]
        misses.append(fields @ box / box.sum() - run.paths["blend"][:, :25, 0])
    row("mean over cells, 20S-20N", np.nanmean(measures.correlation(np.vstack(forecasts), np.vstack(outcomes)), axis=1))
    show("the map's Niño 3.4 less the index, RMS", 1000 * np.sqrt(np.mean(np.vstack(misses) ** 2)), "m°C", at_most=100)


def bridge(record):
    print("The starter trained to 2010, bridged with ERSST from 2011-03 on")
    starter = read_files([STARTER], Hints())
    model, _ = fit_model(starter, Recipe(until=month_of(2010, 12)))
    other = regridded(record.between(starter.first, record.last), starter.grid, model.ocean.sea)
    inits = np.arange(month_of(2011, 3), record.last + 1)
    outcomes = model.observed(starter)["nino34"].at(inits[:, None] + np.arange(10))
    true = run_model(model, starter, inits[0] - 3, inits[-1]).paths["blend"][..., 0]
    best_rmse = measures.rmse(true[3:, :10], outcomes)
    for depth in (1, 2, 3):
        paths = []
        stated_errors = []
        for init in inits.tolist():
            bridged = bridge_record(starter.between(0, init - depth), other.between(0, init), model.ocean)
            paths.append(run_model(model, bridged.record, init, init).paths["blend"][0, :10, 0])
            stated_errors.append(bridged.errors[init][0])
        bridged_rmse = measures.rmse(np.array(paths), outcomes)
        older_rmse = measures.rmse(true[3 - depth : -depth, depth : depth + 10], outcomes)
        gap_closed = (older_rmse - bridged_rmse)[1:].sum() / (older_rmse - best_rmse)[1:].sum()

        label = f"{depth} bridged: RMSE at lead 0 (stated: {1000 * np.mean(stated_errors):.0f})"
        show(label, 1000 * bridged_rmse[0], "m°C", at_most=110 if depth == 1 else None)
        show("  gap closed over leads 1-9", 100 * gap_closed, "%", at_least=75 if depth == 1 else None)


def main(_folder):
    paths = [DATA / real.EARLY, DATA / real.LATE]
    if not all(path.exists() for path in paths):
        print(f"  Skipped: there is no ERSST in {DATA}")
        return
    record = read_files(paths, Hints())
    members(record)
    heat_content(record, read_heat(DATA / "cpc" / "heat_content_index.txt"))
    runs = list(refits(record, 1983, 2016))
    for part in (tails, other_indices, maps):
        part(runs, record)
    bridge(record)
