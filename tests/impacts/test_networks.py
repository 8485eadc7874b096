"""A network of stations goes from one file to the terminal, the API, the page and a backtest."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import ensocast
from ensocast.common.terms import Hints
from ensocast.operations.train import Plan, train
from ensocast.store import tables
from tests.impacts.test_series import IMPACTS, rain_of
from tests.support.homes import where
from tests.support.processes import run, service
from tests.support.synthetic import ocean, save


@pytest.fixture(scope="module")
def long_world():
    return ocean("1961-01", 40, step=(10, 20))


@pytest.fixture(scope="module")
def stations(long_world):
    rain = rain_of(long_world).rename_axis("date")
    frame = pd.DataFrame({f"Station {n}": rain * (n + 1) for n in range(20)})
    frame["<b>Noise"] = np.random.default_rng(0).gamma(4, 30, len(rain)).round(1)
    frame["Short"] = rain["1995":]
    return frame


@pytest.fixture(scope="module")
def network(open_home, long_world, stations, tmp_path_factory):
    """A served home with all the stations in two seasons, and what adding them printed."""
    folder = tmp_path_factory.mktemp("network")
    home = open_home(folder / "home", empty=True)
    train(home, [save(long_world, folder / "sst.nc")], Hints(), Plan())
    stations.rename_axis(columns="place").unstack().rename("rain").to_csv(folder / "long.csv")
    flags = ["--each", "place", "--season", "Jan-Mar", "--season", "NDJ", "--total", "--units", "mm"]
    added = run(home.settings.home, "impacts", "add", "Net", folder / "long.csv", *flags)
    with service(**where(home), scheduler=False) as api:
        yield home, api, added


pytestmark = pytest.mark.xdist_group("network")


def test_every_station_is_added_and_one_without_an_outlook_is_reported(network):
    _, api, added = network
    assert added.stdout.startswith("Read long.csv: the column rain where place is Station 0, dated by date.")
    assert "Added 42 series under Net" in added.stdout
    assert "Net: Short (Jan-Mar) was left out. An outlook needs at least 20" in added.stderr

    listed = {each["name"]: each for each in api.get(IMPACTS, params={"group": "Net"}).json()["impacts"]}
    assert len(listed) == 42
    linked, noise = listed["Net: Station 1 (Jan-Mar)"], listed["Net: <b>Noise (Jan-Mar)"]
    assert (linked["skill"] > 0.2, linked["skill_seasons"], noise["skill"] < 0.1, noise["signal"]) == (
        True,
        20,
        True,
        False,
    )
    assert (linked["months_known"], listed["Net: Station 1 (Nov-Jan)"]["months_known"]) == (0, 2)

    asked = {"name": linked["name"], "below": linked["quantiles"]["25"]}
    assert [each["chance"] for each in api.get(IMPACTS, params=asked).json()["impacts"]] == [
        pytest.approx(0.25, abs=1e-3)
    ]
    assert [api.get(IMPACTS, params=bad).status_code for bad in ({"name": "\0"}, {"above": 2, "below": 1})] == [
        404,
        422,
    ]


def test_the_list_is_what_the_route_serves(network):
    home, api, _ = network
    assert run(home.settings.home, "impacts", "list", "--format", "csv").stdout == api.get(f"{IMPACTS}?format=csv").text
    earlier = run(home.settings.home, "impacts", "list", "--format", "json", "--init", "1997-11").stdout
    assert json.loads(earlier) == api.get("/v1/hindcasts/1997-11/impacts").json()


def test_a_backtest_has_the_rows_behind_the_skill_which_are_those_of_the_hindcasts(network, stations):
    home, api, _ = network
    name = "Net: Station 0 (Jan-Mar)"
    rows = pd.read_csv(io.StringIO(run(home.settings.home, "impacts", "backtest", name, "--format", "csv").stdout))
    stated = rows[["p_below", "p_near"]].cumsum(axis=1).to_numpy()
    came = np.column_stack([rows.outcome == "below", rows.outcome != "above"])
    skill = 1 - ((stated - came) ** 2).sum() / (([1 / 3, 2 / 3] - came) ** 2).sum()
    assert api.get(IMPACTS, params={"name": name}).json()["impacts"][0]["skill"] == pytest.approx(skill, abs=0.001)

    row = rows.set_index("year").loc[1998]
    assert row.observed == pytest.approx(stations["Station 0"]["1998-01":"1998-03"].sum())
    (then,) = api.get(f"/v1/hindcasts/{row.init}/impacts", params={"name": name}).json()["impacts"]
    assert (row.init, then["probabilities"]["below"], then["skill_seasons"]) == ("1997-11", row.p_below, 17)

    acted = rows.p_below.round(2) >= 0.5
    counts = [(acted & came[:, 0]).sum(), (acted & ~came[:, 0]).sum(), (~acted & came[:, 0]).sum()]
    printed = " ".join(run(home.settings.home, "impacts", "backtest", name).stdout.split())
    assert "a low season has 50% or more {} {} {}".format(*counts) in printed
    assert "Name one" in run(home.settings.home, "impacts", "backtest", "Net", ok=False).stderr


def test_the_page_abridges_a_group_and_finds_a_station(network):
    _, api, _ = network
    page = api.get("/").text
    assert (page.count("<bdi>Net: "), "has 42 series" in page, "group=Net&amp;format=csv" in page) == (3, True, True)
    found = api.get("/", params={"place": "noise jan-mar"}).text
    assert "Net: &lt;b&gt;Noise (Jan-Mar)" in found.partition('id="found"')[2].partition("Series added")[0]


def test_python_takes_the_stations_as_a_data_frame(network, long_world, stations):
    home, api, _ = network
    model = ensocast.load(next(home.models.iterdir()))
    with pytest.warns(UserWarning, match="Short has no outlook"):
        outlooks = model.forecast_impact(stations, season="NDJ", sst=long_world, total=True).isel(init=0)
    (served,) = api.get(IMPACTS, params={"name": "Net: Station 3 (Nov-Jan)"}).json()["impacts"]
    own = outlooks.sel(series="Station 3")
    assert own.quantiles.values == pytest.approx(list(served["quantiles"].values()), rel=1e-3)
    assert (own.skill.item(), own.months_known.item()) == (pytest.approx(served["skill"], abs=0.002), 2)
    assert outlooks.probability.sel(series="Short").isnull().all()


def test_columns_are_tried_added_updated_and_removed_together(home, world, tmp_path):
    rain = rain_of(world)
    pd.DataFrame({"A": rain, "B": 2 * rain}).to_csv(tmp_path / "wide.csv")

    def impacts(*arguments):
        return run(home.settings.home, "impacts", *arguments, database_url=home.settings.database_url).stdout

    adding = ("add", "Net", tmp_path / "wide.csv", "--each-column", "--season", "JFM")
    assert "Would add 2 series" in impacts(*adding, "--dry-run")
    assert "Added 2 series" in impacts(*adding)
    assert "Updated 2 series" in impacts(*adding)
    assert impacts("remove", "Net") == "Removed the 2 series of Net.\n"
    assert "Net" not in impacts("list")


def test_a_series_of_release_1_2_keeps_working_and_says_what_adding_it_again_gives(sqlite_home):
    seasons = [[year, 50.0 + year % 7 + year % 3 / 10] for year in range(1970, 2001)]
    row = {"name": "Old", "units": "mm", "first_month": 9, "last_month": 11, "is_yearly": False, "seasons": seasons}
    with sqlite_home.write() as connection:
        connection.execute(tables.impact_series.insert(), row)
    old = json.loads(run(sqlite_home.settings.home, "impacts", "list", "--format", "json").stdout)["impacts"]
    (old,) = (each for each in old if each["group"] == "Old")
    assert 50 < old["thresholds"][0] < old["quantiles"]["95"] < 60
    assert "Add it again" in " ".join(old["notes"])


def test_no_column_is_left_out_in_silence_and_a_normal_must_lie_in_the_series(network, stations, tmp_path):
    home = network[0].settings.home
    stations.iloc[:, :2].set_axis(["Lima", "Lat"], axis=1).assign(Lon=77.5).to_csv(tmp_path / "wide.csv")
    command = ["impacts", "add", "W", tmp_path / "wide.csv", "--each-column", "--season", "JFM", "--dry-run"]
    warned = run(home, *command).stderr
    assert ("W: Lat was left out" in warned, "Lon" in warned) == (True, False)
    refused = run(home, *command[:4], "--column", "Lima", *command[5:], "--normal", "1991-2020", ok=False).stderr
    assert "the series has 10 complete ones in 1991-2020" in " ".join(refused.split())
