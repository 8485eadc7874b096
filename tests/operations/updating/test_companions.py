"""The bridge and the heat content, by hand and by the scheduler."""

import json
import re

import pytest

import ensocast
from ensocast.common.terms import MODELS, Hints
from ensocast.errors import BadInput, DownloadFailed
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.operations.updating.heat_source import heat_folder
from ensocast.operations.updating.update import bridge_product, update
from ensocast.readout.documents import views
from ensocast.settings import Settings
from ensocast.store import tables
from tests.support.homes import contents, forecast, issued, status, where
from tests.support.processes import run, service
from tests.support.publisher import FULL, SMALL
from tests.support.synthetic import cpc_text, fresher, heat_content, met_office_bytes, ocean, save

BRIDGE, HEAT = "sst.mnmean.nc", "heat_content_index.txt"


@pytest.fixture(scope="module")
def other(world):
    return fresher(world).sel(time=slice("1996", None))


@pytest.fixture(scope="module")
def heat(world):
    return heat_content(world)


def values(body):
    return [lead.value for lead in body.leads]


def estimated_months(home):
    """Return the Niño 3.4 that the freshest forecast's pictures show for its provisional months."""
    with home.read() as connection:
        issue = views.find_issue(connection, "latest", None, True)
    return list(views.provisional_anomalies(issue, "nino34", issue.init).values())


def test_provisional_months_are_issued_redone_and_give_way(online, backend, other, publisher, publish):
    home = online(bridge_url=publisher.url, backend=backend)
    publish(SMALL, "2001-01", "2001-01")
    publisher.files[BRIDGE] = met_office_bytes(other.sel(time=slice("2001-03")))
    update(home)
    first = forecast(home, provisional=True)
    assert (first.kind, first.init, forecast(home).init, first.data.last_month) == (
        "provisional",
        "2001-03",
        "2001-01",
        "2001-01",
    )
    assert first.data.provisional.model_dump() == {"product": "ersst-v6", "months": ["2001-02", "2001-03"]}
    assert estimated_months(home) == [forecast(home, "2001-02", provisional=True).observed, first.observed]
    assert 0.1 < first.leads[0].quantiles["95"] - first.leads[0].quantiles["5"] < 0.4
    assert (update(home)[0], status(home).sources["bridge"].last_month) == ("unchanged", "2001-03")

    revised = other.assign(sst=other.sst + 0.2 * (other.time.dt.strftime("%Y-%m") == "2001-03"))
    for edition in (revised.sel(time=slice("2001-03")), other.sel(time=slice("2001-02"))):  # and then an old one
        publisher.files[BRIDGE] = met_office_bytes(edition)
        update(home)
    second = forecast(home, provisional=True)
    assert (second.revision, second.observed) == (2, pytest.approx(first.observed + 0.2, abs=0.002))

    publish(SMALL, "2001-01", "2001-02")
    update(home)
    assert forecast(home, provisional=True).data.provisional.months == ["2001-03"]
    publish(SMALL, "2001-01", "2001-03")
    update(home)
    assert (forecast(home, provisional=True).kind, set(issued(home).values())) == ("issued", {1})
    assert forecast(home, "2001-03", 1, provisional=True).leads == first.leads
    assert forecast(home).observed == pytest.approx(first.observed, abs=0.2)


def test_a_forecast_that_is_issued_along_with_provisional_ones_is_as_without_them(
    online, open_home, other, publisher, publish, months, tmp_path
):
    unbridged = open_home(tmp_path / "unbridged")
    ingest(unbridged, months("2001-01"), Hints())
    home = online(bridge_url=publisher.url)
    publisher.files[BRIDGE] = met_office_bytes(other.sel(time=slice("2001-03")))
    publish(SMALL, "2000-12", "2000-12")
    update(home)
    publish(SMALL, "2001-01", "2001-01")
    assert "Issued 1 forecast (2001-01). Issued 2 provisional forecasts" in update(home)[1]
    for model in MODELS:
        along = forecast(home, model=model)
        alone = forecast(unbridged, model=model)
        assert (along.kind, along.leads, along.seasons) == ("issued", alone.leads, alone.seasons)


