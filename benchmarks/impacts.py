"""Score the impact outlooks in rolling hindcasts on real rain, and time the reader and a network of stations.

The forecast model is refitted every five years, and each region's link to Niño 3.4 every year, on earlier data alone.
Besides ERSST, it reads GPCC's rain by country from the folder in BENCHMARK_DATA, or else ../shared/data.
"""

import itertools
import time
import tracemalloc

import numpy as np
import pandas as pd

from benchmarks.measure import show
from benchmarks.skill import DATA, refits
from ensocast.common.seasons import parse_season
from ensocast.common.terms import Hints
from ensocast.impacts.backtest import MONTHS_AHEAD, PastForecasts, ranked_probability_scores, skill_of
from ensocast.impacts.outlook import Nino34History
from ensocast.impacts.own_series import OwnSeries
from ensocast.operations import impacts
from ensocast.series.entries import Request
from ensocast.series.reading import read_table
from ensocast.settings import Settings
from ensocast.sst import wild_cells
from ensocast.sst.gridded.files import read_files
from ensocast.store.home import Home
from scripts.fit_impact_regions import REGIONS, rain_of
from tests.support import real
from tests.support.processes import run, service

RAIN = DATA / "rain" / "GPCC_country_precip_monthly_1900-2019.nc"
INDIA = DATA / "rain" / "Sub_Division_IMD_2017.csv"
NINO34 = DATA / "indices" / "nino34_sst_ersst_cpc.csv"
FIRST_YEAR = 1980
TARGET_REGIONS = ("Philippines", "Colombia", "Indonesia", "Zimbabwe", "Ethiopia", "Australia", "Kenya", "Argentina")
CHANCE_BINS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1)


def main(folder):
    skill(rolling_hindcasts(whole_record(folder)))
    reading_speed(folder)
    network_speed(folder)


def whole_record(folder):
    real.whole_ersst(DATA).to_netcdf(folder / "sst.mnmean.nc")
    return wild_cells.blank(read_files([folder / "sst.mnmean.nc"], Hints()))


def rolling_hindcasts(record):
    """Return each five years' forecasts of Niño 3.4, with the observed index on the same model's base period."""
    runs = []
    for model, forecasts in refits(record, FIRST_YEAR - 5, 2017):
        observed = model.observed(record)["nino34"]
        by_month = dict(zip(observed.months.tolist(), observed.values.tolist(), strict=True))
        runs.append((forecasts.distribution("blend", "nino34"), Nino34History(by_month, record.product)))
    return runs


def cases_of(network, runs, months_ahead=MONTHS_AHEAD):
    """Return the scored seasons of each series, by its name."""
    pasts = [PastForecasts(hindcasts, history, months_ahead) for hindcasts, history in runs]
    return {
        series.name: [case for past in pasts for case in past.cases(series) if case.year >= FIRST_YEAR]
        for series in network
    }


def cases_of_regions(runs):
    return cases_of([rain_of(RAIN, *region) for region in REGIONS], runs)


def past_skill(cases):
    return skill_of(ranked_probability_scores(cases))


def skill(runs):
    cases = cases_of_regions(runs)
    scores = {name: past_skill(own).score for name, own in cases.items()}
    for name, own in cases.items():
        show(f"{name}, {own[0].year}-{own[-1].year}", scores[name], "")
    show("mean of all regions", np.mean(list(scores.values())), "")
    show("mean of the eight target regions", np.mean([scores[name] for name in TARGET_REGIONS]), "", at_least=0.2)
    reliability(list(itertools.chain(*cases.values())))
    coverage("the regions", cases)

    random = np.random.default_rng(0)
    noise = [
        OwnSeries(str(n), "", "", parse_season(season), True, 1950, random.normal(size=(70, 1)))
        for n, (_, _, season) in enumerate(3 * REGIONS)
    ]
    noise_scores = [past_skill(own).score for own in cases_of(noise, runs).values()]
    show(f"mean of {len(noise_scores)} series of pure noise", np.mean(noise_scores), "", at_least=-0.03)
    show("their standard deviation", np.std(noise_scores), "")

    monsoons = impacts.read(impacts.Order("India", INDIA, ["Jun-Sep"], each="SUBDIVISION", is_total=True)).network
    for months_known, months_ahead in enumerate((3, 1, 0, -1)):
        cases = cases_of(monsoons, runs, months_ahead)
        label = f"India's subdivisions, Jun-Sep, {months_known} months known"
        show(f"{label}: mean skill", np.mean([past_skill(own).score for own in cases.values()]), "")
        coverage(label, cases)


