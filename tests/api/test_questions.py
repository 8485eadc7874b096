"""Probabilities, sample paths, hindcasts, maps and the feed, on both databases."""

import io
import re

import feedparser
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ensocast.common.terms import MODELS
from ensocast.verification.hindcasts import COLUMNS

LATEST = "/v1/forecasts/latest"


def chance(api, **question):
    return api.get(f"{LATEST}/probability", params=question).raise_for_status().json()["probability"]


def dataset(response):
    return xr.load_dataset(response.raise_for_status().content, engine="netcdf4")


@pytest.mark.parametrize(
    ("model", "index"), [("blend", "nino34"), ("kaf", "relative_nino34"), ("lim", "nino12"), ("blend", "dmi")]
)
def test_probabilities_quantiles_categories_and_paths_are_one_distribution(api, model, index):
    which = {"model": model, "index": index}
    body = api.get(LATEST, params=which).json()
    lead, season = body["leads"][7], body["seasons"][0]
    for level, value in lead["quantiles"].items():
        assert chance(api, below=value, **which, **{"from": lead["month"]}) == pytest.approx(int(level) / 100, abs=0.02)
    span = {"from": "2001-04", "to": "2001-06"}
    if season["categories"]:
        assert chance(api, above=-0.5, below=0.5, **which, **span) == pytest.approx(
            season["categories"]["neutral"], abs=0.0003
        )
    paths = np.array(api.get(f"{LATEST}/members", params=which | {"count": 5000}).json()["members"])
    assert (paths[:, 0] == body["observed"]).all()
    np.testing.assert_allclose(paths.mean(axis=0)[1:], [lead["value"] for lead in body["leads"][1:]], atol=0.01)
    above = paths[:, 5:8] > lead["value"]
    for of, share in (("any", above.any(axis=1).mean()), ("all", above.all(axis=1).mean())):
        asked = {"from": "2001-09", "to": "2001-11", "of": of}
        assert chance(api, above=lead["value"], **which, **asked) == pytest.approx(share, abs=0.003)


def test_months_up_to_the_init_count_as_observed(api):
    february = api.get("/v1/observations?from=2001-02&to=2001-02").json()["observations"][0]["value"]
    assert [chance(api, above=february + step, **{"from": "2001-02"}) for step in (-0.01, 0.01)] == [1, 0]


def test_a_question_is_warned_of_exactly_when_its_last_month_is_past_the_skill_horizon(api):
    body = api.get(LATEST).json()
    months = [lead["month"] for lead in body["leads"]]
    horizon = body["skill_horizon"]

    def added_warnings(last_lead):
        question = {"above": 0, "from": months[1], "to": months[last_lead]}
        return api.get(f"{LATEST}/probability", params=question).json()["warnings"][len(body["warnings"]) :]

    assert added_warnings(horizon) == []
    (warning,) = added_warnings(horizon + 1)
    assert "past the skill horizon" in warning


@pytest.mark.parametrize(
    ("query", "allowed"),
    [
        ("probability?from=2001-06", "`above`, `below` or both"),
        ("probability?above=1", "2000-11 to 2003-04"),
        ("probability?above=1&from=2003-05", "2000-11 to 2003-04"),
        ("probability?above=1&from=2001-07&to=2001-06", "later `to`"),
        ("probability?above=1&below=0&from=2001-06", "less than `below`"),
        ("probability?above=nan&from=2001-06", "finite"),
        ("probability?above=0&below=29&from=2001-06", "ask `below="),
        ("probability?above=28&from=2001-06&index=relative_nino34", "with `index=nino34`"),
        ("probability?above=28&from=2001-06&index=dmi", "compares two regions"),
        ("probability?below=-1e300&from=2001-06", "cannot be an anomaly"),
        ("members?count=5001", "5000"),
        ("map.png?lead=25", "24"),
        ("map.png?lead=3&model=kaf", "Only the blend"),
    ],
)
def test_a_question_that_cannot_be_answered_says_what_can(api, query, allowed):
    response = api.get(f"{LATEST}/{query}")
    assert (response.status_code, allowed in response.json()["detail"]) == (422, True)


def test_paths_repeat_in_every_format_and_count(api):
    body = api.get(f"{LATEST}/members").json()
    table = pd.read_csv(io.BytesIO(api.get(f"{LATEST}/members?count=7&format=csv").content))
    assert (len(body["members"]), table[body["months"]].values.tolist()) == (100, body["members"][:7])
    assert dataset(api.get(f"{LATEST}/members?format=netcdf")).nino34[0].values.tolist() == body["members"]


@pytest.mark.parametrize(("model", "index"), [*((model, "nino34") for model in MODELS), ("blend", "nino3")])
def test_the_hindcasts_are_the_cases_behind_the_skill(api, model, index):
    table = pd.read_csv(io.BytesIO(api.get(f"/v1/hindcasts?model={model}&index={index}&format=csv").content))
    skill, six = api.get(f"/v1/skill?index={index}").json()["models"][model], table[table.lead == 6]
    assert (tuple(table.columns), table.groupby("lead").size().tolist()) == (COLUMNS, skill["cases"])
    assert six.value.corr(six.observed) == pytest.approx(skill["correlation"][6], abs=2e-4)
    assert six.observed.between(six.q05, six.q95).mean() == pytest.approx(skill["coverage"]["90"][6], abs=1e-4)
    if index == "nino34":
        brier = 1 - ((six.p_la_nina - six.observed_la_nina) ** 2).mean() / six.observed_la_nina.var(ddof=0)
        assert brier == pytest.approx(skill["brier_skill"]["la_nina"][6], abs=1e-3)
    else:
        assert table.p_el_nino.isna().all() and table.observed_el_nino.isna().all() and skill["brier_skill"] is None


