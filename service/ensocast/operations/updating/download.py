"""Fetch one file over HTTP: conditionally, within limits, and again after a passing fault."""

import hashlib
import logging
import os
import time
import zlib
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path

import httpx
import socksio
import tenacity

from ensocast.common.logs import redact
from ensocast.common.times import time_since
from ensocast.errors import BadInput, DownloadFailed, NotPublished
from ensocast.operations.updating.places import WEEK
from ensocast.operations.updating.proxies import ProxyAwareTransport
from ensocast.settings import Settings
from ensocast.sst.gridded.files import check_unpacked
from ensocast.store.checks import FileVersion
from ensocast.version import __version__

log = logging.getLogger(__name__)

LARGE_BYTES = 20_000_000
MAX_RETRY_AFTER = 120  # seconds; a server that asks for more is left until the next check
DEADLINE_TIMEOUTS = 120  # a whole transfer may take this many time-outs: an hour by default
_CHUNK_BYTES = 1 << 20


class _PassingFault(DownloadFailed):
    """A failure that another try may overcome, perhaps after the seconds that the server asked for."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def open_client() -> httpx.Client:
    """Open an HTTP client that follows redirects and the usual proxy variables."""
    headers = {"User-Agent": f"ensocast/{__version__}", "Accept-Encoding": "identity"}
    return httpx.Client(
        headers=headers,
        follow_redirects=True,
        max_redirects=5,
        transport=ProxyAwareTransport(),
        trust_env=False,
    )


def unix_time(http_date: str | None) -> float | None:
    """Return the Unix time of a date in an HTTP header, or None if there is none that can be read."""
    try:
        date = parsedate_to_datetime(http_date or "")
    except (ValueError, OverflowError):
        return None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()


def download(
    client: httpx.Client, url: str, target: Path, known: FileVersion | None, settings: Settings
) -> FileVersion | None:
    """Save `url` as `target` and return its version, or return None if it is still the `known` version."""

    def pause(state: tenacity.RetryCallState) -> float:
        fault = state.outcome.exception() if state.outcome else None
        return max(settings.retry_wait * 2.0 ** (state.attempt_number - 1), getattr(fault, "retry_after", 0))

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_PassingFault),
        stop=tenacity.stop_after_attempt(settings.download_attempts),
        wait=pause,
        before_sleep=lambda state: log.info("Trying %s again in %.0f s", target.name, state.upcoming_sleep),
        reraise=True,
    )
    try:
        return retrying(_attempt, client, url, target, known, settings)
    except DownloadFailed as error:
        kind = NotPublished if isinstance(error, NotPublished) else DownloadFailed
        raise kind(redact(f"Could not download {url}: {error}. Try again later, or use a mirror.")) from error


def _attempt(
    client: httpx.Client, url: str, target: Path, known: FileVersion | None, settings: Settings
) -> FileVersion | None:
    conditions = {"If-None-Match": known.etag, "If-Modified-Since": known.modified} if known else {}
    headers = {key: value for key, value in conditions.items() if value}
    try:
        with client.stream("GET", url, headers=headers, timeout=settings.download_timeout) as response:
            if known and response.status_code == 304 and _has_earlier_date(client, response, known, settings):
                return _attempt(client, url, target, None, settings)
            if known and (response.status_code == 304 or _looks_unchanged(response, known)):
                return None
            _require_success(response)
            size = _save(response, target, settings)
        _undo_content_encoding(target, response.headers.get("Content-Encoding", ""))
        with target.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return FileVersion(
            response.headers.get("ETag"), response.headers.get("Last-Modified"), size, digest, time.time()
        )
    except httpx.TimeoutException as error:
        raise _PassingFault(f"it timed out after {settings.download_timeout:g} s without data") from error
    except (httpx.RemoteProtocolError, httpx.ReadError) as error:
        raise _PassingFault(f"the transfer was cut off ({error})") from error
    except httpx.TooManyRedirects as error:
        raise DownloadFailed("the server redirects in a loop") from error
    except (httpx.UnsupportedProtocol, httpx.InvalidURL) as error:
        raise DownloadFailed(f"the address, or a redirect from it, is not valid HTTP ({error})") from error
    except (httpx.HTTPError, socksio.ProtocolError) as error:
        raise _PassingFault(f"no connection ({error})") from error


def _has_earlier_date(client: httpx.Client, response: httpx.Response, known: FileVersion, settings: Settings) -> bool:
    """Say whether a file that is "not modified since" the known one is in fact an earlier one that was put back.

    An ETag would have told them apart. Without one, the date is taken from the answer, or else asked for.
    """
    if known.etag:
        return False
    stated = response.headers.get("Last-Modified")
    if stated is None:
        with suppress(httpx.HTTPError):
            head = client.head(response.url, timeout=settings.download_timeout)
            stated = head.headers.get("Last-Modified") if head.status_code == 200 else None
    date = unix_time(stated)
    known_date = unix_time(known.modified)
    return date is not None and known_date is not None and date < known_date


def _looks_unchanged(response: httpx.Response, known: FileVersion) -> bool:
    """Say whether a large file is the known one, though the server has ignored the conditions of the request.

    If it sends neither ETag nor Last-Modified, only the size can tell, and the file is fetched once a week all the
    same.
    """
    headers = response.headers
    if response.status_code != 200 or known.size < LARGE_BYTES or headers.get("Content-Length") != str(known.size):
        return False
    same_marks = (headers.get("ETag"), headers.get("Last-Modified")) == (known.etag, known.modified)
    return same_marks and bool(known.etag or known.modified or time_since(known.fetched) < WEEK)


def _require_success(response: httpx.Response) -> None:
    status = response.status_code
    answer = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}"
    retry_after = _seconds_asked(response.headers)
    if status in (403, 404, 410):  # object stores answer 403 for a missing file
        raise NotPublished(answer)
    if (status in (408, 429) or status >= 500) and retry_after <= MAX_RETRY_AFTER:
        raise _PassingFault(answer, retry_after)
    if status != 200:
        raise DownloadFailed(answer)


def _seconds_asked(headers: httpx.Headers) -> float:
    """Return the wait that Retry-After asks for. It gives seconds, or a date by the server's own clock."""
    asked = headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    then = unix_time(asked)
    server_time = unix_time(headers.get("Date")) or time.time()
    return 0 if then is None else max(0, then - server_time)


