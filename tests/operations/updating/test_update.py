"""Update passes against a publisher on loopback, in good order and in every ordinary failure."""

import shutil
import time
from datetime import timedelta

import pytest
import time_machine
import xarray as xr

from ensocast.common.terms import Hints
from ensocast.errors import BadArtifact, BadInput, DownloadFailed, EnsocastError
from ensocast.operations.train import Plan, train
from ensocast.operations.updating import download, schedule
from ensocast.operations.updating.update import update
from tests.support.homes import contents, forecast, issued, status
from tests.support.processes import free_port, wait_for
from tests.support.publisher import FULL, SMALL
from tests.support.synthetic import as_ersst, met_office_bytes, ocean


@pytest.mark.parametrize("validator", ["ETag", "Last-Modified"])
def test_bootstrap_and_then_only_conditional_requests(validator, online, backend, publisher, publish):
    home, publisher.validator = online(empty=True, backend=backend), validator
    publish(FULL, "1981", "2001-02")
    publish(SMALL, "2001-01", "2001-03")
    assert update(home)[0] == "updated"
    assert issued(home) == {"2001-03": 1, "2001-02": 1}
    before = contents(home)
    assert update(home) == ("unchanged", "Nothing new.")
    assert contents(home) == before
    assert (publisher.statuses(FULL), publisher.statuses(SMALL)) == ([200, 304], [200, 304])  # a month is overdue


def test_several_months_and_a_revision_come_from_the_small_file(online, publisher, publish):
    home = online()
    publish(SMALL, "2001-01", "2001-03")
    update(home)
    publish(SMALL, "2001-01", "2001-04", lambda d: d.assign(sst=d.sst + 0.2 * (d.time.dt.month == 3)))
    update(home)
    assert issued(home) == {"2001-04": 1, "2001-03": 2, "2001-02": 1, "2001-01": 1, "2000-12": 1}
    assert publisher.statuses(FULL) == []


@pytest.mark.parametrize("small", ["missing", "gapped", "html", "abandoned"])
def test_the_full_file_is_taken_when_the_small_one_will_not_do(small, online, publisher, publish):
    home = online()
    publish(FULL, "1981", "2002-01")
    if small == "html":
        publisher.faults[SMALL] = ["html"] * 2
    elif small != "missing":
        publish(SMALL, *(("2002-01", "2002-02") if small == "gapped" else ("2000-01", "2000-12")))
    update(home)
    assert (forecast(home).init, len(issued(home))) == (("2002-02", 15) if small == "gapped" else ("2002-01", 14))
    assert update(home)[0] == "unchanged"
    assert publisher.statuses(FULL).count(200) == 1


def test_an_old_small_file_revises_nothing_and_early_years_stay_out(online, world, publisher, publish):
    home, publisher.validator = online(), None
    earlier = ocean("1975-01", 6, seed=1).assign_attrs(world.attrs)
    publisher.files[FULL] = met_office_bytes(xr.concat([earlier, world.sel(time=slice("2001-02"))], "time"))
    publish(SMALL, "2000-01", "2000-09", lambda d: d.assign(sst=d.sst + 0.2))
    assert update(home)[1].startswith("Stored 2 new months (2001-01 to 2001-02). Issued")
    assert update(home)[0] == "unchanged"


@pytest.mark.parametrize("empty", [True, False])
def test_a_large_file_that_was_refused_is_not_fetched_until_it_changes(empty, online, publisher, publish, monkeypatch):
    home = online(empty=empty)
    monkeypatch.setattr(download, "LARGE_BYTES", 1000)
    publish(FULL, "1981", "2001-01", lambda d: d.assign(sst=d.sst + 50 * (d.time.dt.year == 2001)))
    for _ in range(2):
        with pytest.raises(BadInput, match="implausible"):
            update(home)
    publish(FULL, "1981", "2001-01")
    update(home)
    assert publisher.statuses(FULL) == [200, 304, 200]


def test_a_gap_that_nothing_fills_is_reported(online, publish):
    home = online()
    publish(FULL, "1981", "2000-12")
    publish(SMALL, "2002-01", "2002-02")
    with pytest.raises(BadInput, match="gap in the months: 2001-01 to 2001-12"):
        update(home)


@pytest.mark.parametrize(
    "faults", [[500, 503], [429], ["cut"], ["stall"], ["silent"], ["redirect"], ["encoded"]], ids=str
)
def test_a_passing_fault_is_overcome(faults, online, publisher, publish):
    home = online(download_timeout=1)
    publish(SMALL, "2001-01", "2001-01")
    publisher.faults[SMALL] = list(faults)
    update(home)
    assert (forecast(home).init, publisher.faults[SMALL]) == ("2001-01", [])


def test_retries_back_off_and_heed_retry_after(online, publisher, publish, monkeypatch):
    home, pauses = online(retry_wait=0.2, download_attempts=5), []
    publish(SMALL, "2001-01", "2001-01")
    publisher.faults[SMALL] = [429, 500, 500, 500]
    monkeypatch.setattr(time, "sleep", pauses.append)
    update(home)
    assert pauses == [1, 0.4, 0.8, 1.6]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (404, "404"),
        (403, "403"),
        (503, "503"),
        ("cut", "cut off"),
        ("stall", "timed out"),
        ("silent", "timed out"),
        ("redirect", "redirects in a loop"),
        ("html", "HTML page"),
    ],
)
def test_a_lasting_fault_is_reported_and_loses_nothing(fault, cause, online, publisher, publish):
    home = online(download_timeout=1, download_attempts=2)
    publish(FULL, "1981", "2001-01")
    publish(SMALL, "2001-01", "2001-01")
    publisher.faults.update({FULL: [fault] * 20, SMALL: [fault] * 20})
    before = contents(home)
    with pytest.raises(EnsocastError, match=cause):
        update(home)
    assert (contents(home), status(home).last_check.outcome, status(home).last_success) == (before, "failed", None)
    assert cause in status(home).last_check.message
    publisher.faults.clear()
    assert update(home)[0] == "updated"


