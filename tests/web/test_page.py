"""The page in real Chromium."""

import re
from html import escape

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from ensocast.common.terms import Hints
from ensocast.operations.intake import ingest
from ensocast.readout.sentences.wording import percent, signed
from ensocast.web.choice import Choice
from ensocast.web.page import forecast_page
from tests.web.conftest import MARKUP

pytestmark = pytest.mark.xdist_group("page")


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (360, 640)])
@pytest.mark.parametrize("path", ["/", "/?hindcast=1997-06&index=dmi", "/?embed=true"])
def test_the_first_screen_has_the_story_and_the_page_is_whole_and_accessible(page, api, width, height, path):
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.set_viewport_size({"width": width, "height": height})
    page.goto(path)
    for part in ("#summary", ".freshness", ".plot"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= height, part
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert all(url.startswith(str(api.base_url)) for url in requests)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert (page.evaluate("document.documentElement.scrollWidth"), errors) == (width, [])
    assert [violation["id"] for violation in Axe().run(page).response["violations"]] == []


def test_it_shows_the_forecasts_numbers_with_its_notices_as_text(page, api):
    page.goto("/")
    body = api.get("/v1/forecasts/latest").json()
    odds = [body["seasons"][4]["categories"][name] for name in ("la_nina", "neutral", "el_nino")]
    page.get_by_text("The chances as a table").click()
    row = page.get_by_role("region", name="Chances by season").locator("tbody tr").nth(4)
    heights = page.locator(".group").nth(4).locator(".bar").evaluate_all("bars => bars.map(b => b.offsetHeight)")
    assert page.locator("#headline").inner_text() == body["headline"]
    assert row.locator("td").all_inner_texts()[:3] == list(map(percent, odds))
    assert [height / sum(heights) for height in heights] == pytest.approx(odds, abs=0.02)
    assert MARKUP in page.get_by_role("note").inner_text()
    assert page.locator("body").inner_text().lower().count("stale") == 1
    assert "Met Office" in page.locator("footer").inner_text()
    assert MARKUP not in api.get("/feed.atom").text


def test_the_plume_draws_this_forecast_last_months_and_a_hindcasts_outcome(page, api):
    def drawn(name):
        levels = page.locator(".level").evaluate_all("all => all.map(l => [parseFloat(l.style.top), l.textContent])")
        scale = np.polyfit(*np.array([(top, text.replace("−", "-")) for top, text in levels], float).T, 1)
        points = page.locator(f"polyline.{name}").get_attribute("points").split()
        return pytest.approx([np.polyval(scale, float(point.split(",")[1])) for point in points], abs=0.005)

    page.goto("/")
    for name, init in (("central", "2001-12"), ("previous", "2001-11")):
        assert [lead["value"] for lead in api.get(f"/v1/forecasts/{init}").json()["leads"]] == drawn(name)
    page.select_option("#init", label="June 1997")
    page.get_by_role("button", name="Show", exact=True).click()
    assert [lead["observed"] for lead in api.get("/v1/hindcasts/1997-06").json()["leads"]] == drawn("outcome")


def test_the_plume_is_read_by_mouse_touch_and_keyboard(browser, api):
    leads = api.get("/v1/forecasts/latest").json()["leads"]
    with browser.new_context(base_url=str(api.base_url), has_touch=True) as context:
        (page := context.new_page()).goto("/")
        box = page.locator(".plot").bounding_box()
        for act, lead in (
            (lambda: page.mouse.move(box["x"] + box["width"] * 18 / 36, box["y"] + 50), 6),
            (lambda: page.touchscreen.tap(box["x"] + box["width"] * 21 / 36, box["y"] + 50), 9),
            (lambda: page.locator(".plot input").press("ArrowRight"), 10),
        ):
            act()
            expect(page.locator(".readout")).to_contain_text(f"2002: {signed(leads[lead]['value'], 2)} °C")
        page.locator("#lead").press("ArrowRight")
        expect(page.locator(".map img")).to_have_attribute("src", re.compile("lead=1$"))


def test_without_javascript_it_answers_a_question_and_steps_the_map(browser, api):
    with browser.new_context(base_url=str(api.base_url), java_script_enabled=False) as context:
        (page := context.new_page()).goto("/?init=2001-11&model=kaf")
        page.get_by_role("link", name="Niño 3", exact=True).click()
        page.fill("#above", "−0,2 °C")
        page.get_by_role("button", name="Ask").click()
        answer = api.get(page.locator(".answer a").evaluate("link => link.href")).json()
        assert (answer["init"], answer["model"], answer["index"], answer["question"]["above"]) == (
            "2001-11",
            "kaf",
            "nino3",
            -0.2,
        )
        assert page.locator(".answer strong").inner_text() == percent(answer["probability"])
        page.locator("#lead").press("End")
        page.get_by_role("button", name="Show the map").click()
        assert "lead=24" in page.locator(".map img").get_attribute("src")
        assert "Not the current forecast" in page.locator(".freshness").inner_text()
    assert "Give a threshold" in api.get("/?from=2002-01&above=&below=").text


def test_the_land_has_a_sentence_and_a_true_bar_for_each_outlook_with_the_signals_first(page, api):
    page.goto("/")
    served = api.get("/v1/forecasts/latest/impacts").json()["impacts"]
    signals = [impact["summary"] for impact in served if impact["signal"] and impact["source"] == "bundled"]
    assert page.locator("#land li:visible p:first-child").all_inner_texts()[1:] == signals[:6] != []
    page.evaluate("document.querySelectorAll('#land details').forEach(part => part.open = true)")
    for impact in served:
        outlook = page.locator("#land li").filter(has_text=impact["summary"])
        widths = outlook.locator(".thirds span").evaluate_all("parts => parts.map(part => part.offsetWidth)")
        assert np.divide(widths, sum(widths)) == pytest.approx(list(impact["probabilities"].values()), abs=0.01)
    assert (MARKUP in page.locator("#land").inner_text(), page.locator("#land img").count()) == (True, 0)
    assert "This season had begun" in page.locator("#land li").filter(has_text="Zimbabwe").inner_text()
    assert "national weather service" in page.locator("#land").inner_text()


def test_the_page_has_none_of_the_specialists_words_before_their_section(page):
    page.goto("/")
    for_everyone = page.locator("main").inner_text().partition("For specialists")[0]
    assert re.findall(r"\b(?:[Ll]eads?|[JFMASOND]{3}|init|anomaly|artifact|KAF|LIM)\b|/v1/", for_everyone) == []


@pytest.mark.parametrize("typed", ["1,5", "+1.5 °C", " 1.5c ", "1.5℃", "+ 1,50 degrees", "15e-1"])
def test_the_form_takes_a_threshold_and_a_month_as_people_type_them(api, typed):
    text = api.get("/", params={"above": typed, "from": "Mar 2002", "to": "5/2002"}).text
    assert "Niño 3.4 is above +1.5 °C on average from March 2002 to May 2002." in text


@pytest.mark.parametrize(
    ("above", "month", "says"),
    [
        (MARKUP, "Mar 2002", "is not a number of °C"),
        ("2 °F", "Mar 2002", "is not a number of °C"),
        ("1,5", "Marts 2002", "is not a month"),
        ("1,5", "Dec 2027", "between July 2001 and December 2003"),
        ("28", "Mar 2002", "cannot be an anomaly"),
    ],
)
def test_the_form_explains_a_mistake_and_keeps_what_was_typed(page, above, month, says):
    page.goto("/")
    page.fill("#above", above)
    page.fill("#from", month)
    page.select_option("#of", "any")
    page.get_by_role("button", name="Ask").click()
    expect(page.locator("p.notice[role=status]")).to_contain_text(says)
    assert [page.input_value(field) for field in ("#above", "#from", "#of")] == [above, month, "any"]


def test_the_compact_view_has_the_story_alone_and_may_be_framed(page, api):
    page.goto("/status")
    page.set_content(f'<iframe src="{api.base_url}/?embed=true&index=nino3" width="600" height="600"></iframe>')
    frame = page.frame_locator("iframe")
    expect(frame.locator("#summary")).to_have_text(api.get("/v1/forecasts/latest?index=nino3").json()["summary"])
    expect(frame.locator(".plot")).to_be_visible()
    expect(frame.locator("footer")).to_contain_text("Met Office")
    assert frame.locator("nav, form, h2").count() == 0


def test_the_track_record_is_shown_from_twelve_verified_months(page, api, sqlite_home, months):
    page.goto("/")
    scores = api.get("/v1/skill?of=issued").json()["models"]
    three_months_ahead = page.locator("#track-record tbody tr").nth(1).locator("td").all_inner_texts()
    assert three_months_ahead[:3] == ["10", *(f"{scores[name]['rmse'][3]:.2f} °C" for name in ("blend", "climatology"))]
    assert "Niño 3.4, by the blend" in page.locator("#track-record h3").inner_text()
    assert "13 came more than three months late" in page.locator("#track-record").inner_text()
    ingest(sqlite_home, months("2001-01", "2001-11"), Hints())
    with sqlite_home.read() as connection:
        assert "own forecasts have done" not in forecast_page(connection, Choice(), ".")


def test_a_hindcast_answers_questions_too(api):
    question = {"above": 0.2, "from": "1997-10"}
    probability = api.get("/v1/hindcasts/1997-06/probability", params=question).json()["probability"]
    assert f"{escape(percent(probability))}</strong>" in api.get("/", params=question | {"init": "1997-06"}).text


def test_the_status_link_leads_to_sentences(page):
    page.goto("/")
    page.get_by_role("link", name="Status").click()
    expect(page.locator("main")).to_contain_text("HadISST sea temperatures, which run to December 2001")
    assert [violation["id"] for violation in Axe().run(page).response["violations"]] == []


@pytest.mark.parametrize("path", ["/?init=2001-03&model=lim&index=nino4", "/?init=1997-06"])
def test_every_link_works(page, api, path):
    page.goto(path)
    links = set(page.evaluate("[...document.links].map(link => link.href)"))
    assert len(links) > 8
    assert [link for link in links if api.get(link).status_code != 200] == []


def test_swagger_tries_a_request_behind_a_proxy_that_strips_its_prefix(page, api):
    asked = []

    def proxy(route):
        asked.append(route.request.url)
        prefix = f"{api.base_url}/enso/"
        route.fulfill(response=route.fetch(url=asked[-1].replace("/enso/", "/"))) if asked[-1].startswith(
            prefix
        ) else route.abort()

    page.route("**/*", proxy)
    page.goto("/enso/docs")
    page.locator("#operations-Monitoring-alive button").first.click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("alive")
    assert [url for url in asked if not url.startswith(f"{api.base_url}/enso/")] == []


def test_the_plume_marks_where_skill_runs_out(api):
    horizon = api.get("/v1/forecasts/latest?model=lim").json()["skill_horizon"]
    assert f"past lead {horizon}<" in api.get("/v1/forecasts/latest/plume.svg?model=lim").text


@pytest.mark.parametrize("query", ["init=1900-01", "as_of=1990-01-01", "init=1997-06&as_of=2999-01-01"])
def test_a_missing_forecast_gets_a_page(api, query):
    response = api.get(f"/?{query}")
    assert (response.status_code, response.headers["content-type"]) == (404, "text/html; charset=utf-8")
