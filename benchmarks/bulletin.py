"""Check what a bulletin says on real data: the events against NOAA's, the watches, and the joint scenarios.

It trains once on all of ERSST with the default flags, and then asks the service, as a user would.
"""

import io
import itertools
import time

import numpy as np
import pandas as pd

from benchmarks.measure import show
from benchmarks.skill import DATA
from ensocast.common.months import parse_month
from tests.support import real
from tests.support.processes import run, service

WATCH_MONTHS = 6


def main(folder):
    real.whole_ersst(DATA).to_netcdf(folder / "sst.mnmean.nc")
    run(folder / "home", "train", folder / "sst.mnmean.nc")
    with service(folder / "home", scheduler=False) as api:
        seasons = table(api, "/v1/observations/seasons?from=1950-01&format=csv")
        seasons.index = seasons.month.map(parse_month)
        inits = table(api, "/v1/hindcasts?lead=0&format=csv").init
        against_noaa(seasons)
        watches(api, seasons, inits)
        scenario_correlations(api, inits)
        scenario_speed(api)


def table(api, path):
    return pd.read_csv(io.StringIO(api.get(path).raise_for_status().text))


def spells(labels):
    """Return each unbroken run of El Niño or La Niña in a Series by month, as its phase and its months."""
    runs = (labels != labels.shift()).cumsum()
    return [(each.iloc[0], each.index) for _, each in labels.groupby(runs) if each.iloc[0] in ("el_nino", "la_nina")]


def against_noaa(seasons):
    oni = pd.read_csv(DATA / "cpc" / "oni.ascii.txt", sep=r"\s+").ANOM
    oni.index += parse_month("1950-01")
    rounded = oni.round(1)  # NOAA's table of events goes by one decimal.
    categories = pd.Series(np.select([rounded >= 0.5, rounded <= -0.5], ["el_nino", "la_nina"], "neutral"), oni.index)
    noaa = pd.Series("neutral", oni.index)
    for phase, months in spells(categories):
        if len(months) >= 5:
            noaa[months] = phase

    for first_year, last_year in ((1950, 2017), (1950, 1979), (1980, 2017)):
        ours = seasons.loc[12 * first_year : 12 * last_year + 11].dropna(subset="event")
        theirs = noaa[ours.index]
        print(f"The seasons of {first_year}-{last_year} against NOAA's ONI")
        show("our mean less the ONI's", 1000 * (ours.value - oni[ours.index]).mean(), "m°C")
        show("seasons with the same event, or none", 100 * (ours.event == theirs).mean(), "%")
        for phase in ("el_nino", "la_nina"):
            for name, own, other in (("NOAA's", theirs, ours.event), ("ours", ours.event, theirs)):
                events = [months for each, months in spells(own) if each == phase]
                shared = sum((other[months] == phase).any() for months in events)
                print(f"  {phase}: {shared} of {name} {len(events)} overlap one of the other's")


def watches(api, seasons, inits):
    """A watch is an unbroken run of inits. It came true if its event began within it, or in the six months after."""
    watched = pd.Series(
        {parse_month(init): api.get(f"/v1/hindcasts/{init}").json()["stage"]["watch"] for init in inits}
    )
    print(f"Watches in the hindcasts from {inits.iloc[0]} to {inits.iloc[-1]}")
    for phase in ("el_nino", "la_nina"):
        onsets = [months[0] for each, months in spells(seasons.event) if each == phase and months[0] > watched.index[0]]
        months_ahead = {}
        outcomes = []
        for months in (months for each, months in spells(watched) if each == phase):
            first, last = months[0], months[-1] + WATCH_MONTHS
            foreseen = [onset for onset in onsets if first <= onset <= last]
            for onset in foreseen:
                months_ahead.setdefault(onset, onset - first)
            had_a_season = (seasons.category.loc[first:last] == phase).any()
            outcomes.append("an event" if foreseen else "a shorter spell" if had_a_season else "nothing")
        print(f"  {phase}: {len(months_ahead)} of {len(onsets)} events had a watch before them")
        print("    months from its first init to the centre of the first season:", *sorted(months_ahead.values()))
        print(f"    {len(outcomes)} watches were followed by", pd.Series(outcomes).value_counts().to_dict())


def scenario_correlations(api, inits):
    """Compare the correlations between indices in scenarios from each calendar month with those of the errors."""
    indices = list(api.get("/v1/forecasts/latest/scenarios?count=1").json()["indices"])
    errors = {}
    for index in indices:
        cases = table(api, f"/v1/hindcasts?index={index}&format=csv").set_index(["lead", "init"])
        errors[index] = cases.observed - cases.value
    errors = pd.DataFrame(errors)
    scenarios = [api.get(f"/v1/hindcasts/{init}/scenarios?count=2000").json()["indices"] for init in inits[-12:]]
    paths = np.array([[each[index] for index in indices] for each in scenarios])  # [init, index, path, lead]
    departures = np.hstack(list(paths - paths.mean(axis=2, keepdims=True)))
    latest = np.array(list(api.get("/v1/forecasts/latest/scenarios?count=5000").json()["indices"].values()))

    pairs = tuple(np.array(list(itertools.combinations(range(len(indices)), 2))).T)
    for label, drawn in (("from all calendar months", departures), ("of the latest forecast", latest)):
        gaps = [np.corrcoef(drawn[..., lead]) - errors.loc[lead].corr().to_numpy() for lead in range(1, 25)]
        worst = np.abs([gap[pairs] for gap in gaps]).max()
        show(f"scenarios {label}: worst miss of the errors' correlation", worst, "", at_most=0.15)
    dipole = indices.index("dmi")
    show("Niño 3.4 with the dipole at lead 6, in scenarios", np.corrcoef(departures[..., 6])[0, dipole], "")
    show("  and in the errors", errors.loc[6].nino34.corr(errors.loc[6].dmi), "")


def scenario_speed(api):
    times = []
    for count in range(5000, 4989, -1):  # Each count is an answer of its own in the cache.
        start = time.perf_counter()
        api.get(f"/v1/forecasts/latest/scenarios?count={count}").raise_for_status()
        times.append(time.perf_counter() - start)
    show("5,000 uncached scenarios of every index", 1000 * np.median(times), "ms", at_most=500)