def test_a_bridge_from_a_folder_of_months(online, other, publisher, publish):
    home = online(bridge_url=publisher.url)
    publish(SMALL, "2000-01", "2000-12")
    for months, last in ((slice("1999-01", "2001-01"), "2001-01"), (slice("2001-02", "2001-02"), "2001-02")):
        for time in other.time.sel(time=months):
            publisher.files[time.dt.strftime("ersst.v6.%Y%m.nc").item()] = met_office_bytes(
                other.sel(time=[time.values])
            )
        update(home)
        assert forecast(home, provisional=True).init == last


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [
        ("bridge", "down", "503"),
        ("bridge", "short", "too short"),
        ("bridge", "wrong", "do not follow"),
        ("heat", "down", "503"),
        ("heat", "garbled", "line 9"),
    ],
)
def test_a_bad_companion_never_fails_the_check(name, fault, cause, online, other, heat, publisher, publish, caplog):
    home, file = online(**{f"{name}_url": publisher.url}), {"bridge": BRIDGE, "heat": HEAT}[name]
    publish(SMALL, "2001-01", "2001-01")
    if fault == "down":
        publisher.faults[file] = [503] * 9
    elif fault == "garbled":
        publisher.files[file] = cpc_text(heat).replace("1981    7", "1981    ?").encode()
    else:
        publisher.files[file] = met_office_bytes(other.sel(time="2001") if fault == "short" else fresher(ocean(seed=1)))
    assert update(home)[0] == "updated"
    assert len([message for message in caplog.messages if re.match("The (heat content|bridge) failed", message)]) == 1
    sources = status(home).sources
    assert (sources[name].state, sources[name].last_month, sources["sst"].state) == ("failed", None, "ok")
    assert (cause in sources[name].message, forecast(home, provisional=True).init) == (True, "2001-01")


def test_the_bridge_goes_on_while_the_record_is_down(online, other, publisher):
    home, publisher.faults[SMALL] = online(bridge_url=publisher.url), [503] * 9
    publisher.files[BRIDGE] = met_office_bytes(other.sel(time=slice("2001-01")))
    with pytest.raises(DownloadFailed):
        update(home)
    assert forecast(home, provisional=True).init == "2001-01"


def test_heat_is_trained_on_followed_and_revises_a_forecast_that_went_ahead(online, heat, publisher, publish):
    home = online(empty=True, heat_url=publisher.url)

    def check(sst, last_heat, series=heat):
        publish(SMALL, "2001-01", sst)
        publisher.files[HEAT] = cpc_text(series[:last_heat]).encode()
        update(home)
        return forecast(home)

    publish(FULL, "1981", "2000")
    ahead = check("2001-01", "2000-12")
    assert (ahead.data.heat, "is not known" in ahead.warnings[-1]) == ("2000-12", True)
    assert forecast(home, model="kaf").warnings == ahead.warnings[:-1]
    late = check("2001-01", "2001-01")
    assert (late.revision, late.data.heat, values(late) != values(ahead)) == (2, "2001-01", True)
    assert check("2001-02", "2001-04").data.heat == "2001-02"
    assert (issued(home), forecast(home, model="kaf").data.heat) == ({"2001-02": 1, "2001-01": 2, "2000-12": 1}, None)
    corrected = heat + 0.3 * (heat.index.strftime("%Y-%m") == "2001-02")
    assert check("2001-02", "2001-04", corrected).revision == 2
    assert check("2001-02", "2001-03").revision == 2  # an old edition
    with home.read() as connection:
        assert len(connection.execute(tables.heat.select()).all()) == len(heat[:"2001-04"]) + 1


@pytest.mark.parametrize(
    ("settings", "product", "bridge", "follows_heat"),
    [
        ({}, "hadisst", "ersst-v6", True),
        ({}, "ersst-v6", None, True),
        ({}, "cesm", None, False),
        ({"bridge": "off", "heat": "off"}, "hadisst", None, False),
        ({"source_url": "http://127.0.0.1/"}, "hadisst", None, False),
        ({"bridge": "ersst-v5", "heat": "cpc"}, "mine", "ersst-v5", True),
    ],
)
def test_what_is_followed(settings, product, bridge, follows_heat):
    chosen = Settings(**settings)
    assert (bridge_product(chosen, product), bool(heat_folder(chosen, product))) == (
        bridge,
        follows_heat,
    )


