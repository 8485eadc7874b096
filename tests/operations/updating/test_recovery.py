"""Faults that could stick: a wrong month, a value that is put back, heat content that is away, an old bridge."""

import numpy as np
import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.errors import BadInput
from ensocast.operations.checking.sst import MAX_TIMES_HELD_BACK
from ensocast.operations.intake import ingest, remove_heat
from ensocast.operations.models import activate
from ensocast.operations.train import Plan, train
from ensocast.operations.updating import download
from ensocast.operations.updating.update import update
from ensocast.store import catalog
from tests.support.homes import forecast, status
from tests.support.processes import run
from tests.support.publisher import BRIDGE, FULL, HEAT, SMALL
from tests.support.synthetic import cpc_text, fresher, heat_content, met_office_bytes, save, warmer


def values(body):
    return [lead.value for lead in body.leads]


def doubts(body):
    return [warning for warning in body.warnings if "may be wrong" in warning]


@pytest.fixture(scope="module")
def other(world):
    return fresher(world).sel(time=slice("1997", None))


@pytest.fixture(scope="module")
def heat(world):
    return heat_content(world)[:"2001-03"]


def test_a_month_that_jumps_is_held_back_until_it_is_corrected(online, publish):
    home = online()
    publish(SMALL, "2001-01", "2001-02", warmer(2, "2001-02"))
    assert "HadISST's 2001-02 may be wrong: its anomalies differ from the month before by 2" in update(home)[1]
    assert forecast(home).init == "2001-01"
    publish(SMALL, "2001-01", "2001-02")
    update(home)
    assert (forecast(home).init, forecast(home).revision, doubts(forecast(home))) == ("2001-02", 1, [])


def test_a_month_that_only_the_bridge_contradicts_is_held_back(online, other, publisher, publish):
    home = online(bridge_url=publisher.url)
    publisher.files[BRIDGE] = met_office_bytes(other.sel(time=slice("2001-02")))
    publish(SMALL, "2000-01", "2000-12")
    update(home)
    publish(SMALL, "2001-01", "2001-01", warmer(0.75, "2001-01"))
    assert "from what ERSST v6 gives" in update(home)[1]
    assert (forecast(home).init, forecast(home, provisional=True).init) == ("2000-12", "2001-02")


@pytest.mark.parametrize("what_comes", ["time", "a later month"])
def test_no_month_is_held_back_for_ever(what_comes, online, publish):
    home = online()
    publish(SMALL, "2001-01", "2001-01", warmer(2, "2001-01"))
    for _ in range(MAX_TIMES_HELD_BACK if what_comes == "time" else 1):
        update(home)
        assert forecast(home).init == "2000-12"
    if what_comes == "a later month":
        publish(SMALL, "2001-01", "2001-02", warmer(2, "2001-01"))
    update(home)
    assert forecast(home).init == ("2001-01" if what_comes == "time" else "2001-02")
    assert "2001-01 may be wrong" in doubts(forecast(home, model="kaf"))[0]


@pytest.mark.parametrize("last_wrong", ["2001-02", "2001-11"])
def test_wrong_months_that_were_taken_do_not_block_their_correction(
    last_wrong, online, open_home, months, publish, tmp_path
):
    home = online()
    publish(SMALL, "2001-01", last_wrong, warmer(2, "2001-01", last_wrong))
    update(home)
    assert forecast(home).init == last_wrong
    publish(SMALL, "2001-01", "2001-12")
    update(home)
    twin = open_home(tmp_path / "twin")
    ingest(twin, months("2001"), Hints())
    assert forecast(home, "2001-02").leads == forecast(twin, "2001-02").leads
    assert (forecast(home).leads, doubts(forecast(home, "2001-02"))) == (forecast(twin).leads, [])


@pytest.mark.parametrize("error", ["a bias for 14 months", "a pattern for 8 months"])
def test_many_months_that_were_a_little_wrong_do_not_block_their_correction(error, online, publish):
    def with_pattern(dataset):
        return dataset.assign(sst=dataset.sst + np.float32(0.9) * np.cos(np.radians(3 * dataset.longitude)).values)

    home = online()
    if "bias" in error:
        publish(SMALL, "2001-01", "2002-02", warmer(0.5, "2001-01", "2002-02"))
    else:
        publish(SMALL, "2001-01", "2001-08", with_pattern)
    update(home)
    publish(SMALL, "2001-01", "2002-03")
    update(home)
    assert forecast(home).init == "2002-03"


