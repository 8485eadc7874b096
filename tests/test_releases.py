"""The promises to users: every released home serves what it did, and every released name is still there."""

import json
import lzma

import pandas as pd
import pytest
import sqlalchemy as sa
import xarray as xr
from alembic import command
from alembic.config import Config

from ensocast import __version__
from ensocast.common.terms import Hints
from ensocast.model.artifact.format import FORMAT
from ensocast.operations.train import Plan, train
from ensocast.operations.updating.update import update
from ensocast.settings import Settings
from ensocast.store import migrate
from ensocast.store.database import make_engine
from ensocast.store.home import Home
from tests.homes.record import forecasts_of_saved_model, recording_of
from tests.support import interface
from tests.support.crash import crash, crash_points
from tests.support.homes import forecast, status, where
from tests.support.processes import run, service
from tests.support.publisher import publish_until
from tests.support.served import (
    KEPT_EXPORTS,
    KEPT_HOMES,
    KEPT_UNATTENDED,
    assert_holds,
    serve_and_ingest,
    serve_history,
    unpack,
)

each_release = pytest.mark.parametrize("archive", KEPT_HOMES, ids=lambda path: path.name)
each_export = pytest.mark.parametrize("archive", KEPT_EXPORTS, ids=lambda path: path.name)

ROUNDING = 0.0011  # another BLAS may round the last digit of a computed number otherwise
COMPUTED_ON_REQUEST = ("hindcasts", "members", "scenarios", "probability", "field.nc", "impacts", "issued", "seasons")


def recorded(archive):
    return json.loads(lzma.decompress(recording_of(archive).read_bytes()), object_hook=without_advice)


def without_advice(fields):
    """Leave out the headline, which tests/readout holds to the stored numbers, and what a later release would add.

    An offline service no longer says that a source is waiting for its check. Without `delays`, a new KAF now has
    several windows.
    """
    for name in fields.keys() & {"--delays", "-Q", "delays"}:
        if isinstance(fields[name], dict) and fields[name].get("default") == "12":
            fields[name]["default"] = "None"
    left_out = ("headline", "retraining_adds", *(("state", "message") if fields.get("state") == "unchecked" else ()))
    return {name: value for name, value in fields.items() if name not in left_out}


def assert_answers_hold(served, recorded, tolerance_of):
    for path, answer in recorded.items():
        if "/impacts" in path and "skill" not in answer.get("impacts", [answer])[0]:
            assert_same_outlooks(served[path], answer, path)
        else:
            assert_holds(served[path], answer, tolerance_of(path), path)


def assert_same_outlooks(served, recorded, path):
    """Outlooks on land are worked out on request, and 1.2.0's were biased under a trend. So they need only be close."""

    def by_name(answer):
        rows = answer.get("impacts") or pd.DataFrame(answer).to_dict("records")
        return {row["name"]: {name: row[name] for name in row.keys() - {"summary", "notes", "signal"}} for row in rows}

    assert served.keys() >= recorded.keys(), path
    outlooks = by_name(served)
    for name, outlook in by_name(recorded).items():
        amounts = [outlook.pop(key, None) for key in ("thresholds", "lower_threshold", "upper_threshold")]
        assert_holds(outlooks[name], outlook, 0.15, f"{path} {name}")
        assert not amounts[0] or outlooks[name]["thresholds"] == pytest.approx(amounts[0], rel=0.15)


def assert_serves_as_recorded(folder, database_url, next_month, recording):
    served = serve_and_ingest(folder, next_month, list(recording["stored"]), database_url)

    def tolerance_of(path):
        return ROUNDING if any(route in path for route in COMPUTED_ON_REQUEST) else 0

    assert_answers_hold(served["stored"], recording["stored"], tolerance_of)
    assert_answers_hold(served["next"], recording["next"], lambda path: ROUNDING)


def on_postgres(folder, postgres, archive):
    """Move the kept rows into a PostgreSQL database of their own schema, which this release has not opened yet."""
    url, config = postgres.new_database(), Config()
    config.set_main_option("script_location", str(migrate.scripts_folder()))
    kept, new = (make_engine(Settings(home=folder, database_url=address)) for address in (None, url))
    with kept.connect() as reading, new.begin() as writing:
        config.attributes["connection"] = writing
        command.upgrade(config, archive.name.split("-")[1])
        (schema := sa.MetaData()).reflect(reading)
        for table in schema.sorted_tables:
            writing.execute(table.delete())
            for row in reading.execute(table.select()).mappings():
                writing.execute(table.insert(), {key: value for key, value in row.items() if value is not None})
        writing.execute(sa.text("SELECT setval(oid, 100) FROM pg_class WHERE relkind = 'S'"))
    for engine in (kept, new):
        engine.dispose()
    return url


@each_release
def test_a_kept_home_serves_what_it_did_and_takes_a_new_month(archive, backend, request, tmp_path):
    unpack(archive, folder := tmp_path / "home")
    url = on_postgres(folder, request.getfixturevalue("postgres"), archive) if backend == "postgres" else None
    assert_serves_as_recorded(folder, url, folder / "next.nc", recorded(archive))
    with Home(Settings(home=folder, database_url=url)) as home:
        assert train(home, [], Hints(), Plan()).issued


