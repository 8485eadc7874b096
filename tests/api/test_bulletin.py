"""What a bulletin is made from: seasons, the stage, scenarios, the issued forecasts, and mistyped requests."""

import io
import json

import feedparser
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ensocast
from ensocast.common.terms import Hints
from ensocast.operations.intake import ingest
from tests.support.homes import where
from tests.support.processes import run, service
from tests.support.synthetic import save

pytestmark = pytest.mark.xdist_group("bulletin")

LATEST = "/v1/forecasts/latest"


@pytest.fixture(scope="module")
def served(open_home, world, tmp_path_factory):
    """A served home with forecasts from 2000-12 to 2001-06. That of 2001-03 was then revised."""
    folder = tmp_path_factory.mktemp("bulletin")
    home = open_home(folder / "home")
    ingest(home, [save(world.sel(time=slice("2001-01", "2001-06")), folder / "a.nc")], Hints())
    march = world.sel(time=slice("2001-03", "2001-03"))
    ingest(home, [save(march.assign(sst=march.sst.copy(data=march.sst + 0.2)), folder / "b.nc")], Hints())
    with service(**where(home), scheduler=False) as api:
        api.home = home
        yield api


def table(api, path):
    return pd.read_csv(io.StringIO(api.get(path).raise_for_status().text))


@pytest.mark.parametrize("route", [LATEST, "/v1/hindcasts/1997-06"])
def test_the_seasons_come_as_json_csv_and_netcdf_alike(served, route):
    seasons = served.get(route).json()["seasons"]
    assert served.get(f"{route}/seasons").json()["seasons"] == seasons
    rows = table(served, f"{route}/seasons?format=csv")
    assert rows.season.tolist() == [season["season"] for season in seasons]
    assert rows.p_la_nina.tolist() == [season["categories"]["la_nina"] for season in seasons]
    assert rows.p_el_nino_moderate.tolist() == [season["strength"][6]["probability"] for season in seasons]
    np.testing.assert_allclose(rows.filter(like="p_la_nina_").sum(axis=1), rows.p_la_nina, atol=1e-6)
    dataset = xr.load_dataset(
        served.get(f"{route}/seasons?format=netcdf").content, engine="netcdf4", decode_times=False
    )
    np.testing.assert_allclose(dataset.p_el_nino[0], rows.p_el_nino, atol=1e-6)
    assert table(served, f"{route}/seasons?format=csv&index=dmi").p_neutral.isna().all()


def test_the_command_leads_with_the_summary_and_the_seasons_and_fits_a_screen(served):
    home = served.home.settings.home
    printed = run(home, "forecast").stdout
    assert printed.startswith(served.get(LATEST).json()["summary"])
    assert printed.index("Season") < printed.index("In El Niño event")
    assert len(printed.splitlines()) <= 45
    assert (
        run(home, "forecast", "--seasons", "--format", "csv").stdout == served.get(f"{LATEST}/seasons?format=csv").text
    )


def test_observed_seasons_are_means_of_the_months_and_events_are_runs_of_five(served):
    months = table(served, "/v1/observations?format=csv").set_index("month").value
    seasons = table(served, "/v1/observations/seasons?format=csv").set_index("month")
    np.testing.assert_allclose(seasons.value, months.rolling(3, center=True).mean()[1:-1], atol=6e-4)
    assert (
        seasons.category.tolist()
        == np.select([seasons.value >= 0.5, seasons.value <= -0.5], ["el_nino", "la_nina"], "neutral").tolist()
    )

    runs = (seasons.category != seasons.category.shift()).cumsum()
    is_short = runs.map(runs.value_counts()) < 5
    is_undecided = is_short & (seasons.category != "neutral") & runs.isin([runs.min(), runs.max()])
    assert (
        seasons.event.fillna("").tolist() == seasons.category.mask(is_short, "neutral").mask(is_undecided, "").tolist()
    )
    assert set(seasons.event.dropna()) == {"el_nino", "neutral", "la_nina"}
    (one,) = served.get("/v1/observations/seasons?from=1990-01&to=1990-01").json()["seasons"]
    assert (one["season"], one["event"]) == ("DJF", seasons.event["1990-01"])
    assert served.get("/v1/observations/seasons?format=netcdf&index=dmi").is_success


def test_the_feeds_titles_carry_the_stage_and_it_takes_an_index(served):
    body = served.get(LATEST).json()
    last_season = served.get("/v1/observations/seasons").json()["seasons"][-1]
    assert body["stage"]["now"] == last_season["category"]
    entries, of_dipole = (
        feedparser.parse(served.get(f"/feed.atom{query}").content).entries for query in ("", "?index=dmi")
    )
    newest = next(entry for entry in entries if "June 2001" in entry.title)
    assert {"el_nino": ": El Niño", "neutral": ": Neutral", "la_nina": ": La Niña"}[
        body["stage"]["now"]
    ] in newest.title
    assert (newest.summary, "watch" in newest.title) == (body["summary"], body["stage"]["watch"] is not None)
    assert {entry.id for entry in entries}.isdisjoint(entry.id for entry in of_dipole)
    assert all(":" not in entry.title and "index=dmi" in entry.link for entry in of_dipole)
    assert served.get(f"{LATEST}?index=dmi").json()["stage"] is None