def test_by_hand_through_the_command_the_api_and_python(sqlite_home, world, other, heat, tmp_path):
    home, fresh = sqlite_home.settings.home, save(other.sel(time=slice("2001-02")), tmp_path / "fresh.nc")
    (heat_file := tmp_path / HEAT).write_text(cpc_text(heat))
    assert "ensocast train" in run(home, "ingest", "--heat", heat_file).stderr
    fields = contents(sqlite_home)[0]["fields"]
    assert "2 provisional forecasts" in run(home, "ingest", "--provisional", fresh).stdout
    assert train(sqlite_home, [], Hints(), Plan()).provisional
    body = json.loads(run(home, "forecast", "--provisional", "--format", "json").stdout)
    assert (body["data"]["heat"], body["artifact"]["trained_until"], contents(sqlite_home)[0]["fields"]) == (
        "2001-02",
        "2000-12",
        fields,
    )

    fitted = ensocast.fit(world.sel(time=slice("2000")), heat=heat)
    mine = fitted.forecast(provisional=other.sel(time=slice("2001-02")))
    assert mine.quantiles[0, :, -1].values == pytest.approx(
        [lead["quantiles"]["95"] for lead in body["leads"]], abs=0.0006
    )
    with service(**where(sqlite_home), scheduler=False) as api:
        assert api.get("/v1/forecasts/latest?provisional=true").json() == body
        assert (api.get("/v1/forecasts/2001-02").status_code, api.get("/v1/forecasts").json()["total"]) == (404, 1)
        assert api.get("/v1/observations").json()["observations"][-1]["month"] == "2000-12"
        assert "February 2001" in api.get("/v1/forecasts/latest/plume.svg?provisional=true").text
        assert api.get("/v1/forecasts/latest/field.nc?provisional=true").status_code == 200
        assert (
            len(re.findall(r" 2001: [^<(]*</title>", api.get("/feed.atom").text)) == 2
        )  # beside the entries of their revisions
        assert "is provisional" in api.get("/").text
        assert 'ensocast_source_age_months{source="bridge"}' in api.get("/metrics").text


def test_a_refused_bridge_or_heat_file_changes_nothing(sqlite_home, other, months, tmp_path):
    (garbled := tmp_path / HEAT).write_text("month,value\n2001-01,0.1\n2001-02,x\n")
    before = contents(sqlite_home)
    with pytest.raises(BadInput, match="line 3"):
        ingest(sqlite_home, months("2001-01"), Hints(), garbled)
    with pytest.raises(BadInput, match="too short"):
        ingest(sqlite_home, [save(other.sel(time="2001"), tmp_path / "a.nc")], Hints(), provisional=True)
    assert contents(sqlite_home) == before


def test_a_stray_file_cannot_spoil_a_working_bridge(sqlite_home, other, tmp_path):
    def bridge(data, **hints):
        return ingest(sqlite_home, [save(data, tmp_path / "a.nc")], Hints(**hints), provisional=True)

    with_gap = other.sel(time=slice("2001-04")).drop_sel(time=other.time.sel(time="2001-03"))
    assert "lacks 2001-03" in bridge(with_gap).warnings[0]
    before = contents(sqlite_home)
    with pytest.raises(BadInput, match="lacks 2001-03"):
        bridge(other.sel(time=slice("2002-08", "2002-08")))
    with pytest.raises(BadInput, match="cannot take the place"):
        bridge(other.sel(time="1999"), product="mine")
    assert (contents(sqlite_home), status(sqlite_home).sources["bridge"].last_month) == (before, "2001-02")


def test_heat_from_the_future_or_of_another_series_is_refused(sqlite_home, heat, tmp_path):
    def give(series, replace=False):
        (tmp_path / HEAT).write_text(cpc_text(series))
        return len(ingest(sqlite_home, [], Hints(), tmp_path / HEAT, replace).heat)

    assert (give(heat), give(heat + 0.4)) == (len(heat), 0)
    before = contents(sqlite_home)
    with pytest.raises(BadInput, match="another series"):
        give(-heat)
    with pytest.raises(BadInput, match="in the future"):
        give(heat.shift(1200, freq="MS"))
    assert (contents(sqlite_home), give(-heat, replace=True) > 100) == (before, True)
