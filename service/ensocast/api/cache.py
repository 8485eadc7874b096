"""ASGI middleware that keeps rendered responses until the store changes, and serves them with ETags, gzip and HEAD.

Every write, by any process, gives the database a new generation. That one row is read at most every few milliseconds,
however many requests arrive. While the database is away, what is kept goes on being served.
"""

import asyncio
import gzip
import hashlib
import time
from collections import OrderedDict
from collections.abc import Collection
from dataclasses import dataclass

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ensocast.common.months import this_month
from ensocast.errors import StoreFailed
from ensocast.store.database import generation
from ensocast.store.home import Home

RECHECK = 0.01  # seconds
PATIENCE = 0.5  # seconds that requests wait for one check, before they make do with what is kept
MAX_BYTES = 16_000_000
Headers = list[tuple[bytes, bytes]]
Key = tuple[str, bytes]  # path and query
Version = tuple[str, int] | None  # generation and today's month
_NOSNIFF = (b"x-content-type-options", b"nosniff")


@dataclass(frozen=True)
class _Rendered:
    status: int
    headers: Headers  # those that describe the body
    validators: Headers  # those that a 304 repeats
    etag: bytes
    body: bytes
    zipped: bytes | None

    @property
    def size(self) -> int:
        return len(self.body) + len(self.zipped or b"")


class ResponseCache:
    def __init__(self, app: ASGIApp, home: Home, uncached: Collection[str]) -> None:
        self._app, self._home, self._uncached = app, home, uncached
        self._kept: OrderedDict[Key, _Rendered] = OrderedDict()
        self._rendering: dict[tuple[Key, Version], asyncio.Task[_Rendered]] = {}
        self._size = 0
        self._version: Version = None
        self._check: asyncio.Task[None] | None = None
        self._checked = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in ("GET", "HEAD"):
            return await self._app(scope, receive, send)
        if scope["path"].removeprefix(scope.get("root_path", "")) in self._uncached:
            return await _reply(await self._render(scope, receive, cacheable=False), scope, send)
        await self._refresh()
        key = (scope["path"], scope["query_string"])
        if rendered := self._kept.get(key):
            self._kept.move_to_end(key)
        else:  # requests that arrive together share one rendering
            if (key, self._version) not in self._rendering:
                task = asyncio.create_task(self._render_and_keep(key, self._version, scope, receive))
                self._rendering[key, self._version] = task
            rendered = await asyncio.shield(self._rendering[key, self._version])
        await _reply(rendered, scope, send)

    async def _render_and_keep(self, key: Key, version: Version, scope: Scope, receive: Receive) -> _Rendered:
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

    def _keep(self, key: Key, rendered: _Rendered) -> None:
        self._kept[key] = rendered
        self._size += rendered.size + len(key[1])
        while self._size > MAX_BYTES:
            (_, query), oldest = self._kept.popitem(last=False)
            self._size -= oldest.size + len(query)

    async def _render(self, scope: Scope, receive: Receive, cacheable: bool) -> _Rendered:
        messages: list[Message] = []

        async def collect(message: Message) -> None:
            messages.append(message)

        await self._app({**scope, "method": "GET"}, receive, collect)
        status, body = messages[0]["status"], b"".join(message.get("body", b"") for message in messages[1:])
        headers = [pair for pair in messages[0]["headers"] if pair[0] != b"content-length"] + [_NOSNIFF]
        if status != 200 or not cacheable:
            return _Rendered(status, headers, [(b"cache-control", b"no-store")], b"", body, None)
        etag = b'"%s"' % hashlib.sha256(body).hexdigest()[:24].encode()
        # Weak, because the plain and the gzipped body share it.
        validators = [(b"etag", b"W/" + etag), (b"cache-control", b"public, max-age=60"), (b"vary", b"Accept-Encoding")]
        zipped = gzip.compress(body, 6, mtime=0)
        return _Rendered(status, headers, validators, etag, body, zipped if len(zipped) < 0.9 * len(body) else None)


async def _reply(rendered: _Rendered, scope: Scope, send: Send) -> None:
    asked = dict(scope["headers"])
    status, headers, body = rendered.status, rendered.validators, rendered.body
    tags = asked.get(b"if-none-match")
    if tags and rendered.etag and (rendered.etag in tags or tags == b"*"):
        status, body = 304, b""
    else:
        if rendered.zipped and _accepts_gzip(asked.get(b"accept-encoding", b"")):
            headers, body = [*headers, (b"content-encoding", b"gzip")], rendered.zipped
        headers = [*headers, *rendered.headers, (b"content-length", b"%d" % len(body))]
    await send({"type": "http.response.start", "status": status, "headers": list(headers)})
    await send({"type": "http.response.body", "body": b"" if scope["method"] == "HEAD" else body})


def _accepts_gzip(header: bytes) -> bool:
    for offer in header.lower().replace(b" ", b"").split(b","):
        name, _, quality = offer.partition(b";q=")
        if name == b"gzip":
            return not quality or bool(quality.strip(b"0."))
    return False
