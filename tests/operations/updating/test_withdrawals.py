"""A publisher takes back what it had listed, or mends what made a forecast doubt."""

import numpy as np
import pytest

from ensocast.common.terms import Hints, Recipe
from ensocast.operations.checking.editions import Offer, rule_on
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.operations.updating.update import update
from ensocast.store.inputs import heat
from ensocast.store.inputs.editions import Edition
from tests.support.homes import forecast
from tests.support.processes import service, wait_for
from tests.support.publisher import BRIDGE, HEAT, publish_until
from tests.support.synthetic import as_ersst, met_office_bytes, save


def judge(last, modified, likeness, is_offered_again, place="cpc"):
    """Offer months 1 to `last`, where a file that was dated 100 has given 1 to 12."""
    offers = {month: Offer("same", Edition(last, modified, place)) for month in range(1, last + 1)}
    offers[last] = offers[last]._replace(likeness=likeness)
    return rule_on(offers, dict.fromkeys(range(1, 13), Edition(12, 100, "cpc")), "publisher", is_offered_again)


@pytest.mark.parametrize(("modified", "likeness"), [(200, "same"), (200, "unseen"), (None, "unseen")])
def test_a_shorter_file_that_seems_newer_withdraws_months_at_the_second_check(modified, likeness):
    first, second = (judge(10, modified, likeness, again) for again in (False, True))
    assert (first.withdrawn, first.revised, first.held_back[-2:]) == ([], [], [11, 12])
    assert (second.withdrawn, second.revised) == ([11, 12], [10] if likeness == "unseen" else [])
    assert {edition.last for edition in second.editions.values()} == {10}


@pytest.mark.parametrize(
    ("last", "modified", "likeness", "place"),
    [(10, 50, "unseen", "cpc"), (10, None, "put back", "cpc"), (10, 200, "unseen", "mirror"), (4, 200, "same", "cpc")],
    ids=["dated earlier", "seen before", "another place", "cut off"],
)
def test_any_other_shorter_file_withdraws_nothing(last, modified, likeness, place):
    ruling = judge(last, modified, likeness, True, place)
    assert (ruling.withdrawn, ruling.revised, ruling.held_back) == ([], [], [])


@pytest.fixture
def following(online, publisher):
    return online(empty=True, bridge_url=publisher.url, heat_url=publisher.url)


def test_the_real_value_of_a_withdrawn_row_is_taken_before_a_forecast_reads_it(following, publisher, world):
    publish_until(publisher, world, "2000-12")
    update(following)
    publisher.files[HEAT] += b"2001 2 0 0 0\n2001 3 0 0 0\n"
    update(following)
    publish_until(publisher, world, "2001-01")
    assert "withdrawn 1 month" in update(following)[1]
    with following.read() as connection:
        stored = heat.load(connection, 1)
    assert max(stored) == 12 * 2001 + 1
    assert stored[max(stored)] == float(publisher.files[HEAT].split()[-1]) != 0


def test_a_withdrawn_month_of_the_bridge_is_no_longer_forecast_from(following, publisher, world):
    publish_until(publisher, world, "2001-01")
    too_long = publisher.files[BRIDGE]
    publish_until(publisher, world, "2000-12")
    right, publisher.files[BRIDGE] = publisher.files[BRIDGE], too_long
    publisher.validator = "Last-Modified"
    publisher.dates[BRIDGE] = 1e9
    update(following)
    publisher.files[BRIDGE] = right
    publisher.dates[BRIDGE] += 86400
    inits = []
    for _ in range(3):
        update(following)
        inits.append(forecast(following, provisional=True).init)
    assert inits == ["2001-02", "2001-01", "2001-01"]


def bridge_with(world, folder, wrong_month=None):
    fresher = as_ersst(6)(world.sel(time=slice("1995", "2001-02")).copy(deep=True))
    if wrong_month:
        fresher.sst.loc[{"time": slice(wrong_month, None)}] += 0.9
    return [save(fresher, folder / f"bridge-{wrong_month}.nc")]


def test_a_warning_that_rested_on_a_wrong_bridge_goes_when_that_is_mended(sqlite_home, world, months, tmp_path):
    ingest(sqlite_home, bridge_with(world, tmp_path, "2001-01"), Hints(), provisional=True)
    ingest(sqlite_home, months("2001-01"), Hints())
    assert "is revised if it is corrected" in " ".join(forecast(sqlite_home).warnings)
    ingest(sqlite_home, bridge_with(world, tmp_path), Hints(), provisional=True)
    for provisional in (False, True):
        assert "is revised if it is corrected" not in " ".join(forecast(sqlite_home, provisional=provisional).warnings)
    assert forecast(sqlite_home).revision == 2


def test_ranges_that_a_wrong_month_of_the_bridge_widened_narrow_again(sqlite_home, world, tmp_path):
    spreads = []
    for wrong_month in (None, "1999-07", None):
        ingest(sqlite_home, bridge_with(world, tmp_path, wrong_month), Hints(), provisional=True)
        spreads.append(np.ptp(list(forecast(sqlite_home, provisional=True).leads[0].quantiles.values())))
    assert spreads[1] > spreads[0] + 0.02
    assert spreads[2] == spreads[0]


def test_trials_change_nothing_that_the_service_does_by_itself(following, publisher, world, months):
    train(following, months("1982", "2001"), Hints(), Plan(Recipe(delays=6), activate=False))
    publish_until(publisher, world, "2000-12")
    publisher.faults[HEAT] = [404] * 2
    update(following)
    train(following, [], Hints(), Plan(Recipe(delays=6), activate=False))
    assert forecast(following).data.heat is None
    assert "Trained" in update(following)[1]
    assert (forecast(following).data.heat is not None, forecast(following).artifact.trained_from) == (True, "1981-01")


def test_with_an_ersst_source_nothing_is_served_until_its_record_has_come(publisher, world, tmp_path):
    settings = {"source": "ersst-v6", "source_url": publisher.url, "download_attempts": 1, "check_interval": 1}
    publisher.faults[BRIDGE] = ["silent"]
    with service(tmp_path / "home", ready="/healthz", **settings) as api:
        response = api.get("/v1/forecasts/latest")
        assert (response.status_code, "is being fetched" in response.json()["detail"]) == (503, True)
        assert "is being fetched" in api.get("/").text
        publisher.release.set()
        wait_for(lambda: "fetching the SST record failed" in api.get("/v1/forecasts/latest").text)
        publisher.files[BRIDGE] = met_office_bytes(as_ersst(6)(world))
        wait_for(lambda: api.get("/readyz").is_success)
        assert [model["product"] for model in api.get("/v1/models").json()["models"]] == ["ersst-v6"]
        assert "Huang et al. (2025)" in api.get("/v1/forecasts/latest").text
