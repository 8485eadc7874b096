"""Score the impact outlooks in rolling hindcasts on real rain, and time an uncached request for 100 series.

The forecast model is refitted every five years, and each region's link to Niño 3.4 every year, on earlier data alone.
Besides ERSST, it reads GPCC's rain by country from the folder in BENCHMARK_DATA, or else ../shared/data.
"""

import itertools
import time

import numpy as np

from benchmarks.measure import show
from benchmarks.skill import DATA, refits
from ensocast.common.seasons import parse_season
from ensocast.common.terms import Hints
from ensocast.impacts.outlook import Nino34History, past_cases, ranked_probability_skill
from ensocast.operations import impacts
from ensocast.operations.train import Plan, train
from ensocast.series.reading import read_table
from ensocast.settings import Settings
from ensocast.sst import wild_cells
from ensocast.sst.gridded.files import read_files
from ensocast.store.home import Home
from ensocast.store.inputs.impact_series import OwnSeries
from scripts.fit_impact_regions import REGIONS
from tests.support import real
from tests.support.processes import service

RAIN = DATA / "rain" / "GPCC_country_precip_monthly_1900-2019.nc"
FIRST_YEAR = 1980
TARGET_REGIONS = ("Philippines", "Colombia", "Indonesia", "Zimbabwe", "Ethiopia", "Australia", "Kenya", "Argentina")
CHANCE_BINS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1)


def main(folder):
    path = folder / "sst.mnmean.nc"
    real.whole_ersst(DATA).to_netcdf(path)
    skill(wild_cells.blank(read_files([path], Hints())))
    speed(folder / "home", path)


def rolling_hindcasts(record):
    """Return each five years' forecasts of Niño 3.4, with the observed index on the same model's base period."""
    runs = []
    for model, forecasts in refits(record, FIRST_YEAR - 5, 2017):
        observed = model.observed(record)["nino34"]
        by_month = dict(zip(observed.months.tolist(), observed.values.tolist(), strict=True))
        runs.append((forecasts.distribution("blend", "nino34"), Nino34History(by_month, record.product)))
    return runs


def cases_of(values, season, runs):
    cases = (case for hindcasts, history in runs for case in past_cases(values, season, hindcasts, history))
    return [case for case in cases if case.year >= FIRST_YEAR]


def skill(record):
    runs = rolling_hindcasts(record)
    cases = {}
    for name, country_code, season_text in REGIONS:
        season = parse_season(season_text)
        rain = season.means(read_table(RAIN, where={"iso": country_code}).values)
        cases[name] = cases_of(rain, season, runs)
        label = f"{name}, {season_text}, {cases[name][0].year}-{cases[name][-1].year}"
        show(label, ranked_probability_skill(cases[name]), "")
    scores = {name: ranked_probability_skill(own_cases) for name, own_cases in cases.items()}
    show("mean of all regions", np.mean(list(scores.values())), "")
    show("mean of the eight target regions", np.mean([scores[name] for name in TARGET_REGIONS]), "", at_least=0.2)

    random = np.random.default_rng(0)
    noise_scores = []
    for _, _, season_text in 3 * REGIONS:
        noise = dict(zip(range(1950, 2020), random.normal(size=70), strict=True))
        noise_scores.append(ranked_probability_skill(cases_of(noise, parse_season(season_text), runs)))
    show(f"mean of {len(noise_scores)} series of pure noise", np.mean(noise_scores), "", at_least=-0.03)
    show("their standard deviation", np.std(noise_scores), "")
    reliability(list(itertools.chain(*cases.values())))


def reliability(cases):
    """Print how often the dry and the wet third came, for each range of their stated chance."""
    stated = np.array([[case.outlook.chances[0], case.outlook.chances[2]] for case in cases])
    came = np.array([[case.outcome == 0, case.outcome == 2] for case in cases])
    print("  Stated chance of a dry or a wet season: cases, their mean chance, and how often it came")
    for low, high in itertools.pairwise(CHANCE_BINS):
        chosen = (low <= stated) & (stated < high)
        print(f"  {low:4.0%} to {high:4.0%}{chosen.sum():7d}{stated[chosen].mean():7.0%}{came[chosen].mean():7.0%}")


def speed(folder, sst_file):
    random = np.random.default_rng(0)
    with Home(Settings(home=folder, database_url=None)) as home:
        train(home, [sst_file], Hints(), Plan())
        for number in range(100):
            season = parse_season(f"{number % 12 + 1}-{(number + number // 12) % 12 + 1}")
            values = dict(zip(range(1900, 2018), random.gamma(4, size=118).tolist(), strict=True))
            impacts.add(home, OwnSeries(f"Series {number}", "mm", season, is_yearly=False, values=values))
        with service(folder, scheduler=False) as client:
            times = []
            for _ in range(21):
                impacts.add(home, OwnSeries("Series 0", "mm", season, False, values))  # A write empties the cache.
                time.sleep(1)
                start = time.perf_counter()
                client.get("/v1/forecasts/latest/impacts").raise_for_status()
                times.append(time.perf_counter() - start)
    show("an uncached /impacts with 100 series, each in its own season", 1000 * np.median(times), "ms", at_most=100)
