"""The status says what needs doing, on the page, in JSON, in the metrics and in the terminal alike."""

import signal
from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from ensocast.common.terms import Hints
from ensocast.errors import DownloadFailed
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.operations.updating.update import update
from ensocast.readout.sentences import attention
from ensocast.store import checks
from tests.support.homes import status, where
from tests.support.processes import Forked, environment, run, service, wait_for
from tests.support.publisher import HEAT, SMALL, publish_until

FEBRUARY = datetime(2001, 2, 5, tzinfo=UTC)


def problems(home, days=0):
    with time_machine.travel(FEBRUARY + timedelta(days)):
        return " | ".join(item.problem for item in status(home).attention)


def check(home, days=0):
    with time_machine.travel(FEBRUARY + timedelta(days)):
        update(home)


@pytest.fixture
def online(open_home, publisher, world, tmp_path):
    publish_until(publisher, world, "2000-12")
    return open_home(tmp_path / "home", offline=False, source_url=publisher.url, download_attempts=1)


def test_each_problem_comes_with_its_condition_and_goes_when_it_is_mended(online, publisher):
    assert "has ever been made" in problems(online)
    check(online)
    assert problems(online, 2) == ""
    assert "over 3 days" in problems(online, 4)
    assert problems(online, 100).startswith("The data are stale")

    files = dict(publisher.files)
    publisher.files.clear()
    with pytest.raises(DownloadFailed):
        check(online, 1)
    assert problems(online, 2) == ""  # one failure is ordinary
    publisher.files |= files
    check(online, 5)
    assert problems(online, 5) == ""


def test_a_source_that_has_failed_for_a_week_is_named(open_home, publisher, world, tmp_path):
    publish_until(publisher, world, "2000-12")
    del publisher.files[HEAT]
    home = open_home(tmp_path / "home", offline=False, source_url=publisher.url, heat_url=publisher.url, heat="cpc")
    for day, is_named in ((0, False), (8, True)):
        check(home, day)
        assert ("heat content could not be had" in problems(home, day)) == is_named


def test_a_check_that_did_not_take_place_is_overdue_until_one_does(online):
    check(online)
    with online.write() as connection:
        checks.set_next_check(connection, FEBRUARY + timedelta(1))
    assert (problems(online, 0.5), "overdue since 2001-02-06" in problems(online, 2)) == ("", True)
    assert (status(online).next_check, status(online).check_is_overdue) == (None, True)
    check(online, 2)
    assert (problems(online, 2), status(online).check_is_overdue) == ("", False)


def test_offline_nothing_waits_for_a_check_and_retraining_ends_its_own_advice(sqlite_home, months, monkeypatch):
    assert problems(sqlite_home) == ""
    assert {source.state for source in status(sqlite_home).sources.values()} == {"off"}
    monkeypatch.setattr(attention, "RETRAIN_AFTER", 1)
    ingest(sqlite_home, months("2001-01"), Hints())
    assert "due for retraining" in problems(sqlite_home)
    train(sqlite_home, [], Hints(), Plan())
    assert problems(sqlite_home) == ""


def test_a_stopped_update_is_interrupted_everywhere_at_once(home, publisher, tmp_path):
    publisher.faults[SMALL] = ["silent"]
    settings = {"database_url": home.settings.database_url, "source_url": publisher.url}
    with service(**where(home), scheduler=False, offline=False) as api:
        process = Forked(["update"], environment(home.settings.home, **settings), tmp_path / "out", tmp_path / "out")
        wait_for(lambda: not publisher.faults[SMALL])
        assert "It is checking for new data now" in api.get("/status").text
        process.send_signal(signal.SIGTERM)
        process.wait()

        body, page, metrics = api.get("/v1/status").json(), api.get("/status").text, api.get("/metrics").text
        assert (body["checking"], body["last_check"]["outcome"], "is checking" in page) == (False, "interrupted", False)
        assert "ensocast_last_check_failed 1.0" in metrics and "ensocast_update_failures_total 1.0" in metrics
        printed = run(home.settings.home, "status", **settings).stdout
        assert printed.startswith(body["attention"][0]["problem"])
        assert all(item["problem"] in page and item["problem"] in printed for item in body["attention"])
        assert "The last check for new data was interrupted." in page