def test_a_publishers_year_of_another_ocean_is_still_refused(online, publish):
    publish(SMALL, "2000-01", "2001-01", warmer(2, "2000-01", "2001-01"))
    with pytest.raises(BadInput, match="different data set"):
        update(online())


@pytest.mark.parametrize(("date_put_back", "checks_needed"), [(None, 1), (3e9, 1), (1e9, 2)])
def test_a_value_that_is_put_back_is_taken(date_put_back, checks_needed, online, publisher, publish):
    home = online()
    publisher.validator = "Last-Modified" if date_put_back else None
    for alter, date in ((warmer(0, ""), 1e9), (warmer(0.3, "2001-01"), 2e9), (warmer(0, ""), date_put_back)):
        publish(SMALL, "2001-01", "2001-01", alter)
        publisher.dates[SMALL] = date or 0
        update(home)
    if checks_needed == 2:  # one stale copy from a cache undoes nothing
        assert forecast(home).revision == 2
        update(home)
    assert (forecast(home).revision, forecast(home).leads) == (3, forecast(home, revision=1).leads)


def test_a_large_file_that_was_refused_for_the_records_fault_is_tried_again(
    online, other, months, publisher, publish, monkeypatch
):
    monkeypatch.setattr(download, "LARGE_BYTES", 1000)
    home = online(bridge_url=publisher.url)
    ingest(home, months("2001-01", alter=warmer(3, "2001-01")), Hints())
    publisher.files[BRIDGE] = met_office_bytes(other.sel(time=slice("2001-03")))
    publish(SMALL, "2000-01", "2000-12")
    update(home)
    assert status(home).sources["bridge"].state == "failed"
    publish(SMALL, "2001-01", "2001-01")
    update(home)
    assert forecast(home, provisional=True).init == "2001-03"


@pytest.mark.parametrize("fault", ["down", "future", "cut short"])
def test_heat_that_was_away_at_the_first_training_is_trained_on_when_it_comes(fault, online, heat, publisher, publish):
    home = online(empty=True, heat_url=publisher.url, download_attempts=1)
    publish(FULL, "1981", "2000-12")
    publisher.files[HEAT] = cpc_text(heat[:"1986"] if fault == "cut short" else heat).encode()
    publisher.files[HEAT] += b"2105 1 .1 .1 .1\n" if fault == "future" else b""
    publisher.faults[HEAT] = [503] if fault == "down" else []
    assert update(home)[0] == "updated"
    without = forecast(home)
    assert without.data.heat is None

    publisher.files[HEAT] = cpc_text(heat).encode()
    publish(SMALL, "2001-01", "2001-01")
    assert "Trained artifact" in update(home)[1]
    assert (forecast(home).data.heat, forecast(home).artifact.trained_until) == ("2001-01", "2000-12")
    with home.read() as connection:
        assert catalog.require_active(connection).summary.recipe == Recipe()
    assert update(home)[0] == "unchanged"

    activate(home, without.artifact.id)  # a person's choice
    assert update(home)[0] == "unchanged"


def test_an_artifact_that_a_person_trained_is_left_alone(online, heat, publisher, publish):
    home = online(heat_url=publisher.url)
    publish(SMALL, "2000-01", "2000-12")
    publisher.files[HEAT] = cpc_text(heat).encode()
    assert "Trained" not in update(home)[1]


@pytest.fixture
def with_heat(online, heat, publisher, publish, tmp_path):
    home = online(heat_url=publisher.url)
    (tmp_path / HEAT).write_text(cpc_text(heat[:"2000-12"]))
    train(home, [], Hints(), Plan(), tmp_path / HEAT)
    publish(SMALL, "2000-01", "2000-12")
    return home


