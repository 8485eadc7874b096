"""Users' own series, from their files to the terminal, the API, a backup and Python."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import ensocast
from ensocast.common.terms import Hints
from ensocast.errors import BadInput, NotFound
from ensocast.impacts import regions
from ensocast.operations import backup, impacts
from ensocast.operations.intake import ingest
from ensocast.readout.documents import views
from ensocast.readout.documents.impacts import impacts_of_forecast
from ensocast.readout.sentences.impact_words import written_amounts
from ensocast.store import catalog, impact_scores
from ensocast.store.inputs import impact_series
from scripts import fit_impact_regions
from tests.support.homes import forecast, where
from tests.support.processes import run, service

IMPACTS = "/v1/forecasts/latest/impacts"


def rain_of(world):
    """Return monthly rain in mm that falls short when Niño 3.4 is warm."""
    box = world.sst.sel(latitude=[5, -5], longitude=slice(-170, -120)).mean(["latitude", "longitude"]).to_series()
    anomaly = box - box.groupby(box.index.month).transform("mean")
    rain = 100 * np.exp(-0.3 * anomaly + np.random.default_rng(0).normal(0, 0.1, len(box)))
    return rain.round(1).rename("rain")


@pytest.fixture
def rain_file(world, tmp_path):
    rain_of(world).to_csv(tmp_path / "rain.csv")
    return tmp_path / "rain.csv"


def add(home, name, file, season="Jan-Mar", units="mm"):
    """Store a series, and say whether one of that name was there."""
    network = impacts.read(impacts.Order(name, file, [season], units=units)).network
    with home.read() as connection:
        active = catalog.require_active(connection)
        scores = impact_scores.work_out(connection, active, network)
    return name in impacts.add(home, network, active.id, scores)


def outlooks(home, init="latest"):
    with home.read() as connection:
        issue = views.find_issue(connection, init, None)
        return impacts_of_forecast(connection, issue, "blend").model_dump(by_alias=True)


def own(home, init="latest"):
    return [impact for impact in outlooks(home, init)["impacts"] if impact["source"] == "own"]


def test_a_series_is_stored_updated_covered_by_each_new_forecast_and_removed(home, rain_file, months, world):
    assert own(home) == []
    assert [add(home, "Farm", rain_file, "Aug"), add(home, "Farm", rain_file)] == [False, True]
    (farm,) = own(home)
    seasons = rain_of(world)[:"2000"].loc[lambda rain: rain.index.month <= 3].resample("YE").mean()
    assert (farm["from"], farm["to"], farm["years"], farm["units"]) == ("2001-01", "2001-03", 20, "mm")
    assert farm["thresholds"] == pytest.approx(seasons.quantile([1 / 3, 2 / 3]).tolist(), rel=1e-5)
    assert farm["correlation"] < -0.8
    is_warm = forecast(home).leads[2].value > 0
    assert (farm["probabilities"]["below"] > farm["probabilities"]["above"]) == is_warm
    assert sum(farm["probabilities"].values()) == pytest.approx(1)

    ingest(home, months("2001-01", "2001-03"), Hints())
    assert [(farm["from"], farm["years"]) for farm in own(home)] == [("2002-01", 21)]
    assert own(home, "2000-12") == [farm]

    impacts.remove(home, "Farm")
    assert own(home) == []
    with pytest.raises(NotFound, match="No series of your own is named 'Farm'"):
        impacts.remove(home, "Farm")


def test_a_forecast_with_too_few_seasons_before_it_says_so_and_still_covers_the_regions(sqlite_home, rain_file):
    add(sqlite_home, "Winter", rain_file, "DJF")
    body = outlooks(sqlite_home)
    (winter,) = own(sqlite_home)
    assert (winter["probabilities"], "has 19 complete" in winter["notes"][0]) == (None, True)
    bundled = [impact for impact in body["impacts"] if impact["source"] == "bundled"]
    assert len(bundled) == 22
    assert all(impact["thresholds"] is None and "Callahan" in impact["credit"] for impact in bundled)
    signals = [impact["signal"] for impact in body["impacts"]]
    assert signals == sorted(signals, reverse=True)
    assert ("national weather service" in body["note"], "hindsight" in body["warnings"][-1]) == (True, True)


def test_only_an_init_inside_the_tables_years_has_hindsight():
    indonesia = regions.bundled_regions()[0]
    october = 12 * indonesia.last_year + 9
    assert [indonesia.has_hindsight(init) for init in (october - 1, october)] == [True, False]


def test_a_name_stays_text_in_the_csv(sqlite_home, rain_file):
    names = ['=HYPERLINK("x")', "a;@b", "Río, 'alto'"]
    for name in names:
        add(sqlite_home, name, rain_file, units="+mm")
    with service(**where(sqlite_home), scheduler=False) as client:
        assert {impact["name"] for impact in client.get(IMPACTS).json()["impacts"]} > set(names)
        rows = list(csv.DictReader(io.StringIO(client.get(f"{IMPACTS}?format=csv").text)))
    rows = [row for row in rows if row["source"] == "own"]
    assert {row["name"] for row in rows} == {'\'=HYPERLINK("x")', "a;'@b", "Río, 'alto'"}
    assert [cell for row in rows for cell in row.values() if cell.startswith(("=", "+", "@"))] == []


def test_the_limits_are_stated(sqlite_home, rain_file, monkeypatch):
    for name, says in ((" ", "cannot be empty"), ("x" * 81, "at most 80"), ("a\nb", "one line")):
        with pytest.raises(BadInput, match=says):
            add(sqlite_home, name, rain_file)
    monkeypatch.setattr(impacts, "MAX_SERIES", 1)
    assert [add(sqlite_home, "One", rain_file), add(sqlite_home, "One", rain_file)] == [False, True]
    with pytest.raises(BadInput, match="at most 1 series"):
        add(sqlite_home, "Two", rain_file)


def test_series_travel_in_a_backup_to_the_other_database(home, backend, open_home, rain_file, tmp_path):
    add(home, "Farm", rain_file)
    backup.backup(home, tmp_path / "backup.tar.gz")
    other = open_home(tmp_path / "other", "postgres" if backend == "sqlite" else "sqlite", empty=True)
    backup.restore(other.settings, tmp_path / "backup.tar.gz")
    with home.read() as before, other.read() as after:
        assert impact_series.digests(after) == impact_series.digests(before) != set()


def test_the_commands_add_list_and_remove_a_series_from_a_wide_table(sqlite_home, world, tmp_path):
    home = sqlite_home.settings.home
    rain = rain_of(world)
    wide = rain.set_axis([rain.index.year.rename("YEAR"), rain.index.strftime("%b").str.upper()]).unstack()
    pd.concat({"Hills": wide, "Coast": 2 * wide}, names=["PLACE"]).to_csv(tmp_path / "wide.csv")
    adding = ("impacts", "add", "[b]Coast", tmp_path / "wide.csv", "--units", "mm", "--where", "PLACE=Coast")

    refused = run(home, *adding, "--season", "DJF", ok=False)
    assert (refused.returncode != 0, "at least 20 past seasons" in refused.stderr) == (True, True)
    added = run(home, *adding, "--season", "JFM").stdout
    listed = run(home, "impacts", "list").stdout
    (coast,) = own(sqlite_home)
    assert 150 < coast["thresholds"][0] < 200
    assert all(text in added for text in ("Added [b]Coast", coast["summary"], "Past skill cannot be measured"))
    assert all(text in listed for text in (coast["summary"], "Indonesia, August to October 2001"))
    assert run(home, "impacts", "remove", "[b]Coast").stdout == "Removed [b]Coast.\n"
    assert "as public as the service" in " ".join(run(home, "impacts", "add", "--help").stdout.split())


@pytest.fixture(scope="module")
def fitted(world):
    return ensocast.fit(world, until="2000-12")


def test_python_gives_what_the_service_gives_from_any_form_of_the_series(fitted, world, sqlite_home, rain_file):
    add(sqlite_home, "Farm", rain_file)
    (served,) = own(sqlite_home)
    rain = rain_of(world)
    yearly = rain[rain.index.month <= 3].groupby(lambda time: time.year).mean()
    forms = (
        rain_file,
        rain,
        rain.to_period("M"),
        rain.set_axis(rain.index.strftime("%Y-%m")),
        rain.to_xarray(),
        yearly,
    )
    for series in forms:
        outlook = fitted.forecast_impact(series, season="Jan-Mar", init="2000-12").isel(init=0)
        assert outlook.probability.values == pytest.approx(list(served["probabilities"].values()), abs=2e-3)
        assert outlook.thresholds.values == pytest.approx(served["thresholds"], rel=1e-5)
    assert outlook.summary.item().startswith("The series, January to March 2001: ")
    assert "With only 20 past seasons" in outlook.notes.item()
    assert outlook.category.values.tolist() == ["below", "near", "above"]


def test_python_uses_nothing_after_each_init(fitted, world):
    rain = rain_of(world)
    batch = fitted.forecast_impact(rain, season="Jun-Aug", sst=world, init=slice("2001-06", "2001-09"))
    cut = fitted.forecast_impact(rain[:"2001-07"], season="Jun-Aug", sst=world.sel(time=slice("2001-07")))
    assert batch.years.values.tolist() == [20, 20, 21, 21]
    assert cut.probability.values[-1] == pytest.approx(batch.probability.values[1], abs=1e-3)


def test_the_script_rebuilds_the_bundled_table(data):
    rain = data / "rain" / "GPCC_country_precip_monthly_1900-2019.nc"
    skills = {region.name: region.skill for region in regions.bundled_regions()}  # which takes the benchmark
    rebuilt = fit_impact_regions.table(rain, data / "indices" / "nino34_sst_ersst_cpc.csv", skills)
    assert rebuilt == fit_impact_regions.TABLE.read_text(encoding="utf-8")


def test_thresholds_are_written_as_finely_as_their_gap_needs():
    written = [
        tuple(written_amounts(edges, edges))
        for edges in ([449.992, 520.15], [0.01234, 0.01789], [1e6 + 0.1, 1e6 + 2.2])
    ]
    assert written == [("450", "520"), ("0.0123", "0.0179"), ("1000000.1", "1000002.2")]
