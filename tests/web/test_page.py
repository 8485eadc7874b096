"""The page in real Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from ensocast.common.terms import Hints
from ensocast.operations.ingest import ingest
from ensocast.readout.wording import headline, percent
from ensocast.store import tables
from tests.support.homes import forecast, where
from tests.support.needs import need
from tests.support.processes import service
from tests.support.synthetic import save

pytestmark = pytest.mark.xdist_group("page")
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def api(open_home, world, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    home = open_home(folder / "home")
    ingest(home, [save(world.sel(time="2001"), folder / "new.nc")], Hints())
    with home.write() as connection:
        connection.execute(tables.issues.update().values(warnings=[MARKUP]))
    with service(**where(home), scheduler=False) as client:
        yield client


@pytest.fixture(scope="module")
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


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize(("path", "pictures"), [("/", 4), ("/docs", 0)])
def test_it_loads_whole_from_this_host_alone_and_fits_the_screen(page, api, width, path, pictures):
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(path)
    assert all(url.startswith(str(api.base_url)) for url in requests)
    assert sum("size=narrow" in url for url in requests) == (pictures if width < 600 else 0)
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0 && i.alt != '')") == [True] * pictures
    assert (page.evaluate("document.documentElement.scrollWidth"), errors) == (width, [])


def test_it_shows_the_forecasts_numbers_with_its_notices_as_text(page, api):
    page.goto("/")
    season = api.get("/v1/forecasts/latest").json()["seasons"][4]
    odds = [season["categories"][name] for name in ("la_nina", "neutral", "el_nino")]
    row = page.get_by_role("region", name="Chances by season").locator("tbody tr").nth(4)
    heights = page.locator(".group").nth(4).locator(".bar").evaluate_all("bars => bars.map(b => b.offsetHeight)")
    assert "December 2001" in page.locator("h1").inner_text()
    assert row.locator("td").all_inner_texts()[:3] == list(map(percent, odds))
    assert [height / sum(heights) for height in heights] == pytest.approx(odds, abs=0.02)
    assert all(text in page.get_by_role("note").inner_text() for text in ("stale", MARKUP))
    assert "Met Office" in page.locator("footer").inner_text()


def test_the_keyboard_chooses_a_forecast_and_the_url_keeps_it(page):
    page.goto("/")
    for _ in range(5):
        page.keyboard.press("Tab")
    with page.expect_navigation():
        for key in ("ArrowDown", "ArrowDown", "Tab", "ArrowDown", "Tab", "ArrowDown", "Tab", "Enter"):
            page.keyboard.press(key)
    assert page.url.endswith("/?init=2001-11&index=relative_nino34&model=kaf")
    assert [page.input_value(f"#{name}") for name in ("init", "index", "model")] == [
        "2001-11",
        "relative_nino34",
        "kaf",
    ]
    assert "not the current forecast" in page.get_by_role("note").inner_text()


@pytest.mark.parametrize("path", ["/?init=2001-03&model=lim", "/docs"])
def test_every_link_works(page, api, path):
    page.goto(path)
    links = set(page.evaluate("[...document.links].map(link => link.href)"))
    assert len(links) > 8
    assert [link for link in links if api.get(link).status_code != 200] == []


def test_the_plume_marks_where_skill_runs_out(api):
    horizon = api.get("/v1/forecasts/latest?model=lim").json()["skill_horizon"]
    assert f"past lead {horizon}<" in api.get("/v1/forecasts/latest/plume.svg?model=lim").text


def test_a_missing_init_gets_a_page(api):
    response = api.get("/?init=1900-01")
    assert (response.status_code, response.headers["content-type"]) == (404, "text/html; charset=utf-8")


def test_the_headline_names_the_state_and_the_first_change(trained):
    body = forecast(trained).model_copy(update={"observed": 1.24, "skill_horizon": 12})
    for season in body.seasons:
        season.categories.el_nino, season.categories.neutral, season.categories.la_nina = 0.7, 0.3, 0
    start = "In December 2000 the Pacific showed El Niño conditions (+1.2\N{NO-BREAK SPACE}°C)"
    assert headline(body) == f"{start}, and they remain the likeliest outcome through August–October 2001 (70% chance)."
    body.seasons[3].categories.el_nino, body.seasons[3].categories.neutral = 0.4, 0.6
    assert headline(body) == f"{start}; the outlook favours neutral conditions by March–May 2001 (60% chance)."