def test_heat_on_a_new_base_period_gives_the_same_forecasts(with_heat, heat, publisher, publish):
    before = forecast(with_heat)
    rebased = (heat - 0.3 - 0.123 * np.cos(heat.index.month)).round(2)
    publisher.files[HEAT] = cpc_text(rebased).encode()
    assert "another base period" in update(with_heat)[1]
    assert forecast(with_heat) == before

    publish(SMALL, "2001-01", "2001-03")
    update(with_heat)
    on_new_base = values(forecast(with_heat))
    publisher.files[HEAT] = cpc_text(heat).encode()
    update(with_heat)
    assert on_new_base == pytest.approx(values(forecast(with_heat)), abs=0.01)


def test_a_new_base_period_is_not_measured_against_a_wrong_series(with_heat, heat, publisher):
    before = values(forecast(with_heat))
    for series in (0.7 * heat + 0.1, heat - 0.3):
        publisher.files[HEAT] = cpc_text(series).encode()
        assert "Stored the heat content" in update(with_heat)[1]
    assert values(forecast(with_heat)) == pytest.approx(before, abs=0.002)


def test_a_heat_month_that_was_ingested_by_mistake_can_be_removed(with_heat, heat, months, publisher, tmp_path):
    ingest(with_heat, months("2001-01"), Hints())
    before = forecast(with_heat)
    (tmp_path / "typo.csv").write_text("month,value\n2001-01,2.5\n")
    ingest(with_heat, [], Hints(), tmp_path / "typo.csv")
    assert values(forecast(with_heat)) != values(before)
    assert "Removed the heat content of 1 month" in run(with_heat.settings.home, "heat", "remove", "Jan 2001").stdout
    assert (forecast(with_heat).leads, status(with_heat).sources["heat"].last_month) == (before.leads, "2000-12")
    with pytest.raises(BadInput, match="no heat content of 2001-01 to remove"):
        remove_heat(with_heat, [parse_month("2001-01")])

    publisher.files[HEAT] = cpc_text(heat).encode()
    for _ in range(2):  # the publisher's own value comes back, even from a file that has not changed
        update(with_heat)
        assert forecast(with_heat).data.heat == "2001-01"
        remove_heat(with_heat, [parse_month("2001-01")])


def bridge(home, dataset, tmp_path, **hints):
    return ingest(home, [save(dataset, tmp_path / "fresher.nc")], Hints(**hints), provisional=True)


def test_only_a_current_provisional_forecast_is_the_freshest(home, other, months, tmp_path):
    bridge(home, other.sel(time=slice("2001-03")), tmp_path)
    bridge(home, other.sel(time=slice("2001-02")), tmp_path, product="shorter")
    assert forecast(home, provisional=True).init == "2001-02"
    assert forecast(home, "2001-03", provisional=True).kind == "provisional"
    ingest(home, months("2001-01", alter=warmer(3, "2001-01")), Hints())  # with which the bridge no longer holds
    assert (forecast(home, provisional=True).init, forecast(home, provisional=True).kind) == ("2001-01", "issued")


def test_turning_the_bridge_off_ends_its_forecasts_even_offline(open_home, other, tmp_path):
    home = open_home(tmp_path / "home", bridge="off")
    bridge(home, other.sel(time=slice("2001-02")), tmp_path)
    assert update(home)[0] == "skipped"
    assert forecast(home, provisional=True).kind == "issued"


def test_the_starter_is_not_bridged(online, publisher):
    home = online(empty=True, bridge_url=publisher.url, download_attempts=1)
    train(home, [], Hints(), Plan(starter=True))
    with pytest.raises(Exception, match="404"):
        update(home)
    assert (publisher.statuses(BRIDGE), status(home).sources["bridge"].state) == ([], "off")


def test_unnamed_files_are_one_product_only_if_their_shared_months_agree(sqlite_home, other, tmp_path):
    unnamed = other.drop_attrs(deep=False)
    bridge(sqlite_home, unnamed.sel(time=slice("2001-01")), tmp_path)
    for stranger in (
        unnamed.sel(time=["2001-02-16"]),
        warmer(0.3, "0", "9")(unnamed).sel(time=slice("2000-11", "2001-02")),
    ):
        with pytest.raises(BadInput, match=r"too short|lacks 2001-01"):
            bridge(sqlite_home, stranger, tmp_path)
    assert bridge(sqlite_home, unnamed.sel(time=slice("2001-01", "2001-02")), tmp_path).provisional
