"""One served home and one browser, which the tests of the pages share."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from ensocast.common.seasons import CalendarSeason
from ensocast.common.terms import Hints
from ensocast.impacts.own_series import OwnSeries, cut_into_seasons
from ensocast.operations.intake import ingest
from ensocast.store import tables
from ensocast.store.inputs import impact_series
from tests.support.homes import where
from tests.support.needs import need
from tests.support.processes import service
from tests.support.synthetic import save

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="package")
def api(open_home, world, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    home = open_home(folder / "home")
    ingest(home, [save(world.sel(time="2001"), folder / "new.nc")], Hints())
    with home.write() as connection:
        connection.execute(tables.issues.update().values(warnings=[MARKUP]))
        yields = {year: float(year * 7 % 23) for year in range(1981, 2002)}
        season = CalendarSeason(0, 2)
        impact_series.put(
            connection, [OwnSeries(MARKUP, MARKUP, MARKUP, season, True, *cut_into_seasons(yields, True, season))]
        )
    with service(**where(home), scheduler=False) as client:
        yield client


@pytest.fixture(scope="package")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    need("browser", path, "Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-quic"]
        )


@pytest.fixture
def page(browser, api):
    with browser.new_context(base_url=str(api.base_url)) as context:
        yield context.new_page()
