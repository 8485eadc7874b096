"""The page keeps a reader's choices, labels what it shows, and fits a phone. So does the API reference."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from ensocast.readout.sentences.wording import signed

pytestmark = pytest.mark.xdist_group("page")

PHONE = {"width": 360, "height": 640}


def choices(address):
    return {name: value for name, (value,) in parse_qs(urlsplit(address).query).items()}


def assert_map_is_at(page, lead):
    expect(page.locator(".map img")).to_have_attribute("src", re.compile(rf"lead={lead}\b"))
    expect(page.locator("#lead")).to_have_value(str(lead))
    expect(page.locator("#map-month")).to_contain_text(f"{lead}, ")


def test_the_maps_lead_survives_a_reload_another_choice_and_going_back(page):
    page.goto("/")
    page.locator("#lead").fill("6")
    expect(page.locator("#map-month")).to_have_text("6, June 2002")
    page.reload()
    assert_map_is_at(page, 6)
    page.get_by_role("link", name="Niño 3", exact=True).click()
    assert_map_is_at(page, 6)

    page.select_option("#init", label="March 2001")
    page.get_by_role("button", name="Show", exact=True).click()
    expect(page.locator("#map-month")).to_have_text("6, September 2001")
    page.go_back()
    assert_map_is_at(page, 6)
    expect(page.locator("#init")).to_have_value("latest")


def test_what_is_entered_while_the_pictures_load_is_kept(page):
    waiting = []
    page.route("**/map.png*", lambda route: waiting.append(route))
    page.goto("/", wait_until="domcontentloaded")
    page.fill("#above", "1.2")
    while not waiting:
        page.wait_for_timeout(20)
    waiting[0].continue_()
    page.wait_for_load_state()
    page.evaluate("new Promise(requestAnimationFrame)")
    assert page.input_value("#above") == "1.2"


def test_another_model_keeps_the_question_and_the_place_and_the_compact_view_is_of_the_same_forecast(page):
    page.goto("/?init=2001-03&index=nino3&above=0.3&from=June")
    page.get_by_role("link", name="LIM", exact=True).click()
    expect(page.locator(".answer")).to_contain_text("Niño 3 is above +0.3 °C in June 2001")
    expect(page.locator("#specialists")).to_be_in_viewport()
    summary = page.locator("#summary").inner_text()
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    page.get_by_role("link", name="Compact view").click()
    expect(page.locator("#summary")).to_have_text(summary)
    assert choices(page.url).items() >= {"init": "2001-03", "index": "nino3", "model": "lim", "embed": "true"}.items()


def test_an_earlier_forecast_names_its_own_data_and_shows_what_happened(page, api):
    page.goto("/?init=2001-06")
    assert "Data to June 2001" in page.locator(".freshness").inner_text()
    assert "December 2001" not in page.locator(".freshness").inner_text()
    assert page.locator(".tick", has_text="Dec–Feb").locator("small").inner_text() == "2001–02"

    page.get_by_text("The chances as a table").click()
    rows = page.get_by_role("region", name="Chances by season").locator("tbody tr")
    (happened,) = api.get("/v1/observations/seasons?from=2001-07&to=2001-07").json()["seasons"]
    assert rows.first.locator("td").last.inner_text() == signed(happened["value"])


def test_the_table_marks_the_seasons_that_end_past_the_skill_horizon(page, api):
    horizon = api.get("/v1/forecasts/latest?model=lim").json()["skill_horizon"]
    page.goto("/?model=lim")
    headings = page.locator("[aria-label='Chances by season'] tbody th").all_text_contents()
    assert [text.endswith("*") for text in headings] == [lead >= horizon for lead in range(1, len(headings) + 1)]


def test_a_hindcast_claims_no_training_months_and_a_missing_section_says_why(page):
    page.goto("/?hindcast=1997-06&index=dmi")
    assert "training months" not in page.locator("footer").inner_text()
    for reason in ("has no chances of them", "not from this index", "A hindcast has no maps"):
        expect(page.locator("main")).to_contain_text(reason)


@pytest.mark.parametrize(
    ("typed", "says"),
    [
        ({"above": "1", "from": "November", "to": "January"}, "from November 2002 to January 2003"),
        ({"above": "1", "from": "jan", "to": ""}, "in January 2002"),
        ({"above": "1", "below": "0", "from": "March"}, "swap the two"),
        ({"above": "1", "from": "May 2002", "to": "March 2002"}, "Swap the two months"),
        ({"above": "28", "from": "March"}, "under “is above”"),
    ],
)
def test_the_form_takes_bare_months_and_advises_in_its_own_words(page, typed, says):
    page.goto("/")
    for name, text in typed.items():
        page.fill(f"#{name}", text)
    page.get_by_role("button", name="Ask").click()
    expect(page.locator("p[role=status]")).to_contain_text(says)
    expect(page.locator("p[role=status]")).not_to_contain_text("`")


def test_on_a_phone_the_seasons_come_first_a_country_can_be_found_and_no_column_is_hidden(page):
    page.set_viewport_size(PHONE)
    page.goto("/")
    assert page.locator("#seasons").bounding_box()["y"] < 2 * PHONE["height"] < page.locator("#ask").bounding_box()["y"]
    page.get_by_text("Monthly values", exact=True).click()
    assert page.get_by_role("region", name="Monthly values").evaluate("box => box.scrollWidth <= box.clientWidth")
    page.fill("#place", "zimb")
    page.get_by_role("button", name="Find").click()
    expect(page.locator("#found li", has_text="Zimbabwe")).to_be_in_viewport()


@pytest.mark.parametrize("query", ["lead=25", "init=2024-13", "model=cfs", "embed=true&index=soi", "revision=x"])
def test_a_wrong_address_gets_a_page_with_a_way_back(page, query):
    assert page.goto(f"/?{query}").status == 422
    assert "{" not in page.locator("main").inner_text()
    page.get_by_role("link", name="Go to the latest forecast").click()
    expect(page.locator("h1")).to_contain_text("December 2001")


@pytest.mark.parametrize(("loose", "exact"), [("model=KAF", "model=kaf"), ("init=2001-6", "init=2001-06")])
def test_an_address_as_people_type_it_just_works(api, loose, exact):
    assert api.get(f"/?{loose}").raise_for_status().text == api.get(f"/?{exact}").text


def test_the_reference_fits_a_phone_and_tries_the_hindcasts_with_a_small_example(page):
    page.set_viewport_size(PHONE)
    page.goto("/docs")
    page.locator(".opblock", has=page.locator("[data-path='/v1/hindcasts']")).locator("button").first.click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    answer = page.locator(".live-responses-table pre").first
    expect(answer).to_contain_text('"observed"')
    assert len(answer.inner_text()) < 100_000
    assert answer.evaluate("text => getComputedStyle(text).textAlign") in ("start", "left")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
