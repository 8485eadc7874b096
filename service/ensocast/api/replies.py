"""A rendered response, and HTTP's rules for sending it: validators, conditions, gzip and HEAD."""

import gzip
import hashlib
import re
from dataclasses import dataclass

from starlette.types import Scope, Send

from ensocast.api.problems import problem

Headers = list[tuple[bytes, bytes]]
_NOSNIFF = (b"x-content-type-options", b"nosniff")
_NO_STORE = (b"cache-control", b"no-store")
_CACHING = [(b"cache-control", b"public, max-age=60"), (b"vary", b"Accept-Encoding")]


@dataclass(frozen=True)
class Rendered:
    status: int
    headers: Headers  # those that describe the body
    body: bytes
    digest: bytes | None = None  # only a response that may be cached has one
    zipped: bytes | None = None

    @property
    def size(self) -> int:
        return len(self.body) + len(self.zipped or b"") + sum(len(name + value) for name, value in self.headers)


def prepare(status: int, headers: Headers, body: bytes, cacheable: bool) -> Rendered:
    headers = [pair for pair in headers if pair[0] != b"content-length"] + [_NOSNIFF]
    if status != 200 or not cacheable:
        return Rendered(status, headers, body)
    digest, zipped = hashlib.sha256(body).hexdigest()[:24].encode(), gzip.compress(body, 6, mtime=0)
    return Rendered(status, headers, body, digest, zipped if len(zipped) < 0.9 * len(body) else None)


async def reply(rendered: Rendered, scope: Scope, send: Send) -> None:
    if (
        rendered.status == 200
        and (wanted := _header(scope, b"if-match"))
        and not _matches(rendered, wanted, weak=False)
    ):
        refusal = problem(412, "If-Match names another version than the present one.")
        rendered = prepare(412, refusal.raw_headers, bytes(refusal.body), cacheable=False)
    status, body, validators, describing = rendered.status, rendered.body, [_NO_STORE], rendered.headers
    if rendered.digest:
        coding = b""
        if rendered.zipped and _accepts_gzip(_header(scope, b"accept-encoding")):
            body, coding, describing = rendered.zipped, b"-gzip", [*describing, (b"content-encoding", b"gzip")]
        validators = [(b"etag", b'"%s%s"' % (rendered.digest, coding)), *_CACHING]
    if rendered.digest and (held := _header(scope, b"if-none-match")) and _matches(rendered, held, weak=True):
        status, headers, body = 304, validators, b""
    else:
        headers = [*validators, *describing, (b"content-length", b"%d" % len(body))]
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": b"" if scope["method"] == "HEAD" else body})


def _header(scope: Scope, name: bytes) -> bytes:
    """A list may come as several lines."""
    return b",".join(value for key, value in scope["headers"] if key == name)


def _matches(rendered: Rendered, tags: bytes, weak: bool) -> bool:
    found = re.findall(rb'(W/)?"([^"]*?)(?:-gzip)?"', tags)
    return tags.strip() == b"*" or any(tag == rendered.digest and (weak or not marked) for marked, tag in found)


def _accepts_gzip(header: bytes) -> bool:
    for offer in header.lower().replace(b" ", b"").split(b","):
        name, _, quality = offer.partition(b";q=")
        if name == b"gzip":
            return not quality or bool(quality.strip(b"0."))
    return False
