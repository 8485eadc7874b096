"""Score rolling hindcasts on real data: the models are refitted every five years, and forecast the five that follow.

It reads ERSST v5 for 1854 to 2017 and CPC's heat content from the folder in BENCHMARK_DATA, or else ../shared/data.
"""

import os
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import numpy as np
from scipy.signal import detrend

from benchmarks.measure import show
from ensocast.common.months import month_of
from ensocast.common.terms import Hints, Recipe
from ensocast.heat.reading import read_heat
from ensocast.methods.shared.distribution import errors_in_z, stretch
from ensocast.model.bridging import bridge_record
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.sst import wild_cells
from ensocast.sst.grid import part_inside
from ensocast.sst.gridded.files import STARTER, read_files
from ensocast.sst.indices import INDICES, NINO34
from ensocast.sst.regrid import regridded
from ensocast.verification import measures
from ensocast.verification.hindcasts import target_months
from tests.support import needs, real

DATA = Path(os.environ.get("BENCHMARK_DATA", needs.DATA))
LEADS = [3, 6, 9, 12]


def refits(record, first, last, heat=None, **flags):
    """Yield a model for each five years from `first` to `last`, with its forecasts from the inits of those years.

    Unless the `flags` say otherwise, the base period ends before `first`, so that no later month affects any model.
    """
    flags = {"base": (1951, min(first - 1, 1980))} | flags
    for year in range(first, last + 1, 5):
        recipe = Recipe(until=12 * year - 1, **flags)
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


def members(runs, record):
    print("Inits 1975-2017: correlation at leads 3, 6, 9, 12; mean RMSE over leads 1-12, 13-24")
    accuracy("blend", gathered(runs, record))
    for member in ("seasonal", "kaf"):
        accuracy(f"its {member} member", gathered(with_one_member(runs, record, member), record))
    paper_models(runs, record)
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


def paper_models(runs, record):
    """Print the accuracy of the default KAF, the paper's and the LIM, and how often their ranges held."""
    models = {
        "the default KAF": gathered(runs, record, "kaf"),
        "the paper's KAF, with --delays 12": gathered(refits(record, 1975, 2017, delays=12), record, "kaf"),
        "the paper's LIM": gathered(runs, record, "lim"),
    }
    for label, cases in models.items():
        accuracy(label, cases)
        inside_50, inside_90 = inside_ranges(cases)
        show("  inside its 50% range at leads 1-12", inside_50, "%")
        show("  inside its 90% range", inside_90, "%", at_least=85)
    default, paper, _ = (mean_rmse(cases, slice(1, 13)) for cases in models.values())
    show("the default KAF's RMSE over 1-12 below the paper's by", 100 * (1 - default / paper), "%", at_least=5)
    show("RMSE of always saying normal", 1000 * np.nanmean(models["the paper's LIM"]["outcomes"] ** 2) ** 0.5, "m°C")


def inside_ranges(cases):
    """Return the percentages of outcomes inside the 50% and the 90% range, at leads 1 to 12."""
    quantiles = cases["quantiles"]
    return [
        100 * measures.coverage(quantiles[..., low], quantiles[..., high], cases["outcomes"])[1:13].mean()
        for low, high in ((1, 3), (0, 4))
    ]


def paper_experiment(record):
    """Print why the LIM's ranges hold too seldom in the paper's experiment, and KAF's forecasts of the 2015/16 peak."""
    print("Trained on 1870-1997, inits 1998-2017, leads 1-12")
    recipe = Recipe(since=month_of(1870, 1), until=month_of(1997, 12), base=(1981, 2010), delays=12)
    model, _ = fit_model(record, recipe)
    cases = gathered([(model, run_model(model, record, recipe.until + 1, record.last))], record, "lim")
    errors = (cases["values"] - cases["outcomes"])[:, 1:13]
    row(
        "the LIM's mean error; RMSE; stated deviation",
        [np.nanmean(errors), np.nanmean(errors**2) ** 0.5, np.mean(cases["deviation"][:, 1:13] ** 2) ** 0.5],
    )
    row("percent inside its 50% and 90% ranges", inside_ranges(cases))
    bias = np.nanmean(cases["values"] - cases["outcomes"], axis=0)
    row("the same with the mean error taken out", inside_ranges(cases | {"outcomes": cases["outcomes"] + bias}))

    papers_flags = {"bandwidth": 1, "basis_size": 400}
    for label, flags in (("the paper's KAF", papers_flags), ("the default KAF", {"delays": None})):
        model, _ = fit_model(record, replace(recipe, until=month_of(2014, 12), **flags))
        paths = run_model(model, record, month_of(2015, 5), month_of(2015, 7)).paths["kaf"][..., 0]
        row(f"Nov-Jan 2015/16 from May, June, July by {label}", [paths[n, 6 - n : 9 - n].mean() for n in range(3)])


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