@pytest.mark.parametrize("model", ["blend", "lim"])
def test_scenarios_keep_each_distribution_and_python_gives_the_same(served, world, model):
    paths = {
        name: np.array(own)
        for name, own in served.get(f"/v1/forecasts/2000-12/scenarios?count=5000&model={model}")
        .json()["indices"]
        .items()
    }
    assert (
        paths["nino34"][:7].tolist()
        == served.get(f"/v1/forecasts/2000-12/members?count=7&model={model}").json()["members"]
    )
    for index, own in paths.items():
        leads = served.get(f"/v1/forecasts/2000-12?index={index}&model={model}").json()["leads"][1:]
        stated = np.array([list(lead["quantiles"].values()) for lead in leads])
        assert (own[:, 1:, None] < stated).mean(axis=0) == pytest.approx(
            np.tile([0.05, 0.25, 0.5, 0.75, 0.95], (24, 1)), abs=0.025
        )

    fitted = ensocast.load(next(served.home.models.iterdir()))
    in_python = fitted.forecast_scenarios(world, init="2000-12", model=model, count=4)
    np.testing.assert_allclose(in_python.dmi[0], paths["dmi"][:4], atol=0.002)
    rows = table(served, f"/v1/forecasts/2000-12/scenarios?count=4&format=csv&model={model}")
    assert rows[rows["index"] == "dmi"]["2001-06"].tolist() == paths["dmi"][:4, 6].tolist()
    assert served.get("/v1/hindcasts/1997-06/scenarios?format=netcdf").is_success


def test_all_first_forecasts_come_in_the_shape_of_the_hindcasts(served):
    rows = table(served, "/v1/issued?format=csv")
    assert list(rows) == list(table(served, "/v1/hindcasts?format=csv&lead=1"))
    assert (rows.init.nunique(), len(rows)) == (7, 7 * 25)
    first, second = (served.get(f"/v1/forecasts/2001-03?revision={revision}").json()["leads"][2] for revision in (1, 2))
    row = rows.set_index(["init", "lead"]).loc["2001-03", 2]
    assert (row.value, row.q95, row.p_el_nino) == (first["value"], first["quantiles"]["95"], first["events"]["el_nino"])
    assert row.value != second["value"]
    assert row.observed == served.get("/v1/observations?from=2001-05").json()["observations"][0]["value"]
    last = served.get("/v1/issued?from=2001-06&lead=3").json()
    assert ([row["observed"] for row in last["hindcasts"]], last["kind"], last["issued_by"][0]["from"]) == (
        [None],
        "issued",
        "2001-06",
    )
    assert served.get("/v1/issued?format=netcdf&index=dmi").is_success


@pytest.mark.parametrize(
    ("path", "mistake", "likely"),
    [
        (f"{LATEST}?model=kaf", "indx=dmi", "index"),
        (f"{LATEST}/probability?above=0&from=2001-08", "end=2001-12", "to"),
        (f"{LATEST}/analogs?revision=1", "Index=dmi", "index"),  # whose warnings are empty
        ("/v1/observations?from=2001-01", "fromat=csv", "format"),  # which has none
    ],
)
def test_an_ignored_parameter_is_named_with_the_likely_one(served, path, mistake, likely):
    right, wrong = served.get(path), served.get(f"{path}&{mistake}")
    notice = f"The parameter `{mistake.partition('=')[0]}` is not known, and was ignored. Did you mean `{likely}`?"
    assert wrong.json() == right.json() | {"warnings": [notice, *right.json().get("warnings", [])]}
    assert (notice in wrong.headers["warning"], "warning" in served.get(path).headers) == (True, False)
    assert wrong.headers["etag"] != right.headers["etag"]


def test_any_made_up_parameters_stay_text_and_leave_a_file_as_it_is(served):
    junk = {f'{n}"\r\nSet-Cookie: é{"x" * 500}': "" for n in range(20)}
    response = served.get(LATEST, params=junk | {"format": "csv"})
    assert (response.text, len(response.headers.get_list("warning"))) == (served.get(f"{LATEST}?format=csv").text, 5)
    assert "set-cookie" not in response.headers
    assert len(json.dumps(served.get(LATEST, params=junk).json()["warnings"])) < 2000


def test_every_route_answers_with_the_references_examples(served):
    for path, operations in served.get("/openapi.json").json()["paths"].items():
        examples = {
            each["name"]: each["example"] for each in operations["get"].get("parameters", []) if "example" in each
        }
        response = served.get(path.replace("{init}", examples.pop("init", "")), params=examples)
        assert (response.status_code, "warning" in response.headers) == (200, False), path
        assert "json" not in response.headers["content-type"] or len(response.content) < 100_000, path


def test_the_plume_can_show_one_model_alone(served):
    together, alone = (served.get(f"{LATEST}/plume.svg?alone={wanted}").text for wanted in (False, True))
    assert ("LIM" in together, "LIM" in alone) == (True, False)
