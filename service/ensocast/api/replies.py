"""This module sends a rendered response by HTTP's rules for ETags, conditional requests, gzip and HEAD.

`prepare` does the costly work, hashing and compressing, once for each response. `reply` runs for every request, so it
only chooses among what was prepared. Headers are pairs of bytes with lower-case names, as ASGI has them.
"""

import gzip
import hashlib
import re
from dataclasses import dataclass

from starlette.datastructures import URL
from starlette.types import Scope, Send

from ensocast.api.problems import problem

Headers = list[tuple[bytes, bytes]]

_LARGE_BYTES = 500_000  # From this size on, thorough compression would take longer than the rendering.
_NO_SNIFFING = (b"x-content-type-options", b"nosniff")
_NOT_CACHEABLE = [(b"cache-control", b"no-store")]
_CACHEABLE = [(b"cache-control", b"public, max-age=60"), (b"vary", b"Accept-Encoding")]
_FORWARDED_HTTPS = re.compile(rb'proto="?https', re.IGNORECASE)
_ETAG = re.compile(rb'(W/)?"([^"]*?)(?:-gzip)?"')  # its groups are the mark of a weak tag, and the digest


@dataclass(frozen=True)
class Rendered:
    """This is a whole response, ready to be sent any number of times."""

    status: int
    headers: Headers  # those that describe the body, but for its length
    body: bytes
    digest: bytes | None = None  # of the body, for the ETag; None if the response may not be cached
    gzipped: bytes | None = None  # None if it may not be cached, or if compression would save little

    @property
    def size(self) -> int:
        """The number of bytes in its headers and in both forms of its body."""
        header_bytes = sum(len(name) + len(value) for name, value in self.headers)
        return header_bytes + len(self.body) + len(self.gzipped or b"")


def prepare(status: int, headers: Headers, body: bytes, cacheable: bool) -> Rendered:
    """Return a response that is ready to send. One that is `cacheable` and a success gets a digest and is gzipped."""
    headers = [(name, value) for name, value in headers if name != b"content-length"]
    headers.append(_NO_SNIFFING)
    if status != 200 or not cacheable:
        return Rendered(status, headers, body)
    digest = hashlib.sha256(body).hexdigest()[:24].encode()
    gzipped = gzip.compress(body, compresslevel=6 if len(body) < _LARGE_BYTES else 1, mtime=0)
    is_worth_it = len(gzipped) < 0.9 * len(body)
    return Rendered(status, headers, body, digest, gzipped if is_worth_it else None)


async def reply(rendered: Rendered, scope: Scope, send: Send) -> None:
    """Send a response in the form that the request's method and headers ask for."""
    if _fails_if_match(rendered, scope):
        refusal = problem(412, "If-Match does not name this response's present ETag as a strong one.")
        rendered = prepare(412, refusal.raw_headers, bytes(refusal.body), cacheable=False)
    status, headers, body = _negotiate(rendered, scope)
    if scope["method"] == "HEAD":
        body = b""
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": body})


def _negotiate(rendered: Rendered, scope: Scope) -> tuple[int, Headers, bytes]:
    """Return the status, headers and body to send: gzipped if the client accepts it, or a 304 if it has them."""
    body = rendered.body
    if rendered.digest is None:
        return rendered.status, [*_NOT_CACHEABLE, *rendered.headers, _content_length(body)], body

    etag = b'"%s"' % rendered.digest
    body_headers = rendered.headers
    if rendered.gzipped and _accepts_gzip(_request_header(scope, b"accept-encoding")):
        body = rendered.gzipped
        etag = b'"%s-gzip"' % rendered.digest
        body_headers = [*body_headers, (b"content-encoding", b"gzip")]
    cache_headers = [(b"etag", etag), *_CACHEABLE]

    clients_etags = _request_header(scope, b"if-none-match")
    if clients_etags and _matches(rendered, clients_etags, allow_weak=True):
        return 304, cache_headers, b""
    return rendered.status, [*cache_headers, *body_headers, _content_length(body)], body


def _fails_if_match(rendered: Rendered, scope: Scope) -> bool:
    """Say whether the request's If-Match rules out a response that would otherwise succeed."""
    required_etags = _request_header(scope, b"if-match")
    if rendered.status != 200 or not required_etags:
        return False
    return not _matches(rendered, required_etags, allow_weak=False)


def _matches(rendered: Rendered, etags: bytes, allow_weak: bool) -> bool:
    """Say whether a header's list of ETags names this response, in either its plain or its gzipped form."""
    if etags.strip() == b"*":
        return True
    for weak_mark, digest in _ETAG.findall(etags):
        if digest == rendered.digest and (allow_weak or not weak_mark):
            return True
    return False


def _accepts_gzip(accept_encoding: bytes) -> bool:
    """Say whether an Accept-Encoding header lists gzip, other than with a quality of zero as in `gzip;q=0.0`."""
    for offer in accept_encoding.lower().replace(b" ", b"").split(b","):
        encoding, _, quality = offer.partition(b";q=")
        if encoding == b"gzip":
            is_refused = quality != b"" and quality.strip(b"0.") == b""
            return not is_refused
    return False


def origin_of(scope: Scope) -> str:
    """Return the scheme and host by which the client knows the service, such as https://enso.example.org.

    Any proxy is believed when it says that the client used TLS, since a client that lies only misleads itself.
    """
    url = URL(scope=scope)
    first_scheme = _request_header(scope, b"x-forwarded-proto").split(b",")[0].strip()
    first_hop = _request_header(scope, b"forwarded").split(b",")[0]
    used_tls = first_scheme.lower() == b"https" or _FORWARDED_HTTPS.search(first_hop)
    return f"{'https' if used_tls else url.scheme}://{url.netloc}"


def _request_header(scope: Scope, name: bytes) -> bytes:
    """Return a header's value, or nothing if it is absent. A list that came as several lines is joined with commas."""
    return b",".join(value for key, value in scope["headers"] if key == name)


def _content_length(body: bytes) -> tuple[bytes, bytes]:
    return b"content-length", b"%d" % len(body)
