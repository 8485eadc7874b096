"""The response cache, around an application that counts how often it is asked."""

import asyncio
import os
from collections import Counter

import httpx
import pytest
from fastapi import FastAPI, Response

from ensocast.api import cache


@pytest.fixture
def renderings(sqlite_home, monkeypatch):
    """How often each name was rendered, for some requests in turn."""
    monkeypatch.setattr(cache, "MAX_BYTES", 35_000)
    app, counts = FastAPI(), Counter()
    app.add_middleware(cache.ResponseCache, home=sqlite_home, uncached=())

    @app.get("/{name}")
    def body(name: str):
        counts[name] += 1
        return Response(os.urandom(10_000))

    async def ask(paths):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1/") as client:
            for path in paths:
                await client.get(path)
        return counts

    return lambda paths: asyncio.run(ask(paths))


def test_the_least_recently_used_response_makes_room(renderings):
    assert renderings("abcadacb") == {"a": 1, "b": 2, "c": 1, "d": 1}
