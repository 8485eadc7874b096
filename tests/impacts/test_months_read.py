"""An outlook reads exactly the months that it should, of the forecast and of what was observed."""

from dataclasses import replace

import numpy as np
import pytest

from ensocast.common.months import month_of
from ensocast.common.seasons import parse_season
from ensocast.common.terms import Hints
from ensocast.impacts.outlook import Nino34Forecast
from ensocast.impacts.regions import bundled_regions
from ensocast.operations.intake import ingest
from ensocast.readout.documents import views
from ensocast.readout.documents.impacts import basis_of_forecast, own_impacts
from tests.impacts.test_method import JULY_2020, NINO34, YEARS, distribution, history, noise, outlook, yearly
from tests.support.synthetic import fresher


def test_a_region_takes_its_level_of_nino34_from_the_seasons_that_had_ended():
    def outlooks(nino34):
        forecast = Nino34Forecast(distribution([month_of(1999, 12)], [1.0], 0.3), 0, history(nino34))
        return [forecast.for_region(region) for region in bundled_regions()]

    assert outlooks(np.where(YEARS >= 2000, 9, NINO34)) == outlooks(NINO34)


def test_a_season_is_read_from_its_own_leads():
    values = NINO34 + noise(0)
    flat = distribution([JULY_2020], [-1.0], error=0.0)
    warm_in_autumn = flat.mean_paths.copy()
    warm_in_autumn[:, 2:5] = 1.0  # September to November
    forecast = Nino34Forecast(replace(flat, mean_paths=warm_in_autumn), 0, history())
    (autumn,) = forecast.for_series([yearly(values)])
    assert autumn.chances == pytest.approx(outlook(values, forecast=1.0).chances)


def test_a_provisional_forecast_learns_from_a_season_that_ended_in_its_estimated_months(sqlite_home, months):
    ingest(sqlite_home, months("1996-01", "2001-02", fresher), Hints(), provisional=True)
    series = yearly(noise(0)[:21], np.arange(1981, 2002), parse_season("Jan-Feb"))
    with sqlite_home.read() as connection:
        basis = basis_of_forecast(connection, views.find_issue(connection, "latest", None, provisional=True), "blend")
    (impact,) = own_impacts(basis, [series], {"Farm": np.empty((0, 3))})
    assert (impact.from_, impact.years) == ("2002-01", 21)
