"""What is read out of the store: provisional forecasts, last month's forecast, the list, the feed and the status."""

from dataclasses import replace
from datetime import UTC, datetime

import feedparser
import netCDF4
import numpy as np
import pytest
import time_machine

from ensocast.common.months import parse_month
from ensocast.readout.documents import questions, views
from ensocast.readout.files import exports, feed
from ensocast.store import catalog, checks
from tests.support.homes import forecast, status


@pytest.fixture
def connection(bridged_home):
    with bridged_home.read() as connection:
        yield connection


def test_the_paths_of_a_provisional_forecast_are_as_unsure_of_the_init_as_its_quantiles(connection):
    issue = views.find_issue(connection, "latest", None, provisional=True)
    quantiles = views.forecast(connection, issue, "blend", "nino34").leads[0].quantiles
    paths = np.array(questions.members(connection, issue, "blend", "nino34", 5000).members)
    assert quantiles["95"] - quantiles["5"] > 0.1
    assert np.percentile(paths[:, 0], [5, 95]) == pytest.approx([quantiles["5"], quantiles["95"]], abs=0.01)


@pytest.mark.parametrize(
    ("month", "provisional", "is_warned"), [(5, False, False), (7, False, True), (7, True, False), (8, True, True)]
)
def test_fresh_provisional_months_lift_the_warning_of_stale_data(bridged_home, month, provisional, is_warned):
    with time_machine.travel(datetime(2001, month, 15, tzinfo=UTC)):
        warnings = forecast(bridged_home, provisional=provisional).warnings
    assert any("stale" in warning for warning in warnings) == is_warned


def test_last_months_forecast_is_compared_only_on_the_same_base_period(connection, bridged_home):
    issue = views.find_issue(connection, "2001-02", None)
    retrained = replace(catalog.get(connection, issue.artifact_id), id="retrained")
    january = {parse_month(lead.month): lead.value for lead in forecast(bridged_home, "2001-01").leads}
    assert views.previous_forecast(connection, issue, retrained, "blend", "nino34") == january
    rebased = replace(retrained, summary=replace(retrained.summary, base_period="1961-1990"))
    assert views.previous_forecast(connection, issue, rebased, "blend", "nino34") == {}


def test_a_full_last_page_has_no_next(connection):
    links = [views.forecast_list(connection, 1, offset, "/list").next for offset in range(3)]
    assert links == ["/list?limit=1&offset=1", "/list?limit=1&offset=2", None]


def test_the_feed_was_updated_when_its_newest_entry_was(connection):
    parsed = feedparser.parse(feed.atom(connection, "."))
    times = [entry.updated for entry in parsed.entries]
    assert min(times) < max(times) == parsed.feed.updated


def test_netcdf_dates_reach_the_years_of_a_long_model_run(bridged_home, tmp_path):
    days = {}
    for init in ("0001-01", "1970-02", "10000-01"):
        moved = forecast(bridged_home).model_copy(update={"init": init})
        (tmp_path / "forecast.nc").write_bytes(exports.forecast_netcdf(moved))
        with netCDF4.Dataset(tmp_path / "forecast.nc") as file:
            days[init] = file["init"][0]
    assert days == {"0001-01": -719162, "1970-02": 31, "10000-01": 2932897}


@pytest.mark.parametrize(
    ("outcome", "state"),
    [("updated", "ok"), ("unchanged", "ok"), ("skipped", "off"), ("failed", "failed"), ("interrupted", "failed")],
)
def test_the_state_of_the_sst_source_follows_the_last_check(sqlite_home, outcome, state):
    with sqlite_home.write() as connection:
        checks.finish(connection, checks.start(connection), outcome, "The reason.")
    source = status(sqlite_home).sources["sst"]
    assert (source.state, source.message, source.last_month) == (state, "The reason.", "2000-12")