def _save(response: httpx.Response, target: Path, settings: Settings) -> int:
    """Save the body as it was sent, within the limits of size and time, and return its size."""
    declared = int(response.headers.get("Content-Length", 0))
    deadline = time.monotonic() + DEADLINE_TIMEOUTS * settings.download_timeout
    size = 0

    def require_within_limit() -> None:
        if max(size, declared) > settings.max_download_mb * 1e6:
            raise DownloadFailed(
                f"it is larger than the limit of {settings.max_download_mb:g} MB (ENSOCAST_MAX_DOWNLOAD_MB)"
            )

    require_within_limit()
    log.info("Downloading %s", target.name)
    with target.open("wb") as file:
        for chunk in response.iter_raw():
            before = size
            size += len(chunk)
            require_within_limit()
            if time.monotonic() > deadline:
                raise DownloadFailed("the transfer is too slow, and timed out")
            file.write(chunk)
            if size // LARGE_BYTES > before // LARGE_BYTES:
                log.info("Downloading %s: %d MB", target.name, size // 10**6)
    return size


def _undo_content_encoding(file: Path, header: str) -> None:
    """Unpack a saved body that the server compressed on the way, although it was asked not to."""
    for encoding in reversed(header.lower().replace(",", " ").split()):
        with file.open("rb") as body:
            start = body.read(2)
        is_gzip = start == b"\x1f\x8b"
        has_zlib_header = len(start) == 2 and start[0] & 15 == 8 and int.from_bytes(start) % 31 == 0
        if encoding in ("gzip", "x-gzip") and is_gzip:  # a proxy may have unpacked it and left the header
            _inflate(file, wbits=16 + zlib.MAX_WBITS)
        elif encoding == "deflate":  # servers differ on whether that has zlib's header
            _inflate(file, wbits=zlib.MAX_WBITS if has_zlib_header else -zlib.MAX_WBITS)
        elif encoding in ("br", "zstd", "compress"):
            raise DownloadFailed(f"the server compressed it with {encoding}, which was not asked for")


def _inflate(file: Path, wbits: int) -> None:
    """Replace a compressed file by its content, within the limits on unpacking."""
    packed_size = file.stat().st_size
    unpacked = file.with_name(f"{file.name}.unpacked")
    inflater = zlib.decompressobj(wbits)
    try:
        with file.open("rb") as source, unpacked.open("wb") as sink:
            while packed := inflater.unconsumed_tail or source.read(_CHUNK_BYTES):
                sink.write(inflater.decompress(packed, _CHUNK_BYTES))
                check_unpacked(sink.tell(), packed_size)
                if inflater.eof and inflater.unused_data:  # a gzip file may have several members
                    source.seek(-len(inflater.unused_data), os.SEEK_CUR)
                    inflater = zlib.decompressobj(wbits)
            sink.write(inflater.flush())
    except zlib.error as error:
        raise _PassingFault(f"its Content-Encoding cannot be undone ({error})") from error
    except BadInput as error:
        raise DownloadFailed(str(error).partition(". ")[0]) from error
    if not inflater.eof:
        raise _PassingFault("the compressed transfer was cut off")
    unpacked.replace(file)