def test_one_hindcast_is_kept_apart_and_says_what_it_is(api):
    assert "/v1/hindcasts/1995-06" in api.get("/v1/forecasts/1995-06").json()["detail"]
    assert "hindcast" not in api.get("/v1/forecasts/1970-06").json()["detail"]
    body, query = api.get("/v1/hindcasts/1995-06").json(), "/v1/hindcasts?from=1995-06&to=1995-07&lead=6"
    row, _ = api.get(query).json()["hindcasts"]
    assert api.get(LATEST).json().keys() < body.keys()
    assert (body["kind"], body["used_later_years"], row["used_later_years"]) == ("hindcast", True, True)
    lead = body["leads"][6]
    assert [lead["value"], lead["observed"], lead["quantiles"]["95"]] == pytest.approx(
        [row["value"], row["observed"], row["q95"]], abs=6e-4
    )
    assert dataset(api.get(f"{query}&format=netcdf")).observed.sel(init="1995-06-01", lead=6) == row["observed"]
    assert not api.get("/v1/hindcasts/2000-06").json()["used_later_years"]
    assert api.get("/v1/hindcasts/2001-02").status_code == 404
    assert api.get("/v1/hindcasts?from=2050-01").json()["hindcasts"] == []


def test_the_field_agrees_with_the_index(api):
    field = dataset(api.get(f"{LATEST}/field.nc"))
    assert (field.sst_anomaly.dims, field.correlation.dims) == (("init", "lead", "lat", "lon"), ("lead", "lat", "lon"))
    assert field.correlation_detrended.dims == field.correlation.dims
    assert abs(field.correlation_detrended - field.correlation).max() > 0.01
    box = field.sst_anomaly[0].sel(lat=[-5, 5], lon=[187.5, 202.5, 217.5, 232.5]).mean("lat").values @ [
        0.1,
        0.3,
        0.3,
        0.3,
    ]
    np.testing.assert_allclose(box, [lead["value"] for lead in api.get(LATEST).json()["leads"]], atol=0.015)


def test_a_feed_parser_accepts_the_feed(api):
    feed = feedparser.parse(
        api.get("/feed.atom").content,
        response_headers={"content-location": f"{api.base_url}/feed.atom", "content-type": "application/atom+xml"},
    )
    assert (feed.bozo, feed.version, len({entry.id for entry in feed.entries})) == (False, "atom10", 5)
    assert feed.entries[0].summary == api.get(LATEST).json()["summary"]
    assert api.get(LATEST).json()["headline"] in feed.entries[0].content[0].value
    assert (
        feed.entries[0].id == "urn:uuid:fb7b2c7d-8660-5c51-91d1-0fea469acd59"
    )  # in every release, or readers would show it again
    assert "April 2001" in api.get(feed.entries[0].link).text


@pytest.mark.parametrize(("temperature", "unit"), [(28, "°C"), (82.4, "°F"), (301.15, "K")])
def test_a_temperature_is_refused_with_the_anomaly_that_was_meant(api, temperature, unit):
    observed = api.get("/v1/observations?from=2000-11&to=2001-01").json()["observations"]
    normal = np.mean([month["sst"] - month["value"] for month in observed])
    response = api.get(f"{LATEST}/probability?above={temperature}&from=2001-11&to=2002-01")
    assert response.status_code == 422
    said = re.search(rf"is ([\d.]+) °C .* {temperature} {unit}, ask `above=(\S+)`", response.json()["detail"])
    assert [float(number) for number in said.groups()] == pytest.approx([normal, 28 - normal], abs=0.007)


def test_the_feed_names_itself_by_the_host_that_was_asked(api):
    for host in ("a.example", "b.example:8080"):
        links = feedparser.parse(api.get("/feed.atom", headers={"Host": host}).content).feed.links
        assert [link.href for link in links if link.rel == "self"] == [f"http://{host}/feed.atom"]


@pytest.mark.parametrize(("model", "index"), [("blend", "nino34"), ("kaf", "dmi")])
def test_a_hindcast_answers_questions_from_its_own_distribution(api, model, index):
    url = "/v1/hindcasts/1995-06"
    which = {"model": model, "index": index}
    body = api.get(url, params=which).json()
    lead = body["leads"][6]
    paths = api.get(f"{url}/members", params=which | {"count": 5000}).json()
    at_lead = np.array(paths["members"])[:, 6]
    assert (paths["months"][6], at_lead.mean()) == (lead["month"], pytest.approx(lead["value"], abs=0.01))
    for level, value in lead["quantiles"].items():
        answer = api.get(f"{url}/probability", params=which | {"below": value, "from": lead["month"]}).json()
        assert answer["probability"] == pytest.approx(int(level) / 100, abs=0.02)
        assert answer["probability"] == pytest.approx((at_lead < value).mean(), abs=0.003)
    for name in ("kind", "init", "used_later_years"):
        assert answer[name] == paths[name] == body[name]
    assert "never issued" in answer["warnings"][0]
    assert dataset(api.get(f"{url}/members", params=which | {"format": "netcdf"})).kind == "hindcast"


@pytest.mark.parametrize(
    ("path", "status", "says"),
    [
        ("1995-06/probability?above=28&from=1995-12", 422, "ask `above="),
        ("1995-06/probability?above=1&from=1997-07", 422, "1995-01 to 1997-06"),
        ("2001-02/members", 404, "no hindcast from 2001-02"),
    ],
)
def test_a_hindcast_refuses_what_it_cannot_answer(api, path, status, says):
    response = api.get(f"/v1/hindcasts/{path}")
    assert (response.status_code, says in response.json()["detail"]) == (status, True)
