"""The clock is wrong while one change is made, and is then put right."""

import asyncio
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import time_machine

from ensocast.api.app import create_app
from ensocast.common.terms import Hints
from ensocast.common.times import format_time
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.readout.documents import views
from ensocast.store import catalog
from ensocast.web import routes as web
from tests.support.homes import forecast

START = datetime(2030, 1, 1, tzinfo=UTC)
DAY = timedelta(days=1)


def warmer(degrees):
    return lambda month: month.assign(sst=month.sst.copy(data=month.sst + degrees))


@pytest.mark.parametrize("error", [10 * DAY, -1.5 * DAY, 25_000 * DAY, -9_000 * DAY], ids=lambda error: str(error.days))
def test_as_of_keeps_the_order_of_events(home, months, error):
    times = [START, START + DAY, START + 2 * DAY + error, START + 3 * DAY, START + 4 * DAY]
    for step, time in enumerate(times):
        with time_machine.travel(time, tick=False):
            ingest(home, months("2001-01", alter=warmer(0.05 * step)), Hints())

    def revision_at(time):
        with home.read() as connection:
            return views.find_issue(connection, "latest", None, as_of=format_time(time)).revision

    with time_machine.travel(START + 30 * DAY):
        assert [revision_at(time) for time in times] == [1, 2, 3, 4, 5]
        assert [revision_at(START + days * DAY) for days in (0.25, 3.5, 4.5, 20, 30_000)] == [1, 4, 5, 5, 5]


def test_revisions_of_one_second_are_each_found_by_their_own_time(sqlite_home, months):
    with time_machine.travel(START, tick=False):
        for step in range(3):
            ingest(sqlite_home, months("2001-01", alter=warmer(0.05 * step)), Hints())
        times = [format_time(forecast(sqlite_home, revision=revision).issued_at) for revision in (1, 2, 3)]
        with sqlite_home.read() as connection:
            assert [views.find_issue(connection, "latest", None, as_of=time).revision for time in times] == [1, 2, 3]


def test_the_newest_artifact_is_the_last_trained_and_no_route_fails(sqlite_home):
    with time_machine.travel(datetime(2001, 2, 1, tzinfo=UTC)):
        (trained,) = train(sqlite_home, [], Hints(), Plan()).trained
    with sqlite_home.read() as connection:
        assert catalog.all_artifacts(connection)[0].id == trained

    app = create_app(sqlite_home.settings, [web.router])
    paths = [path.replace("{init}", "latest") for path in app.openapi()["paths"] if not path.endswith("png")]

    async def ask_all():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1") as client:
            for path in (*paths, "/", "/status", "/feed.atom", "/v1/forecasts/latest?as_of=2010-01-01"):
                assert (await client.get(path)).status_code < 500, path

    with time_machine.travel(datetime(1970, 1, 2, tzinfo=UTC)):
        asyncio.run(ask_all())
