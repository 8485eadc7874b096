"""What the pages say while a new service gets its data from a publisher on loopback."""

import pytest
from playwright.sync_api import expect

from ensocast.common.months import format_month, this_month
from tests.support.processes import run, service, wait_for
from tests.support.publisher import BRIDGE, FULL
from tests.support.synthetic import as_ersst, met_office_bytes, ocean

pytestmark = pytest.mark.xdist_group("page")


def test_the_pages_tell_of_the_first_download_its_failure_and_then_fresh_data(page, publisher, tmp_path):
    last_month = format_month(this_month() - 1)
    record = ocean(f"{int(last_month[:4]) - 22}-01", 23).sel(time=slice(last_month))
    publisher.files[BRIDGE] = met_office_bytes(as_ersst(6)(record))
    publisher.faults[BRIDGE] = ["stall"]
    settings = {"source": "ersst-v6", "source_url": publisher.url, "download_attempts": 1}

    with service(tmp_path / "home", ready="/healthz", **settings) as api:

        def shown(path):
            page.goto(str(api.base_url.join(path)))
            return expect(page.locator("main"))

        wait_for(publisher.stalling.is_set)
        shown("/").to_contain_text("being fetched")
        shown("/status").to_contain_text("Wait for the check that is running")

        publisher.release.set()
        wait_for(lambda: (api.get("/v1/status").json()["last_check"] or {}).get("outcome") == "failed")
        shown("/").to_contain_text(BRIDGE)
        shown("/status").to_contain_text("Mend what made the last check fail")
        shown("/status").not_to_contain_text("checking for new data now")

        run(tmp_path / "home", "update", **settings)
        wait_for(lambda: api.get("/readyz").is_success)
        shown("/status").to_contain_text("Nothing needs doing")
        shown("/").to_contain_text("Data to")
        expect(page.locator(".freshness .flag")).to_have_count(0)


def test_the_starter_is_called_a_demonstration_while_the_record_is_fetched(page, publisher, tmp_path):
    publisher.files[FULL] = bytes(1000)
    publisher.faults[FULL] = ["stall"]
    with service(tmp_path / "home", source_url=publisher.url) as api:
        wait_for(publisher.stalling.is_set)
        page.goto(str(api.base_url))
        expect(page.locator(".freshness")).to_contain_text("Demonstration")
        page.get_by_role("link", name="Status").click()
        expect(page.locator(".notice").first).to_contain_text("The full record is being fetched.")
