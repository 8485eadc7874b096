"""How long a check waits, and when it tries again."""

import time

import pytest
import time_machine

from ensocast.errors import BadInput, DownloadFailed
from ensocast.operations.updating import download, schedule
from ensocast.operations.updating.update import update
from tests.support.homes import status
from tests.support.publisher import FULL, HEAT, SMALL
from tests.support.synthetic import cpc_text, heat_content, warmer


def test_a_transfer_that_keeps_going_still_has_a_deadline(online, publish, monkeypatch):
    monkeypatch.setattr(download, "DEADLINE_TIMEOUTS", -1)
    publish(SMALL, "2001-01", "2001-01")
    with pytest.raises(DownloadFailed, match="too slow"):
        update(online())


def test_a_server_that_asks_for_a_long_wait_is_left_until_the_next_check(online, publisher, publish, monkeypatch):
    monkeypatch.setattr(download, "MAX_RETRY_AFTER", 0.5)
    publish(SMALL, "2001-01", "2001-01")
    publisher.faults[SMALL] = [429]  # which asks for a second
    with pytest.raises(DownloadFailed, match="429"):
        update(online())


def test_a_refused_large_file_gets_another_try_after_a_week(online, publisher, publish, monkeypatch):
    monkeypatch.setattr(download, "LARGE_BYTES", 1000)
    home = online()
    publish(FULL, "2000", "2001-01", warmer(50, "2001-01"))
    for days in (0, 8):
        with time_machine.travel(time.time() + 86400 * days), pytest.raises(BadInput):
            update(home)
    assert publisher.statuses(FULL) == [200, 200]


def test_heat_content_that_fails_its_brief_try_is_tried_again_in_the_same_check(online, world, publisher, publish):
    home = online(heat_url=publisher.url)
    publish(SMALL, "2001-01", "2001-01")
    publisher.files[HEAT] = cpc_text(heat_content(world)[:"2001-01"]).encode()
    publisher.faults[HEAT] = [503]
    assert "failed" not in update(home)[1]
    assert [name for name, _ in publisher.requests] == [HEAT, SMALL, HEAT]
    assert status(home).sources["heat"].last_month == "2001-01"


def test_the_wait_after_a_failed_check_doubles_up_to_the_usual_interval(open_home, tmp_path, monkeypatch):
    home = open_home(tmp_path / "home", check_interval=3000)
    scheduler = schedule.Scheduler(home)
    successes = iter([False, False, False, True, False])
    monkeypatch.setattr(scheduler, "_run", lambda job: next(successes))
    waits = []
    with time_machine.travel(2e9, tick=False):
        for _ in range(5):
            scheduler._check()
            waits.append(status(home).next_check.timestamp() - 2e9)
    assert waits == [900, 1800, 3000, 3000, 900]
