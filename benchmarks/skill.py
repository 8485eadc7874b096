"""Rolling hindcasts on real data: everything is refitted every five years, and forecasts the five that follow.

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
    """Each model, and its forecasts from the inits of its five years."""
    for year in range(first, last + 1, 5):
        recipe = Recipe(until=12 * year - 1, base=(1951, min(first - 1, 1980)), blend_since=blend_since)
        model, _ = fit_model(record, recipe, heat)
        yield model, run_model(model, record, 12 * year, month_of(min(year + 4, last), 12), heat)


def gathered(runs, record, name="blend", index="nino34"):
    """The arrays of their outlooks end to end, with the outcomes."""
    parts = []
    for model, forecasts in runs:
        outlook, observed = (
            forecasts.distribution(name, index).outlook(INDICES[index].phases),
            model.observed(record)[index],
        )
        months = target_months(outlook.inits)
        parts.append(vars(outlook) | {"outcomes": observed.at(months), "happened": observed.events_at(months)})
    return {
        key: value if key == "skew" else np.concatenate([part[key] for part in parts])
        for key, value in parts[0].items()
    }


def row(label, values):
    print(f"  {label:<52}", *(f"{value:7.3f}" for value in values), flush=True)


def accuracy(label, cases):
    pair = cases["values"], cases["outcomes"]
    rmse = measures.rmse(*pair)
    row(label, [*measures.correlation(*pair)[LEADS], rmse[1:13].mean(), rmse[13:].mean()])
    return rmse


def members(record):
    print("Inits 1975-2017: correlation at leads 3, 6, 9, 12; mean RMSE over leads 1-12, 13-24")
    runs = list(refits(record, 1975, 2017))
    accuracy("blend", gathered(runs, record))
    for member in ("seasonal", "kaf"):
        alone = [(replace(m, blend=replace(m.blend, weights={member: np.ones(30)})), f.inits) for m, f in runs]
        accuracy(f"its {member} member", gathered([(m, run_model(m, record, i[0], i[-1])) for m, i in alone], record))
    for name in ("kaf", "lim"):
        accuracy(f"the paper's {name}", gathered(runs, record, name))
    from_1950 = record.between(month_of(1950, 1), record.last)
    cut_runs = list(refits(from_1950, 1975, 2017))
    accuracy("blend, on the record cut to 1950 onward", gathered(cut_runs, from_1950))
    for year, first_run in ((1975, 0), (1980, 1)):  # only the first fit reaches back before 1950, for its 30 years
        whole, cut = gathered(runs[first_run:], record), gathered(cut_runs[first_run:], from_1950)
        whole_rmse, cut_rmse = (measures.rmse(c["values"], c["outcomes"])[1:13].mean() for c in (whole, cut))
        show(f"RMSE over 1-12 above the cut record's, from {year}", 100 * (whole_rmse / cut_rmse - 1), "%", at_most=1)
    accuracy("blend, with --blend-since 1854-01", gathered(refits(record, 1975, 2017, blend_since=0), record))
    show("least weight of its KAF at lead 12", min(m.blend.weights["kaf"][12] for m, _ in runs), "", at_least=0.2)


def heat_content(record, heat):
    print("Inits 1992-2016, with and without heat content: the same columns")
    without, with_it = (gathered(refits(record, 1992, 2016, given), record) for given in (None, heat))
    accuracy("SST alone", without)
    accuracy("with heat", with_it)
    for label, months, target in (("all inits", range(12), 2), ("March to June", range(2, 6), 5)):
        chosen = np.isin(without["inits"] % 12, months)
        before, after = (
            measures.rmse(c["values"][chosen], c["outcomes"][chosen])[1:10].mean() for c in (without, with_it)
        )
        show(
            f"RMSE over 1-9 lower by, {label} ({before:.3f}, {after:.3f})",
            100 * (1 - after / before),
            "%",
            at_least=target,
        )


def tails(runs, record):
    print("Inits 1983-2016, leads 3-12: outcomes below the 90% interval, above it, and inside the 50% one")
    cases = gathered(runs, record)
    values, quantiles, outcomes = (cases[key][:, 3:13] for key in ("values", "quantiles", "outcomes"))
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
        values, outcomes, quantiles = cases["values"], cases["outcomes"], cases["quantiles"]
        ratio = measures.rmse(values, outcomes)[3:13] / measures.rmse(outcomes[:, :1], outcomes)[3:13]
        covered = measures.coverage(quantiles[..., 0], quantiles[..., 4], outcomes)[1:13]
        row(index, [*measures.correlation(values, outcomes)[LEADS], ratio.max(), covered.mean()])
    for month, name in ((5, "June"), (6, "July")):
        chosen, autumn = cases["inits"] % 12 == month, slice(8 - month, 11 - month)
        came = outcomes[chosen, autumn].mean(axis=1)
        said = (values[chosen, autumn].mean(axis=1), outcomes[chosen, 0])
        row(f"September-November dipole from {name}; persistence", [measures.correlation(each, came) for each in said])


def maps(runs, record):
    forecasts, outcomes, misses = [], [], []
    for model, run in runs:
        cells, start = model.maps.cells, run.map_start(model.maps)
        tropics, months = np.abs(record.grid.lat[cells]) <= 20, run.inits[:, None] + LEADS
        fields = np.stack([model.maps.model.at_lead(run.drivers, start, lead) for lead in range(25)], axis=1)
        came = record.fields[:, cells][months - record.first] - model.base_normal[:, cells][months % 12]
        forecasts.append(fields[:, LEADS][..., tropics])
        outcomes.append(came[..., tropics])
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
    for depth in (1, 2, 3):
        carried = [
            bridge_record(starter.between(0, init - depth), other.between(0, init), model.ocean) for init in inits
        ]
        paths = np.array(
            [run_model(model, c.record, c.record.last, c.record.last).paths["blend"][0, :10, 0] for c in carried]
        )
        ours, best, older = (
            measures.rmse(p, outcomes) for p in (paths, true[3:, :10], true[3 - depth : -depth, depth:][:, :10])
        )
        stated = np.mean([c.errors[c.record.last][0] for c in carried])
        targets = ({"at_most": 110}, {"at_least": 75}) if depth == 1 else ({}, {})
        show(f"{depth} bridged: RMSE at lead 0 (stated: {1000 * stated:.0f})", 1000 * ours[0], "m°C", **targets[0])
        show(
            "  gap closed over leads 1-9", 100 * (older - ours)[1:].sum() / (older - best)[1:].sum(), "%", **targets[1]
        )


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
