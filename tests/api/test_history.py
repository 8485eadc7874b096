"""What was said, and when: `as_of`, the list of revisions and pinned files, over an eventful year on both databases."""

import io
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count, product
from types import SimpleNamespace

import pandas as pd
import pytest
import time_machine

from ensocast.common.terms import Hints, Recipe
from ensocast.common.times import format_time, parse_time
from ensocast.errors import BadInput, NotFound
from ensocast.operations.backup import restore
from ensocast.operations.intake import ingest
from ensocast.operations.models import activate
from ensocast.operations.train import Plan, train
from ensocast.readout.documents import views
from ensocast.readout.files import exports
from ensocast.settings import Settings
from ensocast.store import forecasts, tables
from ensocast.store.home import Home
from ensocast.store.inputs import heat as stored_heat
from ensocast.store.inputs import records
from tests.support.homes import forecast, where
from tests.support.processes import service
from tests.support.served import KEPT_EXPORTS, KEPT_HOMES, unpack
from tests.support.synthetic import cpc_text, fresher, heat_content, save

START = datetime(2001, 1, 15, 12, tzinfo=UTC)
REQUESTS = list(product(("latest", "2001-01", "2001-02"), (False, True)))  # an init, and `provisional`
PINNED = "/v1/forecasts/2001-02?revision=1&provisional=true&format=csv"


def answer(home, init, provisional):
    try:
        return forecast(home, init, provisional=provisional).model_dump(mode="json", by_alias=True)
    except NotFound:
        return None


def forget_the_log(connection):
    """Make a home look as if its log had begun after all that it has issued."""
    connection.execute(tables.latest.update().values(since=tables.now() + timedelta(hours=1)))
    for issues in (tables.issues, tables.provisional_issues):
        connection.execute(issues.update().values(log_entry=0))


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("sqlite", "postgres")]
)
def year(request, open_home, world, tmp_path_factory):
    """A served home that changed every 20 days, with what each of the REQUESTS was answered after each step."""
    folder = tmp_path_factory.mktemp("history")
    home = open_home(folder / "home", request.param, empty=True)
    names = count()
    artifacts = []

    def sst(first, last, alter=lambda dataset: dataset):
        return [save(alter(world.sel(time=slice(first, last))), folder / f"{next(names)}.nc")]

    def heat(last):
        (path := folder / f"{next(names)}.txt").write_text(cpc_text(heat_content(world)[:last]))
        return path

    def warmer(degrees):
        return lambda dataset: dataset.assign(sst=(dataset.sst + degrees).assign_attrs(units="C"))

    def fit(*arguments, **options):
        artifacts.extend(train(home, *arguments, **options).trained)

    other = Hints(product="other")
    steps = {
        "trained": lambda: fit(sst(None, "2000-12"), Hints(), Plan(), heat("2000-12")),
        "bridged": lambda: ingest(home, sst("1996-01", "2001-02", fresher), Hints(), provisional=True),
        "new month": lambda: ingest(home, sst("2001-01", "2001-01"), Hints()),
        "heat": lambda: ingest(home, [], Hints(), heat("2001-01")),
        "revised": lambda: ingest(home, sst("2001-01", "2001-01", warmer(0.1)), Hints()),
        "retrained": lambda: fit([], Hints(), Plan(Recipe(base=(1986, 2000)))),
        "rolled back": lambda: activate(home, artifacts[0]),
        "other record": lambda: fit(sst(None, "2001-02"), other, Plan()),
        "first record": lambda: activate(home, artifacts[0]),  # which issues nothing
        "other record again": lambda: activate(home, artifacts[2]),
    }
    times = {name: START + timedelta(days=20 * n) for n, name in enumerate(steps)}
    answers = {}
    for name, step in steps.items():
        with time_machine.travel(times[name], tick=False):
            step()
            answers[name] = {asked: answer(home, *asked) for asked in REQUESTS}
            if name == "bridged":
                first_csv = exports.forecast_csv(forecast(home, provisional=True))
    with service(**where(home), scheduler=False) as api:
        yield SimpleNamespace(home=home, api=api, times=times, answers=answers, first_csv=first_csv)