@pytest.mark.parametrize("archive", KEPT_UNATTENDED, ids=lambda path: path.name)
def test_a_kept_unattended_home_serves_its_history_and_goes_on_following(archive, publisher, tmp_path):
    unpack(archive, folder := tmp_path / "home")
    recording = recorded(archive)
    with service(folder, scheduler=False) as api:
        assert_answers_hold(serve_history(api), recording["stored"], lambda path: ROUNDING)
        assert_holds(interface.fields(api.get("/openapi.json").json()), recording["fields"], tolerance=0)

    publish_until(publisher, xr.load_dataset(folder / "world.nc"), "2003-07")
    urls = dict.fromkeys(("source_url", "bridge_url", "heat_url"), publisher.url)
    with Home(Settings(home=folder, offline=False, **urls)) as home:
        outcome, message = update(home)
        assert (outcome, "Revised" in message, "Trained" in message) == ("updated", False, False)
        assert (forecast(home).init, forecast(home, provisional=True).init) == ("2003-07", "2003-08")


@each_export
def test_a_kept_backup_restores_and_serves_what_it_did(archive, backend, request, tmp_path):
    unpack(archive, tmp_path)
    url = request.getfixturevalue("postgres").new_database() if backend == "postgres" else None
    run(tmp_path / "home", "restore", tmp_path / "backup.tar.gz", database_url=url)
    assert_serves_as_recorded(tmp_path / "home", url, tmp_path / "next.nc", recorded(archive))


@each_export
def test_a_kept_saved_model_forecasts_what_it_did(archive, tmp_path):
    unpack(archive, tmp_path)
    results = forecasts_of_saved_model(tmp_path)
    recording = recorded(archive)["saved_model"]
    if "impact" in recording and "skill" not in recording["impact"]["data_vars"]:  # as in `assert_same_outlooks`
        impact = recording.pop("impact")
        variables = results["impact"]["data_vars"]
        assert variables.keys() >= impact["data_vars"].keys()
        assert_holds(variables["probability"], impact["data_vars"]["probability"], 0.15)
        assert_holds(results["impact"]["coords"], impact["coords"], 0)
    assert_holds(results, recording, ROUNDING)


@each_release
def test_the_released_interface_is_still_there(archive, sqlite_home):
    with service(**where(sqlite_home), scheduler=False) as api:
        assert_holds(interface.describe(api.get("/openapi.json").json()), recorded(archive)["interface"], tolerance=0)


def test_a_kill_anywhere_in_the_upgrade_leaves_the_old_database_whole(backend, request, tmp_path):
    def old_home(name):
        unpack(KEPT_HOMES[0], folder := tmp_path / name)
        url = on_postgres(folder, request.getfixturevalue("postgres"), KEPT_HOMES[0]) if backend == "postgres" else None
        return {"home": folder, "database_url": url}

    def rows(settings):
        with (engine := make_engine(Settings(**settings))).connect() as connection:
            (schema := sa.MetaData()).reflect(connection)
            found = {name: connection.execute(table.select()).all() for name, table in schema.tables.items()}
        engine.dispose()
        return found

    before = rows(settings := old_home("home"))
    for point in crash_points(old_home("rehearsal"), "status"):
        crash(settings, point, "status")
        assert rows(settings) == before
    with Home(Settings(**settings)) as home:
        assert forecast(home).init == "2000-12"


def test_a_home_of_1_0_says_what_retraining_adds_and_then_has_it(tmp_path):
    unpack(KEPT_HOMES[0], home := tmp_path / "home")
    newer = (
        "forecasts/latest?index=dmi",
        "observations?index=nino3",
        "forecasts/latest/map.png?lead=1",
        "forecasts/latest/field.nc",
        "hindcasts",
        "forecasts/latest/members",
    )
    with service(home, scheduler=False) as api:
        for path in newer:
            response = api.get(f"/v1/{path}")
            assert (response.status_code, "ensocast train" in response.json()["detail"]) == (404, True)
        assert all("forecast maps" in text for text in (run(home, "status").stdout, api.get("/?index=dmi&lead=3").text))
        assert [api.get(path).status_code for path in ("/feed.atom", "/v1/forecasts/latest/map.png")] == [200, 200]
        run(home, "ingest", home / "next.nc", "--product", "synthetic")
        assert api.get("/v1/forecasts/latest/members").status_code == 200
        run(home, "train", "--like", "active")
        assert [api.get(f"/v1/{path}").status_code for path in newer] == [200] * len(newer)
        assert len(api.get("/v1/observations?index=dmi").json()["observations"]) == 241
        assert api.get("/v1/status").json()["retraining_adds"] == []


def test_a_home_of_1_1_is_told_of_the_truer_ranges(tmp_path):
    unpack(KEPT_HOMES[1], tmp_path)
    with Home(Settings(home=tmp_path)) as home:
        assert status(home).retraining_adds == ["truer ranges, which are not too sure of La Niña"]


def test_a_release_has_a_kept_home_of_its_formats():
    for kept in (KEPT_HOMES, KEPT_EXPORTS, KEPT_UNATTENDED):
        is_kept = f"schema-{migrate.HEAD}-artifact-{FORMAT}.tar.gz" in [path.name for path in kept]
        assert is_kept or ".dev" in __version__
