"""The response cache, around an application that counts how often it is asked."""

import asyncio
import os
from collections import Counter

import httpx
import pytest
from fastapi import APIRouter, FastAPI, Response

from ensocast.api import cache


@pytest.fixture
def renderings(sqlite_home, monkeypatch):
    """How often each name was rendered, for some requests in turn."""
    monkeypatch.setattr(cache, "MAX_BYTES", 40_000)
    app, router, counts = FastAPI(), APIRouter(), Counter()

    @router.get("/{name}")
    def body(name: str, size: int = 10_000, text: str = ""):
        counts[name] += 1
        return Response(os.urandom(size))

    app.include_router(router)
    app.add_middleware(cache.ResponseCache, home=sqlite_home, routers=[router], uncached=())

    async def ask(paths):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1/") as client:
            for path in paths:
                await client.get(path)
        return counts

    return lambda paths: asyncio.run(ask(paths))


def test_the_least_recently_used_response_makes_room(renderings):
    assert renderings("abcadacb") == {"a": 1, "b": 2, "c": 1, "d": 1}


def test_only_the_parameters_that_a_route_reads_make_another_response(renderings):
    same = ["a?size=5&text=x", "a?junk=1&text=x&size=5", "a?size=9&size=5&text=%78&model=kaf"]
    assert renderings([*same, "b?size=5", "b?size=6", "c", "c?junk=1"]) == {"a": 1, "b": 2, "c": 1}


@pytest.mark.parametrize(("others", "text"), [(40, ""), (4, "x" * 10_000)], ids=["many entries", "long keys"])
def test_tiny_responses_count_for_what_they_take(renderings, others, text):
    assert renderings(["a?size=1", *(f"{n}?size=1&text={text}" for n in range(others)), "a?size=1"])["a"] == 2
