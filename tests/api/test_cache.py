"""The response cache, around an application that counts how often it is asked."""

import asyncio
import os
from collections import Counter
from typing import Annotated

import httpx
import pytest
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Response

from ensocast.api import cache, workload
from ensocast.common.months import this_month


def shade(opacity: int = 1):
    return opacity


def paint(opacity: Annotated[int, Depends(shade)], colour: str = ""):
    return colour, opacity


class Counting:
    """A cached application that counts the renderings of each name. Its `client` is for use inside `asyncio.run`."""

    def __init__(self, home):
        self.counts = Counter()
        self.slow_has_begun = asyncio.Event()
        self.slow_may_end = asyncio.Event()
        router = APIRouter()

        @router.get("/{name}", dependencies=[Depends(paint)])
        async def body(name: str, size: int = 10_000, text: str = ""):
            self.counts[name] += 1
            if name == "missing":
                raise HTTPException(404)
            if name == "slow":
                self.slow_has_begun.set()
                await self.slow_may_end.wait()
            return Response(os.urandom(size))

        app = FastAPI()
        app.include_router(router)
        app.add_middleware(cache.ResponseCache, home=home, routers=[router], uncached=["/status"], probes=["/probe"])
        self.client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1/")


@pytest.fixture
def app(sqlite_home, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 40_000)
    monkeypatch.setattr(cache, "CHECK_INTERVAL", -1)  # every request checks the store,
    monkeypatch.setattr(cache, "CHECK_TIMEOUT", 600)  # and waits for the answer however busy the machine is
    return Counting(sqlite_home)


@pytest.fixture
def renderings(app):
    """Make some requests in turn, and return how often each name has been rendered."""

    async def ask(paths):
        for path in paths:
            await app.client.get(path)
        return app.counts

    return lambda paths: asyncio.run(ask(paths))


def test_the_least_recently_used_response_makes_room(renderings):
    assert renderings("abcadacb") == {"a": 1, "b": 2, "c": 1, "d": 1}


def test_only_the_parameters_that_a_route_reads_make_another_response(renderings):
    same = ["a?size=5&text=x", "a?junk=1&text=x&size=5", "a?size=9&size=5&text=%78&model=kaf"]
    assert renderings([*same, "b?size=5", "b?size=6", "c", "c?junk=1"]) == {"a": 1, "b": 2, "c": 1}


@pytest.mark.parametrize(("others", "text"), [(40, ""), (4, "x" * 10_000)], ids=["many entries", "long keys"])
def test_tiny_responses_count_for_what_they_take(renderings, others, text):
    assert renderings(["a?size=1", *(f"{n}?size=1&text={text}" for n in range(others)), "a?size=1"])["a"] == 2


def test_the_parameters_of_a_routes_dependencies_make_another_response(renderings):
    paths = ["a?size=1", "a?size=1&colour=red", "a?size=1&opacity=2"]
    assert renderings(paths + paths) == {"a": 3}


def test_an_error_is_not_cached(renderings):
    assert renderings(["missing", "missing"]) == {"missing": 2}


def test_a_new_month_empties_the_cache_because_the_data_have_aged(renderings, monkeypatch):
    assert renderings("aa") == {"a": 1}
    monkeypatch.setattr(cache, "this_month", lambda: this_month() + 1)
    assert renderings("aa") == {"a": 2}


def test_a_response_that_was_begun_before_a_write_is_not_cached(app, sqlite_home):
    async def write_during_a_rendering():
        begun_before = asyncio.create_task(app.client.get("slow"))
        await app.slow_has_begun.wait()
        with sqlite_home.write():
            pass
        await app.client.get("a")  # with which the cache notices the write
        app.slow_may_end.set()
        await begun_before
        await app.client.get("slow")

    asyncio.run(write_during_a_rendering())
    assert app.counts["slow"] == 2


def test_probes_the_status_and_cached_answers_do_not_wait_for_renderings(app):
    async def ask_during_a_burst():
        await app.client.get("a")
        burst = [asyncio.create_task(app.client.get(f"slow?size={size}")) for size in range(10)]
        while app.counts["slow"] < workload.AT_ONCE:
            await asyncio.sleep(0.001)
        for path in ("a", "probe", "status"):
            assert (await asyncio.wait_for(app.client.get(path), 60)).status_code == 200
        assert app.counts["slow"] == workload.AT_ONCE
        app.slow_may_end.set()
        await asyncio.gather(*burst)

    asyncio.run(ask_during_a_burst())
