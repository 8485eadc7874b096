"""The API of a real server, on both databases."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from prometheus_client.parser import text_string_to_metric_families

from ensocast.common.months import this_month
from ensocast.common.terms import MODELS, Hints
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.sst.indices import INDICES
from tests.support.homes import forecast, where
from tests.support.processes import service
from tests.support.synthetic import fresher, ocean, save

LATEST = "/v1/forecasts/latest"


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("index", INDICES)
def test_a_forecast_is_whole_and_consistent(api, model, index):
    body = api.get(LATEST, params={"model": model, "index": index}).json()
    assert (body["init"], body["model"], body["index"], body["units"]) == ("2001-04", model, index, "degC")
    assert (body["artifact"]["trained_until"], body["data"]["stale"], body["data"]["starter"]) == (
        "2000-12",
        True,
        False,
    )
    assert [lead["lead"] for lead in body["leads"]] == list(range(25))
    assert (body["leads"][24]["month"], body["seasons"][0]["season"]) == ("2003-04", "AMJ")
    for lead in body["leads"]:
        assert list(lead["quantiles"].values()) == sorted(lead["quantiles"].values())
        assert lead["quantiles"]["50"] <= lead["value"] <= lead["quantiles"]["75"]
        assert sum(lead["events"].values()) == pytest.approx(1) if INDICES[index].phases else lead["events"] is None
    values = [body["observed"]] + [lead["value"] for lead in body["leads"][1:]]
    for n, season in enumerate(body["seasons"]):
        assert season["value"] == pytest.approx(np.mean(values[n : n + 3]), abs=0.0011)
        if not INDICES[index].phases:
            assert (season["categories"], season["strength"]) == (None, None)
            continue
        odds = [bin["probability"] for bin in season["strength"]]
        assert [bin["from"] for bin in season["strength"]] == [None, -2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2]
        assert list(season["categories"].values()) == pytest.approx([sum(odds[5:]), odds[4], sum(odds[:4])])
        assert sum(odds) == pytest.approx(1)


def test_the_list_is_paged_and_its_links_work(api):
    first = api.get("/v1/forecasts?limit=3").json()
    second = api.get(first["next"]).json()
    listed = first["forecasts"] + second["forecasts"]
    assert (first["total"], second["next"]) == (5, None)
    assert [api.get(item["url"]).json()["init"] for item in listed] == [
        "2001-04",
        "2001-03",
        "2001-02",
        "2001-01",
        "2000-12",
    ]


@pytest.mark.parametrize("index", INDICES)
def test_observations_agree_with_forecasts_and_analogs(api, index):
    observed = {row["month"]: row["value"] for row in api.get(f"/v1/observations?index={index}").json()["observations"]}
    assert observed["2001-04"] == api.get(f"{LATEST}?index={index}").json()["leads"][0]["value"]
    analogs = api.get(f"{LATEST}/analogs?index={index}").json()["analogs"]
    assert [analog["distance"] for analog in analogs] == sorted(analog["distance"] for analog in analogs)
    assert np.diff(sorted(np.datetime64(analog["month"]) for analog in analogs)).astype(int).min() >= 24
    assert all(step["value"] == observed[step["month"]] for analog in analogs for step in analog["followed"])


def test_skill_models_and_status(api):
    skill, models, status = (api.get(f"/v1/{name}").json() for name in ("skill", "models", "status"))
    assert (skill["method"], skill["period"]) == ("gapped blocks", {"from": "1983-12", "to": "2000-12"})
    assert skill["models"]["blend"]["rmse"][3] < skill["models"]["persistence"]["rmse"][3]
    assert models["active"] == models["models"][0]["id"] == status["artifact"]["id"]
    assert (status["data"]["last_month"], status["data"]["age_months"]) == ("2001-04", this_month() - 2001 * 12 - 3)
    metrics = {s.name: s.value for f in text_string_to_metric_families(api.get("/metrics").text) for s in f.samples}
    assert (metrics["ensocast_data_age_months"], metrics["ensocast_update_failures_total"]) == (
        status["data"]["age_months"],
        0,
    )


@pytest.mark.parametrize(
    ("path", "status", "allowed"),
    [
        (f"{LATEST}?model=best", 422, "'blend', 'kaf' or 'lim'"),
        ("/v1/forecasts/2001-13", 422, "YYYY-MM"),
        ("/v1/forecasts/1990-01", 404, "2000-12 to 2001-04"),
        (f"{LATEST}?revision=2", 404, "revisions 1 to 1"),
        ("/v1/forecasts?limit=0", 422, "greater than or equal to 1"),
        ("/v1/observations?from=2000-02&to=2000-01", 422, "after"),
        ("/v2", 404, "/docs"),
    ],
)
def test_errors_say_what_is_allowed(api, path, status, allowed):
    response = api.get(path)
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert allowed in response.json()["detail"]


def test_every_error_in_the_openapi_document_has_the_one_named_schema(api):
    document = api.get("/openapi.json").json()
    responses = [item for path in document["paths"].values() for item in path["get"]["responses"].items()]
    errors = [response["content"] for status, response in responses if status != "200"]
    named = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    assert errors and all(content == named for content in errors)
    assert document["components"]["schemas"]["Problem"]["properties"].keys() == api.get("/v2").json().keys()


def test_nothing_can_be_changed(api):
    response = api.post(LATEST)
    assert (response.status_code, response.headers["allow"]) == (405, "GET, HEAD")


def test_csv_and_netcdf_hold_what_json_holds(api, tmp_path):
    leads = api.get(LATEST).json()["leads"]
    table = pd.read_csv(io.BytesIO(api.get(f"{LATEST}?format=csv").content))
    (tmp_path / "f.nc").write_bytes(api.get(f"{LATEST}?format=netcdf").content)
    with xr.open_dataset(tmp_path / "f.nc") as dataset:
        assert dataset.nino34.dims == ("init", "lead")
        assert (str(dataset.init.values[0])[:10], dataset.lead.units, dataset.lead.dtype.kind) == (
            "2001-04-01",
            "months",
            "i",
        )
        assert table.value.tolist() == dataset.nino34[0].values.tolist() == [lead["value"] for lead in leads]
        assert table.q95[6] == dataset.quantiles.sel(quantile=0.95, lead=6).item() == leads[6]["quantiles"]["95"]
        assert table.p_la_nina[6] == dataset.p_la_nina[0, 6] == leads[6]["events"]["la_nina"]


@pytest.mark.parametrize(
    ("path", "name"),
    [
        (f"{LATEST}?model=kaf&format=csv", "nino34_kaf_2001-04_r1.csv"),
        ("/v1/hindcasts/1995-06?format=netcdf", "nino34_blend_1995-06_r1_hindcast.nc"),
    ],
)
def test_a_files_name_says_which_forecast_it_holds(api, path, name):
    assert api.get(path).headers["content-disposition"] == f'attachment; filename="{name}"'


def test_every_route_about_one_forecast_heeds_the_revision_though_another_is_cached(api):
    routes = [path for path in api.get("/openapi.json").json()["paths"] if path.startswith("/v1/forecasts/")]
    question = {"above": 0, "from": "2001-06"}
    routes.remove("/v1/forecasts/{init}/revisions")
    assert len(routes) == 14
    for route in routes:
        path = route.replace("{init}", "2001-04")
        assert api.get(path, params=question).status_code == 200, path
        assert api.get(path, params=question | {"revision": 2}).status_code == 404, path


@pytest.mark.parametrize(("query", "count"), [("from=2000-11&to=2001-02", 4), ("from=2050-01", 0)])
def test_observations_as_files(api, query, count, tmp_path):
    table = pd.read_csv(io.BytesIO(api.get(f"/v1/observations?{query}&format=csv").content))
    (tmp_path / "o.nc").write_bytes(api.get(f"/v1/observations?{query}&format=netcdf").content)
    with xr.open_dataset(tmp_path / "o.nc") as dataset:
        assert (len(table), table.value.tolist()) == (count, dataset.nino34.values.tolist())


def test_pictures_and_netcdf_survive_concurrent_requests(api):
    kinds = {"/plume.png?": b"\x89PNG", "/plume.svg?": b"<?xm", "?format=netcdf&": b"CDF\x02"}
    paths = {f"/v1/forecasts/2001-0{n}{kind}model=lim": magic for kind, magic in kinds.items() for n in range(1, 5)}
    with ThreadPoolExecutor(12) as pool:
        assert [response.content[:4] for response in pool.map(api.get, paths)] == list(paths.values())


def test_etags_head_and_gzip(api):
    zipped, plain = api.get(LATEST), api.get(LATEST, headers={"Accept-Encoding": "gzip;q=0"})
    assert (zipped.headers["content-encoding"], zipped.content) == ("gzip", plain.content)
    assert "content-encoding" not in plain.headers
    again = api.get(LATEST, headers={"If-None-Match": f'"other", {plain.headers["etag"]}'})
    assert (again.status_code, again.content, again.headers["cache-control"]) == (304, b"", "public, max-age=60")
    assert api.get(f"{LATEST}?model=kaf", headers={"If-None-Match": plain.headers["etag"]}).status_code == 200
    head = api.head(LATEST)
    assert (head.content, head.headers["content-length"]) == (b"", zipped.headers["content-length"])
    assert api.head("/v1/status").headers["cache-control"] == "no-store"


def test_conditions_on_several_lines_and_if_match(api):
    tag = api.get(LATEST).headers["etag"]
    for name, tags, status in (
        ("If-None-Match", [tag, '"other"'], 304),
        ("If-None-Match", [f"W/{tag}"], 304),
        ("If-Match", ['"other"', tag], 200),
        ("If-Match", ["*"], 200),
        ("If-Match", ['"other"'], 412),
        ("If-Match", [f"W/{tag}"], 412),
    ):
        assert api.get(LATEST, headers=[(name, value) for value in tags]).status_code == status, (name, tags)
    assert api.get("/v1/forecasts/1900-01", headers={"If-Match": '"other"'}).status_code == 404


def test_cors_answers_only_the_configured_origins(api):
    for origin, expected in (("https://b.example", "https://b.example"), ("https://c.example", None)):
        assert api.get(LATEST, headers={"Origin": origin}).headers.get("access-control-allow-origin") == expected


def test_schemathesis_finds_no_5xx_and_nothing_outside_the_schema(api, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", str(api.base_url.join("/openapi.json"))]
    options = [
        "--checks",
        checks,
        "--phases",
        "examples,fuzzing",
        "--max-examples",
        "10",
        "--seed",
        "1",
        "--generation-database",
        "none",
    ]
    result = subprocess.run(command + options, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert f"Tested: {len(api.get('/openapi.json').json()['paths'])}" in result.stdout


def test_links_work_behind_a_path_prefix(sqlite_home):
    with service(**where(sqlite_home), scheduler=False, root_path="enso/") as api:
        for prefix in ("", "/enso"):  # whether or not the proxy strips it
            assert api.get(f"{prefix}/v1/forecasts").json()["forecasts"][0]["url"] == "/enso/v1/forecasts/2000-12"
            assert 'src="/enso/v1/forecasts/2000-12/map.png' in api.get(f"{prefix}/").text
            assert api.get(f"{prefix}/v1/status").headers["cache-control"] == "no-store"
        assert api.get("/openapi.json").json()["servers"] == [{"url": "/enso"}]


def test_an_empty_replica_is_alive_but_not_ready(tmp_path):
    with service(tmp_path / "home", "--no-scheduler", ready="/healthz") as api:
        assert [api.get(path).status_code for path in ("/readyz", LATEST, "/", "/v1/status")] == [503, 503, 503, 200]


def test_data_are_stale_after_three_months(open_home, tmp_path):
    home = open_home(tmp_path / "home", empty=True)
    year = this_month() // 12 - 21
    world = ocean(f"{year}-01", 22).isel(time=slice(this_month() - 12 * year - 2))
    train(home, [save(world.isel(time=slice(-1)), tmp_path / "a.nc")], Hints(), Plan())
    assert (forecast(home).data.age_months, forecast(home).data.stale) == (4, True)
    ingest(home, [save(world.isel(time=[-1]), tmp_path / "b.nc")], Hints())
    assert not forecast(home).data.stale


def test_an_idle_server_has_not_imported_the_heavy_libraries():
    code = "import sys, ensocast.cli.serve; print({'matplotlib', 'netCDF4', 'pandas', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_analogs_name_their_kind_and_no_map_is_drawn_for_an_index_that_the_record_lacks(open_home, world, tmp_path):
    home = open_home(tmp_path / "home", empty=True)
    pacific = world.where((world.longitude > 110) | (world.longitude < -70))
    train(home, [save(pacific.sel(time=slice("2000")), tmp_path / "a.nc")], Hints(), Plan())
    fresh = save(fresher(world.sel(time=slice("1996-01", "2001-01"))), tmp_path / "b.nc")
    ingest(home, [fresh], Hints(), provisional=True)
    with service(**where(home), scheduler=False) as api:
        kinds = [api.get(f"{LATEST}/analogs?provisional={wanted}").json()["kind"] for wanted in (False, True)]
        assert kinds == ["issued", "provisional"]
        assert "which this record lacks" in api.get(f"{LATEST}/map.png?index=dmi").json()["detail"]
