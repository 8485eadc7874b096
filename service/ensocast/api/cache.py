"""This ASGI middleware caches rendered responses until the store changes.

Every write, by any process, gives the database a new generation, which is a random token in one row. The cache reads
that row at most every few milliseconds, however many requests arrive, and empties itself when it has changed. While the
database is unreachable, the cached responses go on being served.

Everything here runs on the server's one event loop, so it needs no locks.
"""

import asyncio
import sys
import time
from collections import OrderedDict
from collections.abc import Collection, Iterable
from functools import partial
from urllib.parse import parse_qsl

from fastapi import APIRouter
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ensocast.api import ignored
from ensocast.api.replies import Rendered, origin_of, prepare, reply
from ensocast.api.workload import Lane
from ensocast.common.months import this_month
from ensocast.errors import StoreFailed
from ensocast.store.database import generation
from ensocast.store.home import Home

CHECK_INTERVAL = 0.01  # the least number of seconds between two checks of the generation
CHECK_TIMEOUT = 0.5  # seconds that requests wait for one check, before they make do with what is cached
MAX_BYTES = 16_000_000
ENTRY_OVERHEAD = 2000  # bytes that Python's own objects take for each cached response

Key = tuple[str, tuple[tuple[str, str], ...]]  # the address, and the names and values of the parameters that it reads
Version = tuple[str, int] | None  # the database's generation and today's month, or None before the first check


