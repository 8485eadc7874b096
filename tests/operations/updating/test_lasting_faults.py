"""Faults that outlive their cause, because of what a check remembers or where it does not look."""

from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.operations.checking.editions import compare_editions
from ensocast.operations.train import Plan, train
from ensocast.operations.updating import download
from ensocast.operations.updating.fetching import Delivery
from ensocast.operations.updating.places import Place
from ensocast.operations.updating.update import update
from ensocast.sst.gridded.files import FileReader
from ensocast.store.checks import FileVersion
from ensocast.store.inputs.editions import Edition
from tests.support.homes import forecast
from tests.support.publisher import BRIDGE, FULL, SMALL
from tests.support.synthetic import as_ersst, fresher, met_office_bytes, warmer

ON_TIME = datetime(2001, 2, 15, tzinfo=UTC)  # when December 2000 is HadISST's newest month


def check(home, day):
    with time_machine.travel(ON_TIME + timedelta(days=day)):
        return update(home)[1]


def test_the_file_that_began_the_record_is_asked_for_its_corrections(online, publisher, publish):
    home = online(empty=True)
    publish(FULL, "1981", "2000-12", warmer(0.4, "1999-06"))
    publish(SMALL, "2000-01", "2000-12")
    check(home, 0)
    publish(FULL, "1981", "2000-12")
    assert "Revised 1 month (1999-06)" in check(home, 1)


def test_a_wrong_december_is_corrected_after_the_update_file_has_begun_a_new_year(online, publisher, publish):
    home = online(empty=True)
    publish(FULL, "1981", "2000-12", warmer(0.4, "2000-12"))
    publish(SMALL, "2000-01", "2000-12", warmer(0.4, "2000-12"))
    check(home, 0)
    publish(FULL, "1981", "2001-01")
    publish(SMALL, "2001-01", "2001-01")
    assert "Stored 1 new month" in check(home, 25)
    assert publisher.statuses(FULL) == [200]  # the new month did not wait for the large file
    assert "Revised 1 month (2000-12)" in check(home, 26)


def test_a_place_that_has_changed_the_store_is_watched_even_when_a_new_month_comes(online, publish):
    home = online()
    publish(FULL, "1999", "2000-12", warmer(0.4, "1999-06"))
    check(home, 0)
    publish(FULL, "1999", "2001-01")
    publish(SMALL, "2001-01", "2001-01")
    assert "Revised 1 month (1999-06)" in check(home, 25)


def test_the_file_of_a_past_year_can_correct_a_month_of_a_later_edition(record):
    year = record.between(parse_month("1999-01"), parse_month("1999-12"))
    delivery = Delivery({"1999": FileVersion(None, None, 0, "", 0)}, {"1999": year})
    edition = delivery.editions(Place("yearly text", "yearly files", "", ""))[year.last]
    assert compare_editions(edition, Edition(parse_month("2000-12"), place="full"), seen_before=False) == "newer"


def test_the_bridge_is_not_set_back_by_an_outdated_copy(online, world, publisher, publish):
    home = online(bridge_url=publisher.url)
    other = fresher(world.sel(time=slice("1998", "2001-02")))
    publish(SMALL, "2000-01", "2000-12")
    publisher.files[BRIDGE] = met_office_bytes(warmer(0.2, "2001-01")(other))
    assert "2 provisional forecasts" in update(home)[1]
    publisher.files[BRIDGE] = met_office_bytes(other.sel(time=slice("2001-01")))
    assert update(home)[0] == "unchanged"


@pytest.mark.parametrize("validator", ["date, later only", "date, later only, stated"])
def test_a_file_that_is_put_back_under_its_old_date_is_seen(validator, online, publisher, publish):
    home = online()
    publisher.validator = validator
    for amount, date in ((0, 1e9), (0.3, 2e9), (0, 1e9)):
        publish(SMALL, "2001-01", "2001-01", warmer(amount, "2001-01"))
        publisher.dates[SMALL] = date
        update(home)
    update(home)
    assert (forecast(home).revision, forecast(home).leads) == (3, forecast(home, revision=1).leads)
    update(home)
    assert publisher.statuses(SMALL)[-1] == 304


@pytest.mark.parametrize("is_lasting", [False, True])
def test_a_large_file_that_cannot_be_read_is_fetched_once_more(is_lasting, online, publisher, publish, monkeypatch):
    monkeypatch.setattr(download, "LARGE_BYTES", 1000)
    home = online()
    publish(FULL, "1981", "2001-01")
    publisher.faults[FULL] = ["garbled"] * (2 if is_lasting else 1)
    for _ in range(3 if is_lasting else 1):
        with pytest.raises(BadInput):
            update(home)
    if is_lasting:
        assert publisher.statuses(FULL) == [200, 200, 304]
    else:
        assert update(home)[0] == "updated"


def test_a_file_that_breaks_the_reader_leads_to_the_next_place(online, publish, monkeypatch):
    read = FileReader.read
    monkeypatch.setattr(FileReader, "read", lambda self, path: 1 / 0 if path.name == SMALL else read(self, path))
    home = online()
    publish(SMALL, "2001-01", "2001-01")
    publish(FULL, "1981", "2001-01")
    assert f"{SMALL} could not be read" in update(home)[1]
    assert forecast(home).init == "2001-01"


@pytest.fixture
def ersst_home(online, months):
    home = online(empty=True, download_attempts=1)
    train(home, months("1981", "2000", as_ersst(6)), Hints(), Plan())
    return home


@pytest.mark.parametrize("failing", ["ersst.v6.200012.nc", "ersst.v6.200102.nc"])
def test_a_server_error_for_one_monthly_file_does_not_hold_up_a_new_month(failing, ersst_home, publisher, publish):
    publish("ersst.v6.200101.nc", "2001-01", "2001-01", as_ersst(6))
    publisher.faults[failing] = [500] * 9
    assert "500" in update(ersst_home)[1]
    assert forecast(ersst_home).init == "2001-01"


def test_a_folder_that_serves_daily_still_gets_its_thorough_look(ersst_home, publisher, publish):
    publisher.faults[BRIDGE] = [503] * 9
    publish("ersst.v6.200012.nc", "2000-12", "2000-12", as_ersst(6))
    publish("ersst.v6.199906.nc", "1999-06", "1999-06", lambda dataset: as_ersst(6)(warmer(0.1, "1999-06")(dataset)))
    assert ["Revised" in check(ersst_home, day) for day in (0, 20, 40)] == [False, False, True]