def test_as_of_gives_the_whole_answer_that_the_address_gave_then(year):
    for step, time in year.times.items():
        for (init, provisional), then in year.answers[step].items():
            query = {"provisional": provisional, "as_of": format_time(time)}
            response = year.api.get(f"/v1/forecasts/{init}", params=query)
            assert response.json() == then if then else response.status_code == 404, (step, init, provisional)
    latest = [answers["latest", True] for answers in year.answers.values()]
    assert len({(body["kind"], body["revision"]) for body in latest}) == 7


@pytest.mark.parametrize(
    ("as_of", "revision"),
    [
        ("2001-03-16T11:59:59.999Z", 1),
        ("2001-03-16T12:00:00", 2),
        ("2001-03-16T13:59:59+02:00", 1),  # the + is not escaped
        ("2001-03-16T07:00-05:00", 2),
        ("2001-03-15", 1),
        ("2001-03-16", 2),
    ],
)
def test_as_of_is_exact_in_any_zone_and_a_date_means_its_end(year, as_of, revision):
    assert year.api.get(f"/v1/forecasts/2001-01?as_of={as_of}").json()["revision"] == revision


def test_a_time_that_has_not_come_gives_the_present_answer(year):
    assert year.api.get("/v1/forecasts/latest?as_of=9999-12-31").json() == year.api.get("/v1/forecasts/latest").json()


@pytest.mark.parametrize(
    "text", ["", "2001-03", "2001-02-30", "2001-03-16+02:00", "0001-01-01T00:00+01:00", "1e9", "2001-03-16T09.30"]
)
def test_what_is_not_a_time_is_refused(text):
    with pytest.raises(BadInput, match="2024-05-17T09:30:00Z"):
        parse_time(text)


@pytest.mark.parametrize(
    ("path", "says"),
    [
        ("latest?as_of=2001-01-14", "The first forecast is of 2001-01-15T12:00:00Z"),
        ("2001-01?as_of=2001-01-31", "The first was issued at 2001-02-24T12:00:00Z"),
        ("2001-01?as_of=2001-02-20", "only a provisional one"),
        ("2001-01?as_of=2001-03-01&revision=2", "had revisions 1 to 1 only"),
    ],
)
def test_as_of_never_gives_what_was_issued_later(year, path, says):
    response = year.api.get(f"/v1/forecasts/{path}")
    assert (response.status_code, says in response.json()["detail"]) == (404, True)


def test_every_route_that_takes_a_revision_heeds_as_of(year):
    paths = year.api.get("/openapi.json").json()["paths"]
    parameters = {path: {each["name"] for each in item["get"].get("parameters", [])} for path, item in paths.items()}
    routes = [path for path, names in parameters.items() if "revision" in names]
    assert routes
    for route in routes:
        response = year.api.get(route.replace("{init}", "latest"), params={"as_of": "2000-01-01"})
        assert "Nothing had been issued" in response.json()["detail"], route


def test_the_revisions_are_listed_with_their_reasons_and_found_by_their_links_and_times(year):
    causes = ["new month", "heat content", "revised SST", "another artifact", "another artifact"]
    provisional = "2001-02/revisions?provisional=true&as_of=2001-05-20"
    for path, reasons in (("2001-01/revisions", causes), (provisional, ["new month", *causes])):
        listed = year.api.get(f"/v1/forecasts/{path}").json()["revisions"]
        assert [(each["revision"], each["reason"]) for each in listed] == list(enumerate(reasons, 1))
        for each in listed:
            pinned = year.api.get(each["url"]).json()
            query = {"as_of": each["issued_at"], "provisional": "provisional" in path}
            by_time = year.api.get("/v1/forecasts/latest", params=query).json()
            assert (pinned["issued_at"], pinned["artifact"]["id"]) == (each["issued_at"], each["artifact"])
            assert by_time["leads"] == pinned["leads"]
    assert len(year.api.get("/v1/forecasts/2001-01/revisions?as_of=2001-03-16").json()["revisions"]) == 2


def test_the_csv_of_a_pinned_revision_never_changes(year):
    assert year.api.get(PINNED).text == year.first_csv
    pinned = pd.read_csv(io.StringIO(year.first_csv))
    assert (pinned.columns[-1], pinned.issued_at[0], pinned.stale[0]) == ("issued_at", "2001-02-04T12:00:00Z", False)
    assert pd.read_csv(io.StringIO(year.api.get("/v1/forecasts/2001-01?format=csv").text)).stale[0]