class ResponseCache:
    """This middleware answers GET and HEAD from memory where it can, and drops the least recently used to make room.

    The `routers` tell it which query parameters each path reads. Other parameters are left out of the key, so they
    cannot fill the cache with copies. Under the paths in `strict`, the client is told of them. Paths in `uncached` are
    rendered afresh for every request, and so are the `probes`, which wait for nothing. Those in `by_host` are kept
    apart for each scheme and host, since their bodies name these.
    """

    def __init__(
        self,
        app: ASGIApp,
        home: Home,
        routers: Iterable[APIRouter],
        uncached: Collection[str],
        probes: Collection[str] = (),
        by_host: Collection[str] = (),
        strict: tuple[str, ...] = (),
    ) -> None:
        self._app = app
        self._home = home
        self._uncached = uncached
        self._probes = probes
        self._by_host = by_host
        self._strict = strict
        self._parameters_by_pattern = []
        for router in routers:
            for route in router.routes:
                if isinstance(route, APIRoute):
                    self._parameters_by_pattern.append((route.path_regex, _query_parameters(route.dependant)))

        self._responses: OrderedDict[Key, Rendered] = OrderedDict()  # the least recently used comes first
        self._size = 0  # bytes
        self._version: Version = None  # of the store, when the cached responses were rendered
        self._lane = Lane()
        self._lane_for_uncached = Lane()  # so that the status never waits behind the renderings of the other
        self._check: asyncio.Task[None] | None = None  # the latest check of the version, which may be under way
        self._check_started = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request."""
        if scope["type"] != "http" or scope["method"] not in ("GET", "HEAD"):
            await self._app(scope, receive, send)
            return
        path = _path_within_service(scope)
        # Where a parameter is repeated, `dict` keeps the last value, as the route does.
        given = dict(parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True))
        known = self._parameters_of(path) if given else set()

        rendered: Rendered | None
        if path in self._probes:
            rendered = await self._render(scope, cacheable=False)
        elif path in self._uncached:
            rendered = await self._lane_for_uncached.render(object(), partial(self._render, scope, False), receive)
        else:
            await self._check_version()
            address = origin_of(scope) + path if path in self._by_host else path
            key = address, tuple(sorted((name, value) for name, value in given.items() if name in known))
            rendered = self._look_up(key)
            if rendered is None:
                work = partial(self._render_and_store, key, self._version, scope)
                rendered = await self._lane.render((key, self._version), work, receive)
        if rendered is None:
            return

        if given.keys() - known and path.startswith(self._strict) and (notices := ignored.notices(given, known)):
            rendered = ignored.with_notices(rendered, notices)
        await reply(rendered, scope, send)

    # Finding a response

    def _parameters_of(self, path: str) -> set[str]:
        """Return the names of the query parameters that a path's route reads. An unknown path reads none."""
        for pattern, names in self._parameters_by_pattern:
            if pattern.match(path):
                return names
        return set()

    def _look_up(self, key: Key) -> Rendered | None:
        """Return a cached response, if there is one, and mark it as the most recently used."""
        rendered = self._responses.get(key)
        if rendered is not None:
            self._responses.move_to_end(key)
        return rendered

    # Rendering a response

    async def _render_and_store(self, key: Key, version: Version, scope: Scope) -> Rendered:
        rendered = await self._render(scope, cacheable=True)
        # If the store changed during the rendering, the response may show the old state. It must not be cached,
        # because the cache has already been emptied for that change, and would serve it until the next.
        if rendered.status == 200 and version == self._version:
            self._store(key, rendered)
        return rendered

    async def _render(self, scope: Scope, cacheable: bool) -> Rendered:
        """Run the application and collect its whole response. A HEAD is run as a GET, whose body `reply` leaves out."""
        messages: list[Message] = []

        # A rendering serves many clients, so it hears of none. It is given an empty request, and then silence.
        request: asyncio.Queue[Message] = asyncio.Queue()
        request.put_nowait({"type": "http.request", "body": b""})

        async def collect(message: Message) -> None:
            messages.append(message)

        await self._app({**scope, "method": "GET"}, request.get, collect)
        start, *chunks = messages
        body = b"".join(chunk.get("body", b"") for chunk in chunks)
        if not cacheable:
            return prepare(start["status"], start["headers"], body, cacheable)
        return await asyncio.to_thread(prepare, start["status"], start["headers"], body, cacheable)  # it compresses

    def _store(self, key: Key, rendered: Rendered) -> None:
        """Cache a response, and drop the least recently used ones until all fit."""
        self._responses[key] = rendered
        self._size += _bytes_taken(key, rendered)
        while self._size > MAX_BYTES:
            oldest_key, oldest = self._responses.popitem(last=False)
            self._size -= _bytes_taken(oldest_key, oldest)

    # Noticing that the store has changed

    async def _check_version(self) -> None:
        """Start a check of the store's version if one is due, and wait for any that is under way."""
        now = time.monotonic()
        if self._check is None or (self._check.done() and now - self._check_started > CHECK_INTERVAL):
            self._check = asyncio.create_task(self._empty_if_changed())
            self._check_started = now
        time_left = self._check_started + CHECK_TIMEOUT - now
        if not self._check.done() and time_left > 0:
            await asyncio.wait([self._check], timeout=time_left)

    async def _empty_if_changed(self) -> None:
        try:
            version = await asyncio.to_thread(self._read_version)
        except StoreFailed:
            return  # the cached responses are the best that there is until the database is back
        if version != self._version:
            self._responses.clear()
            self._size = 0
            self._version = version

    def _read_version(self) -> Version:
        """Return the store's version. It includes today's month, because responses give the age of the data."""
        with self._home.read() as connection:
            return generation(connection), this_month()


def _path_within_service(scope: Scope) -> str:
    """Return a request's path without the prefix, which a proxy may or may not have stripped."""
    path: str = scope["path"]
    prefix = scope.get("root_path", "")
    return path.removeprefix(prefix) if path.startswith(f"{prefix}/") else path


def _query_parameters(dependant: Dependant) -> set[str]:
    """Return the names of the query parameters that a route's function reads, with those of all its dependencies."""
    names = set()
    for parameter in dependant.query_params:
        model_fields = getattr(parameter.field_info.annotation, "model_fields", None)
        if model_fields is None:
            names.add(parameter.alias)
        else:  # the function takes a pydantic model, whose fields are the parameters
            names |= {field.alias or name for name, field in model_fields.items()}
    for dependency in dependant.dependencies:
        names |= _query_parameters(dependency)
    return names


def _bytes_taken(key: Key, rendered: Rendered) -> int:
    """Estimate the memory of one cache entry. The key counts too, since a client can make it long."""
    return ENTRY_OVERHEAD + sys.getsizeof(repr(key)) + rendered.size