def coverage(label, cases_by_name):
    cases = list(itertools.chain(*cases_by_name.values()))
    quantiles = np.array([case.outlook.amounts.quantiles for case in cases])
    amounts = np.array([case.amount for case in cases])
    for name, low, high in (("50%", 1, 3), ("90%", 0, 4)):
        inside = np.mean((quantiles[:, low] <= amounts) & (amounts <= quantiles[:, high]))
        show(f"{label}: inside the {name} range, of {len(cases)}", inside, "", at_least=0.85 if name == "90%" else None)


def reliability(cases):
    """Print how often the dry and the wet third came, for each range of their stated chance."""
    stated = np.array([[case.outlook.chances[0], case.outlook.chances[2]] for case in cases])
    came = np.array([[case.outcome == 0, case.outcome == 2] for case in cases])
    print("  Stated chance of a dry or a wet season: cases, their mean chance, and how often it came")
    for low, high in itertools.pairwise(CHANCE_BINS):
        chosen = (low <= stated) & (stated < high)
        print(f"  {low:4.0%} to {high:4.0%}{chosen.sum():7d}{stated[chosen].mean():7.0%}{came[chosen].mean():7.0%}")


def reading_speed(folder):
    """Read a century of daily values, and ten times as many."""
    costs = []
    for years in (100, 1000):
        days = np.arange("1001-01-01", f"{1001 + years}-01-01", dtype="datetime64[D]")
        rain = np.random.default_rng(0).gamma(0.5, 8, len(days))
        (path := folder / "daily.csv").write_text("date,rain\n" + "".join(map("{},{:.1f}\n".format, days, rain)))
        start = time.perf_counter()
        read_table(path, Request(daily="sum"))
        duration = time.perf_counter() - start
        tracemalloc.start()
        read_table(path, Request(daily="sum"))
        costs.append((duration, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    show("reading a century of daily values", costs[0][0], "s", at_most=2)
    for name, century, millennium in zip(("time", "memory"), *costs, strict=True):
        show(f"ten centuries: {name}", millennium / century, "×", at_most=15)


def network_speed(folder):
    home = folder / "home"
    run(home, "train", folder / "sst.mnmean.nc")
    months = pd.period_range("1958-01", "2017-12", freq="M", name="month")
    rain = np.random.default_rng(0).gamma(4, 30, (len(months), 1000)).round(1)
    stations = pd.DataFrame(rain, months).add_prefix("Station ").rename_axis(columns="station")
    stations.to_csv(folder / "wide.csv")
    stations.unstack().rename("rain").to_csv(folder / "long.csv")
    for file, flags in (("long.csv", ["--each", "station"]), ("wide.csv", ["--each-column"])):
        start = time.perf_counter()
        run(home, "impacts", "add", "Network", folder / file, "--season", "Nov-Feb", *flags)
        show(f"adding 1,000 stations of 60 years from {file}", time.perf_counter() - start, "s", at_most=20)

    with Home(Settings(home=home, database_url=None)) as store, service(home, scheduler=False) as client:
        times = []
        for _ in range(11):
            with store.write():  # A write empties the cache.
                pass
            time.sleep(0.2)
            start = time.perf_counter()
            client.get("/v1/forecasts/latest/impacts").raise_for_status()
            times.append(time.perf_counter() - start)
    show("an uncached /impacts with 1,000 stations, in a season under way", 1000 * np.median(times), "ms", at_most=400)
