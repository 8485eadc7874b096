"""A running service: first run, its own scheduler, other processes beside it, an absent database, and SIGTERM."""

import json
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.support.homes import forecast, issued, where
from tests.support.processes import ROOT, Forked, environment, run, service, wait_for
from tests.support.publisher import FULL, SMALL
from tests.support.real import as_hadisst
from tests.support.synthetic import met_office_bytes, ocean, save

LATEST = "/v1/forecasts/latest"


def serves(api, init):
    return wait_for(lambda: api.get(LATEST).json()["init"] == init)


def last_check(api, outcome):
    def check():
        last = api.get("/v1/status").json().get("last_check")
        return last if last and last["outcome"] == outcome else None

    return wait_for(check)


@contextmanager
def readers(*apis):
    """Fails if any reader meanwhile gets an error or part of a forecast."""
    done = threading.Event()

    def read(api):
        while True:
            for model in ("blend", "kaf", "lim"):
                assert len(api.get(LATEST, params={"model": model}).raise_for_status().json()["leads"]) == 25
            if done.wait(0.05):
                return

    with ThreadPoolExecutor() as pool:
        running = [pool.submit(read, api) for api in apis]
        try:
            yield
        finally:
            done.set()
        for reader in running:
            reader.result()


def assert_stops(api):
    """Well before the stalled download or the training could have ended by itself, and leaving no process."""
    api.process.send_signal(signal.SIGTERM)
    assert api.process.wait(15) == 0

    def gone():
        try:
            os.killpg(api.process.pid, 0)
        except ProcessLookupError:
            return True

    wait_for(gone, 15)


def make_run(home, **settings):
    if not (ROOT / ".venv" / "serving").exists():
        pytest.skip("`make install` has not been run, and the test would download packages")
    return service(home, command=["make", "run"], cwd=ROOT, **settings)


@pytest.mark.parametrize(("source", "first"), [("ersst-v5", "1854-01"), ("hadisst", "1870-01")])
def test_make_run_downloads_the_whole_real_record_and_serves_its_forecast(
    source, first, whole_record, publisher, tmp_path
):
    if source == "hadisst":
        publisher.files[FULL] = met_office_bytes(as_hadisst(whole_record, step=4), level=1)
    else:
        publisher.files["sst.mnmean.nc"] = save(whole_record, tmp_path / "joined.nc").read_bytes()
    with make_run(tmp_path / "home", source=source, source_url=publisher.url) as api:
        check = wait_for(lambda: api.get("/v1/status").json()["last_check"], seconds=300, pause=0.5)
        assert check["outcome"] == "updated", check["message"]
        assert ("1871-06" in check["message"]) or source == "hadisst"
        body = api.get(LATEST).json()
        assert (body["init"], body["data"]["product"], body["data"]["starter"]) == ("2017-12", source, False)
        assert (body["artifact"]["trained_from"], body["artifact"]["blend_trained_from"]) == (first, "1950-01")
        correlation = api.get("/v1/skill").json()["models"]["blend"]["correlation"]
        assert correlation[6] > 0.78 and correlation[12] > 0.53  # trained on the early decades, it has .75 and .46


def test_make_run_serves_the_starter_offline(tmp_path):
    with make_run(tmp_path / "home") as api:
        for model in ("blend", "kaf", "lim"):
            body = api.get(LATEST, params={"model": model}).json()
            assert (body["init"], len(body["leads"]), body["data"]["starter"]) == ("2021-12", 25, True)
            assert "starter" in body["warnings"][0]
        assert "full tropics" in api.get(f"{LATEST}?index=relative_nino34").json()["detail"]
        assert "OFFLINE" in last_check(api, "skipped")["message"]


def test_a_service_survives_a_failed_download_bootstraps_and_sees_a_new_month(world, publisher, tmp_path):
    url = publisher.url.replace("//", "//mirror:hunter2@")
    with service(tmp_path / "home", source_url=url, check_interval=1) as api, readers(api):
        assert "404" in last_check(api, "failed")["message"]
        assert api.get(LATEST).json()["data"]["starter"]
        assert "ensocast_last_check_failed 1.0" in api.get("/metrics").text
        publisher.files[FULL] = met_office_bytes(world.sel(time=slice("2000")))
        serves(api, "2000-12")
        artifact = api.get(LATEST).json()["artifact"]
        publisher.files[SMALL] = met_office_bytes(world.sel(time=slice("2001-01", "2001-01")))
        serves(api, "2001-01")
        body, status = api.get(LATEST).json(), api.get("/v1/status").json()
        assert (body["artifact"], body["data"]["starter"]) == (artifact, False)
        assert status["last_success"] and status["next_check"]
    entries = [json.loads(line) for line in api.log.read_text().splitlines()]
    assert {"failed", "updated"} <= {entry.get("outcome") for entry in entries}
    assert "hunter2" not in api.log.read_text()


