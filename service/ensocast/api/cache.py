"""ASGI middleware that keeps rendered responses until the store changes.

Every write, by any process, gives the database a new generation. That one row is read at most every few milliseconds,
however many requests arrive. While the database is away, what is kept goes on being served.
"""

import asyncio
import sys
import time
from collections import OrderedDict
from collections.abc import Collection, Iterable
from urllib.parse import parse_qsl

from fastapi import APIRouter
from fastapi.routing import APIRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ensocast.api.replies import Rendered, prepare, reply
from ensocast.common.months import this_month
from ensocast.errors import StoreFailed
from ensocast.store.database import generation
from ensocast.store.home import Home

RECHECK = 0.01  # seconds
PATIENCE = 0.5  # seconds that requests wait for one check, before they make do with what is kept
MAX_BYTES = 16_000_000
OVERHEAD = 2000  # bytes of Python's own for each kept response
Key = tuple[str, tuple[tuple[str, str], ...]]  # the path, and the parameters that its route reads
Version = tuple[str, int] | None  # generation and today's month


class ResponseCache:
    def __init__(self, app: ASGIApp, home: Home, routers: Iterable[APIRouter], uncached: Collection[str]) -> None:
        """The `routers` say which parameters each path reads. Any other path reads none."""
        self._app, self._home, self._uncached = app, home, uncached
        self._routes = [
            (route.path_regex, _query_names(route))
            for router in routers
            for route in router.routes
            if isinstance(route, APIRoute)
        ]
        self._kept: OrderedDict[Key, Rendered] = OrderedDict()
        self._rendering: dict[tuple[Key, Version], asyncio.Task[Rendered]] = {}
        self._size = 0
        self._version: Version = None
        self._check: asyncio.Task[None] | None = None
        self._checked = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in ("GET", "HEAD"):
            return await self._app(scope, receive, send)
        if (key := self._key(scope)) is None:
            return await reply(await self._render(scope, receive, cacheable=False), scope, send)
        await self._refresh()
        if rendered := self._kept.get(key):
            self._kept.move_to_end(key)
        else:  # requests that arrive together share one rendering
            if (key, self._version) not in self._rendering:
                task = asyncio.create_task(self._render_and_keep(key, self._version, scope, receive))
                self._rendering[key, self._version] = task
            rendered = await asyncio.shield(self._rendering[key, self._version])
        await reply(rendered, scope, send)

    def _key(self, scope: Scope) -> Key | None:
        """None for a route that is not kept. Of a repeated parameter the last counts, as it does for the route."""
        path, prefix = scope["path"], scope.get("root_path", "")
        path = path.removeprefix(prefix) if path.startswith(f"{prefix}/") else path
        if path in self._uncached:
            return None
        if not scope["query_string"]:
            return path, ()
        names = next((names for pattern, names in self._routes if pattern.match(path)), set[str]())
        given = dict(parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True))
        return path, tuple(sorted((name, value) for name, value in given.items() if name in names))

    async def _render_and_keep(self, key: Key, version: Version, scope: Scope, receive: Receive) -> Rendered:
        try:
            rendered = await self._render(scope, receive, cacheable=True)
        finally:
            del self._rendering[key, version]
        if rendered.status == 200 and version == self._version:
            self._keep(key, rendered)
        return rendered

    async def _refresh(self) -> None:
        now = time.monotonic()
        if self._check is None or (self._check.done() and now - self._checked > RECHECK):
            self._check, self._checked = asyncio.create_task(self._drop_if_changed()), now
        if not self._check.done() and (left := self._checked + PATIENCE - now) > 0:
            await asyncio.wait([self._check], timeout=left)

    async def _drop_if_changed(self) -> None:
        try:
            version = await asyncio.to_thread(self._read_version)
        except StoreFailed:
            return
        if version != self._version:
            self._kept.clear()
            self._size, self._version = 0, version

    def _read_version(self) -> Version:
        with self._home.read() as connection:
            return generation(connection), this_month()  # responses tell the age of the data

    def _keep(self, key: Key, rendered: Rendered) -> None:
        self._kept[key] = rendered
        self._size += _cost(key, rendered)
        while self._size > MAX_BYTES:
            self._size -= _cost(*self._kept.popitem(last=False))

    async def _render(self, scope: Scope, receive: Receive, cacheable: bool) -> Rendered:
        messages: list[Message] = []

        async def collect(message: Message) -> None:
            messages.append(message)

        await self._app({**scope, "method": "GET"}, receive, collect)
        body = b"".join(message.get("body", b"") for message in messages[1:])
        return prepare(messages[0]["status"], messages[0]["headers"], body, cacheable)


def _query_names(route: APIRoute) -> set[str]:
    """A route lists its parameters, or takes a model that has them as fields."""
    names = set()
    for parameter in route.dependant.query_params:
        fields = getattr(parameter.field_info.annotation, "model_fields", {parameter.alias: parameter})
        names |= {field.alias or name for name, field in fields.items()}
    return names


def _cost(key: Key, rendered: Rendered) -> int:
    return OVERHEAD + sys.getsizeof(repr(key)) + rendered.size