def test_an_oversized_download_is_refused(online, publish):
    publish(SMALL, "2001", "2002")
    with pytest.raises(DownloadFailed, match="larger than the limit"):
        update(online(max_download_mb=0.001))


def test_a_large_file_without_validators_is_not_taken_in_daily(online, publisher, publish, monkeypatch):
    home, publisher.validator = online(), None
    monkeypatch.setattr(download, "LARGE_BYTES", 1000)
    publish(FULL, "1981", "2001-01")
    update(home)
    publisher.files[FULL] = bytes(len(publisher.files[FULL]))  # would be refused, if it were read
    assert update(home)[0] == "unchanged"
    monkeypatch.setattr(download, "WEEK", timedelta(0))
    with pytest.raises(BadInput, match="not an SST file"):
        update(home)


def test_a_password_in_the_url_reaches_no_message(online):
    home = online(source_url=f"http://mirror:hunter2@127.0.0.1:{free_port()}/?sig=hunter2")
    with pytest.raises(DownloadFailed, match="no connection") as caught:
        update(home)
    assert "hunter2" not in str(caught.value) + status(home).model_dump_json()


def test_offline_makes_no_request(online, publisher):
    assert update(online(offline=True))[0] == "skipped"
    assert publisher.requests == []


def test_a_lost_artifact_is_reported_before_a_month_needs_it(online):
    home = online()
    shutil.rmtree(home.models)
    with pytest.raises(BadArtifact):
        update(home)
    assert "missing" in status(home).last_check.message


def test_a_users_own_record_is_not_replaced(online, months, publisher):
    home = online(empty=True)
    train(home, months("1981", "2000", lambda d: d.drop_attrs(deep=False)), Hints(), Plan())
    assert (update(home)[0], publisher.requests) == ("skipped", [])


@pytest.mark.parametrize("version", [5, 6])
def test_ersst_as_one_file_needs_a_switch_and_is_never_mixed(version, online, publish):
    home = online(source=f"ersst-v{version}")
    publish("sst.mnmean.nc", "1981", "2001-01", as_ersst(version))
    with pytest.raises(BadInput, match="--switch"):
        update(home)
    update(home, switch=True)
    publish("sst.mnmean.nc", "1981", "2001-02", as_ersst(version))
    update(home)
    assert (forecast(home).init, forecast(home).data.product) == ("2001-02", f"ersst-v{version}")
    publish("sst.mnmean.nc", "1981", "2001-03", as_ersst(11 - version))
    with pytest.raises(BadInput, match="never mixed"):
        update(home)


def revised(dataset):
    return dataset.assign(sst=dataset.sst + 0.2 * (dataset.time.dt.strftime("%Y-%m") == "2001-02"))


@pytest.mark.parametrize("full_ends", ["2001-02", "2001-03"])
@pytest.mark.parametrize("saw_the_first_edition", [True, False])
def test_the_older_full_file_does_not_undo_a_revision(full_ends, saw_the_first_edition, online, publisher, publish):
    home = online()
    if saw_the_first_edition:
        publish(SMALL, "2001-01", "2001-03")
        update(home)
    publish(SMALL, "2001-01", "2001-03", revised)
    update(home)
    before, publisher.faults[SMALL] = contents(home), [404]
    publish(FULL, "1981", full_ends)
    outcome, message = update(home)
    assert (outcome, "were kept" in message, contents(home)) == ("unchanged", True, before)
    update(home, switch=True)
    assert contents(home)[0]["fields"] == before[0]["fields"]


def test_a_later_edition_can_take_its_own_revision_back(online, publish):
    home = online()
    for last, alter in (("2001-02", lambda d: d), ("2001-02", revised), ("2001-03", lambda d: d)):
        publish(SMALL, "2001-01", last, alter)
        update(home)
    assert forecast(home, "2001-02").leads == forecast(home, "2001-02", revision=1).leads
    assert issued(home)["2001-02"] == 3


def test_switch_tries_a_refused_file_again(online, publisher, publish, monkeypatch):
    home = online()
    monkeypatch.setattr(download, "LARGE_BYTES", 1000)
    publisher.files[FULL] = met_office_bytes(ocean(seed=1).sel(time=slice("2001-03")))
    for switch in (False, True):
        with pytest.raises(BadInput, match="different data set"):
            update(home, switch)
    assert update(home, replace=True)[0] == "updated"
    assert publisher.statuses(FULL) == [200, 200, 200]


@pytest.mark.parametrize("jump", [86400, -30 * 86400])
def test_a_check_is_not_late_after_the_machine_has_slept_or_its_clock_was_set_back(sqlite_home, monkeypatch, jump):
    monkeypatch.setattr(schedule, "HEARTBEAT", 0.05)
    scheduler, jobs = schedule.Scheduler(sqlite_home), []
    monkeypatch.setattr(scheduler, "_run", lambda job: not jobs.append(job))
    scheduler.start()
    try:
        wait_for(lambda: jobs and time.sleep(0.2) is None)
        with time_machine.travel(time.time() + jump):  # the monotonic clock stays, as it does in sleep
            wait_for(lambda: len(jobs) == 2, 20)
    finally:
        scheduler.stop()