def test_a_service_follows_training_and_rollback_without_a_restart(home):
    old = forecast(home).artifact.id
    with service(**where(home), scheduler=False) as api, readers(api):
        plume = api.get(f"{LATEST}/plume.svg").headers["etag"]
        run(home.settings.home, "train", "--base", "1985-1995", database_url=home.settings.database_url)
        assert api.get(LATEST).json()["base_period"] == "1985-1995"
        assert api.get(f"{LATEST}/plume.svg").headers["etag"] != plume
        run(home.settings.home, "models", "activate", old, database_url=home.settings.database_url)
        assert api.get(LATEST).json()["artifact"]["id"] == old


def test_workers_replicas_and_commands_at_once_issue_each_month_once(home, world, publisher, months):
    online = where(home) | {"source_url": publisher.url, "check_interval": 2}
    with service(**online, workers=2) as one, service(**online) as two, readers(one, two):
        publisher.files[SMALL] = met_office_bytes(world.sel(time=slice("2001-01", "2001-06")))
        commands = [
            ["update"],
            ["update"],
            ["ingest", *months("2001-01", "2001-03")],
            ["ingest", *months("2001-01", "2001-06")],
        ]
        running = [Forked(command, environment(**online), os.devnull, os.devnull) for command in commands]
        assert [process.wait(300) for process in running] == [0] * 4
        serves(one, "2001-06")
        serves(two, "2001-06")
    assert list(issued(home).values()) == [1] * 7


def test_services_that_start_together_migrate_and_train_once(backend, request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if backend == "postgres" else None
    shared = {"home": tmp_path / "home", "database_url": url, "ready": None}
    with service(**shared) as one, service(**shared) as two:
        for api in (one, two):
            serves(api, "2021-12")
        assert len(one.get("/v1/models").json()["models"]) == 1


def test_the_database_goes_away_and_comes_back(postgres, open_home, world, publisher, tmp_path):
    home = open_home(tmp_path / "home", "postgres")
    with service(**where(home), source_url=publisher.url, check_interval=1) as api:
        good = api.get(LATEST).content
        postgres.stop()
        try:
            assert api.get(LATEST).json()["leads"] == json.loads(good)["leads"]
            assert [api.get(path).status_code for path in ("/healthz", "/readyz", "/v1/skill")] == [200, 503, 503]
            assert "ensocast_database_up 0.0" in api.get("/metrics").text
            failure = run(home.settings.home, "forecast", ok=False, database_url=home.settings.database_url).stderr
            publisher.files[SMALL] = met_office_bytes(world.sel(time=slice("2001-01", "2001-01")))
        finally:
            postgres.start()
        serves(api, "2001-01")
    assert "The database failed" in failure
    assert postgres.password not in failure + api.log.read_text()


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_during_a_download(workers, sqlite_home, publisher):
    publisher.files[SMALL], publisher.faults[SMALL] = bytes(10000), ["stall"]
    with service(**where(sqlite_home), source_url=publisher.url, workers=workers, download_timeout=60) as api:
        assert publisher.stalling.wait(120)
        assert_stops(api)
    run(sqlite_home.settings.home, "update")
    assert not sqlite_home.scratch.exists()


def test_sigterm_during_background_training(open_home, publisher, tmp_path):
    home = open_home(tmp_path / "home", empty=True)
    run(home.settings.home, "train", "--starter")
    publisher.files[FULL] = met_office_bytes(ocean("1870-01", 150))
    with service(**where(home), source_url=publisher.url) as api:
        wait_for(lambda: "Hindcasting" in api.log.read_text())
        assert_stops(api)
    assert forecast(home).data.starter


def test_sigterm_during_the_first_training(tmp_path):
    with service(tmp_path / "home", ready=None) as api:
        wait_for(lambda: "Hindcasting" in api.log.read_text())
        assert_stops(api)