def test_without_the_log_as_of_is_right_or_says_that_it_may_not_be(year):
    unsure = set()
    with year.home.engine.connect() as connection:  # which is rolled back
        connection.exec_driver_sql("BEGIN" if connection.dialect.name == "sqlite" else "SELECT 1")
        forget_the_log(connection)
        for (step, time), (init, provisional) in product(year.times.items(), REQUESTS):
            if then := year.answers[step][init, provisional]:
                issue = views.find_issue(connection, init, None, provisional, format_time(time))
                if views.inference_warnings(issue):
                    unsure.add((step, init))
                else:
                    assert (issue.kind, issue.revision) == (then["kind"], then["revision"]), (step, init)
    assert unsure == set(product(list(year.times)[-3:], ("latest", "2001-02")))


def test_a_file_or_picture_says_in_a_header_that_its_as_of_is_unsure(sqlite_home, world, tmp_path):
    train(sqlite_home, [save(world.sel(time=slice("2001-02")), tmp_path / "a.nc")], Hints(product="other"), Plan())
    as_of = format_time(forecast(sqlite_home).issued_at)
    with sqlite_home.write() as connection:
        forget_the_log(connection)
    with service(**where(sqlite_home), scheduler=False) as api:
        for route in ("?format=csv&revision=1&", "/members?format=netcdf&", "/map.png?"):
            assert "may not be" in api.get(f"/v1/forecasts/latest{route}as_of={as_of}").headers["warning"]
        for route in ("", "/analogs", "/revisions"):
            assert "may not be" in api.get(f"/v1/forecasts/latest{route}?as_of={as_of}").json()["warnings"][-1]
        assert "warning" not in api.get("/v1/forecasts/latest?format=csv").headers


@pytest.mark.parametrize("archive", KEPT_HOMES[:2] + KEPT_EXPORTS[:1], ids=lambda path: path.parent.name)
def test_an_earlier_releases_forecasts_are_found_by_their_times_and_have_no_reason(archive, tmp_path):
    unpack(archive, tmp_path)
    if archive in KEPT_EXPORTS:
        restore(Settings(home=tmp_path), tmp_path / "backup.tar.gz")
    with Home(Settings(home=tmp_path)) as home, home.read() as connection:
        freshest = forecasts.find(connection, None, provisional=True)
        for issue in [*forecasts.revisions(connection, "issued", 12 * 2000 + 11), freshest]:
            found = views.find_issue(connection, "latest", None, bool(issue.bridge), format_time(issue.issued_at))
            assert (found, found.reason, found.last_record_month) == (issue, None, 12 * 2000 + 11)
            assert views.inference_warnings(found) == []


def test_all_that_one_change_issues_has_one_time_however_long_it_takes(sqlite_home, months, monkeypatch):
    seconds = count(1)
    start = tables.now()
    monkeypatch.setattr(tables, "now", lambda: start + timedelta(seconds=next(seconds)))
    ingest(sqlite_home, months("2001-01", "2001-03"), Hints())
    time = forecast(sqlite_home, "2001-01").issued_at
    with sqlite_home.read() as connection:
        assert views.find_issue(connection, "latest", None, as_of=format_time(time)).init == 12 * 2001 + 2


@pytest.mark.parametrize("reason", ["heat content", "revised SST"])
def test_a_change_that_came_while_another_record_was_active_is_the_reason(open_home, world, months, tmp_path, reason):
    home = open_home(tmp_path / "home", empty=True)
    heat = heat_content(world)[:"2000-12"]
    (tmp_path / "heat.txt").write_text(cpc_text(heat))
    with time_machine.travel(START):
        (first,) = train(home, months("1981-01", "2000-12"), Hints(), Plan(), tmp_path / "heat.txt").trained
    train(home, months("1981-01", "2001-02"), Hints(product="other"), Plan())
    with home.write() as connection:
        if reason == "heat content":
            stored_heat.add(connection, 1, {12 * 2000 + 11: heat.iloc[-1] + 0.2})
        else:
            december = records.load(connection, records.get(connection, 1), 12 * 2000 + 11)
            records.add_months(connection, 1, replace(december, fields=december.fields + 0.1))
    activate(home, first)
    with home.read() as connection:
        assert forecasts.find(connection, None).reason == reason