def calibration(label, runs, record, index="nino34"):
    """Print how the blend's stated standard deviation compares with its real error, for several kinds of forecast."""
    cases = gathered(runs, record, index=index)
    print(f"Inits {cases['inits'][0] // 12}-{cases['inits'][-1] // 12}, leads 1-12, {label}")
    months = target_months(cases["inits"])[:, 1:13]
    values = cases["values"][:, 1:13]
    outcomes = cases["outcomes"][:, 1:13]
    deviation = cases["deviation"][:, 1:13]
    skew = cases["skew"]

    stated = stretch(values, skew) / skew * np.sqrt(np.expm1((skew * deviation) ** 2))  # that of a log-normal, in °C
    standardised = -errors_in_z(values, outcomes, skew) / deviation + skew * deviation / 2
    is_outside_98 = np.abs(standardised) > NormalDist().inv_cdf(0.99)
    is_autumn = np.isin(cases["inits"] % 12, (8, 9, 10))[:, None]
    kinds = {"all": True, "below -0.6": values < -0.6, "above +1.2": values > 1.2, "September-November": is_autumn}
    for kind, is_of_kind in kinds.items():
        chosen = is_of_kind & np.isfinite(outcomes)
        ratio = np.sqrt(np.mean(stated[chosen] ** 2)) / measures.rmse(values[chosen], outcomes[chosen])
        enso_years = np.unique((months[chosen] - 5) // 12)  # each from June to May, so that it holds one winter's peak
        verdict = "met" if 0.95 <= ratio <= 1.25 else "MISSED"
        print(f"  {kind}: {chosen.sum()} forecasts for {len(enso_years)} years from June to May")
        print(f"    stated deviation over RMSE {ratio:.3f}, target 0.95 to 1.25: {verdict}")
        limit = 2.5 if kind == "below -0.6" else None
        show("  outside the 98% range", 100 * is_outside_98[chosen].mean(), "%", at_most=limit)
    show("CRPS", 1000 * measures.crps(values, deviation, skew, outcomes).mean(), "m°C")
    in_event = np.nan_to_num(cases["happened"][:, 0])
    print("  El Niño and La Niña events:", *(np.diff(in_event, axis=0, prepend=0) > 0).sum(axis=0))


def own_hindcasts(record):
    """Print what one training on the whole record says of its maps."""
    print("One training on 1854-2017, and its own hindcasts from 1980 on: leads 3, 6, 9, 12, 24")
    model, _ = fit_model(record, Recipe())
    for label, correlation in {"with": model.maps.correlation, "without": model.maps.correlation_detrended}.items():
        row(f"mean correlation of map cells {label} the trend", correlation[[*LEADS, 24]].mean(axis=1))
        row("  share of cells at 0.5 or more", (correlation[[*LEADS, 24]] >= 0.5).mean(axis=1))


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
    forecasts = np.vstack(forecasts)
    outcomes = np.vstack(outcomes)
    row("mean over cells, 20S-20N", np.nanmean(measures.correlation(forecasts, outcomes), axis=1))
    detrended = measures.correlation(detrend(forecasts, axis=0), detrend(outcomes, axis=0))
    row("the same without the trend", np.nanmean(detrended, axis=1))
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
    record = wild_cells.blank(read_files(paths, Hints()))
    heat = read_heat(DATA / "cpc" / "heat_content_index.txt")
    runs = list(refits(record, 1975, 2017))
    members(runs, record)
    paper_experiment(record)
    heat_content(record, heat)
    calibration("base period 1951-1974", runs, record)
    runs = list(refits(record, 1975, 2017, base=None))
    calibration("the default base period", runs, record)
    calibration("the relative index", runs, record, "relative_nino34")
    calibration("with heat content", refits(record, 1975, 2017, heat, base=None), record)
    own_hindcasts(record)
    runs = list(refits(record, 1983, 2016))
    for part in (tails, other_indices, maps):
        part(runs, record)
    bridge(record)
