"""ERSST in NCEI's layout: a folder of one file a month."""

import pytest

from ensocast.common.terms import Hints
from ensocast.operations.train import Plan, train
from ensocast.operations.updating.update import update
from tests.support.homes import forecast
from tests.support.synthetic import as_ersst


def name(month):
    return f"ersst.v6.{month.replace('-', '')}.nc"


@pytest.fixture
def put(publish, publisher):
    def one_month(month, shift=0, date=None):
        publish(name(month), month, month, lambda d: as_ersst(6)(d.assign(sst=d.sst + shift)))
        if date:
            publisher.dates[name(month)] = date

    return one_month


@pytest.fixture
def home(online, months):
    home = online(empty=True)
    train(home, months("1981", "2000", as_ersst(6)), Hints(), Plan())
    return home


def test_a_record_is_begun_and_followed(online, put, world):
    home, stamps = online(empty=True, source="ersst-v6"), [str(time)[:7] for time in world.time.values]
    for part, latest in ((stamps[:240], "2000-12"), (stamps[240:242], "2001-02")):
        for month in part:
            put(month, date=1e9)
        update(home)
        assert forecast(home).init == latest
    assert update(home)[0] == "unchanged"


@pytest.mark.parametrize("has_index", [True, False])
def test_a_server_that_answers_any_month_with_its_newest_is_asked_once(has_index, home, put, publisher):
    publisher.nearest, publisher.has_index, publisher.faults["sst.mnmean.nc"] = True, has_index, [404]
    for month in ("2000-12", "2001-01"):
        put(month)
    update(home)
    assert (forecast(home).init, max(asked for asked, _ in publisher.requests if "ersst" in asked)) == (
        "2001-01",
        name("2001-02"),
    )
    assert len(publisher.requests) < 25


@pytest.mark.parametrize("index", ["dated", "bare", "absent"])
def test_a_reprocessed_older_month_is_seen_and_an_old_edition_of_it_is_not_taken(index, home, put, publisher):
    publisher.has_index, dated = index != "absent", index == "dated"
    publisher.validator = "Last-Modified" if dated else "ETag"
    for month in ("2000-03", "2000-04", "2000-11", "2000-12"):
        put(month, date=dated and 1e9)
    assert update(home)[0] == "unchanged"
    put("2000-03", 0.1, dated and 2e9)
    messages = [update(home)[1] for _ in range(21 if index == "absent" else 1)]
    assert sum("Revised 1 month (2000-03)" in message for message in messages) == 1
    put("2000-03", 0, dated and 1e9)
    assert not dated or update(home)[0] == "unchanged"  # without dates, this is a value that was put back
    assert not dated or publisher.statuses(name("2000-04")) == [200]


@pytest.mark.parametrize(
    ("month", "damage", "warned"),
    [
        ("2001-02", b"<html>Not found</html>", False),
        ("2001-02", b"", True),
        ("2000-05", b"", True),
        ("2000-05", 60, True),
    ],
)
def test_one_bad_file_does_not_hold_up_a_new_month(month, damage, warned, home, put, publisher):
    put("2001-01")
    if isinstance(damage, bytes):
        publisher.files[name(month)] = damage
    else:
        put(month, shift=damage)
    assert ("Left for the next check" in update(home)[1], forecast(home).init) == (warned, "2001-01")


def test_a_revision_that_is_taken_back_under_a_later_date(home, put, publisher):
    publisher.validator = "Last-Modified"
    for shift, date in ((0.1, 1e9), (0, 2e9)):
        put("2000-12", shift, date)
        assert update(home)[1].startswith("Revised 1 month")
