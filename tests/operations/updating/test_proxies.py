"""Proxy and certificate variables, against proxies and servers on loopback."""

import socket
import socketserver
import threading
from email.utils import formatdate

import httpx
import pytest

from ensocast.errors import BadInput, DownloadFailed
from ensocast.operations.updating import download
from ensocast.operations.updating.proxies import is_exempt
from ensocast.settings import Settings
from tests.support.processes import free_port

SETTINGS = Settings(download_attempts=1)


@pytest.fixture
def fetch(publisher, monkeypatch, tmp_path):
    publisher.files["a"] = b"content"

    def with_variables(url=f"{publisher.url}a", **variables):
        for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
            monkeypatch.delenv(name.upper(), raising=False)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        with download.open_client() as client:
            download.download(client, url, tmp_path / "a", None, SETTINGS)
        return (tmp_path / "a").read_bytes()

    return with_variables


@pytest.mark.parametrize("no_proxy", ["::1,[::1],fd00::/8,127.0.0.0/8", "localhost, 127.0.0.1", "*"])
def test_an_exempt_server_is_reached_whatever_else_is_set(no_proxy, fetch):
    assert fetch(ALL_PROXY=f"socks4://127.0.0.1:{free_port()}", NO_PROXY=no_proxy) == b"content"


@pytest.mark.parametrize(
    ("url", "no_proxy", "expected"),
    [
        ("https://data.example.org/", ".example.org", True),
        ("https://data.example.org/", "*.example.org,x", True),
        ("https://badexample.org/", "example.org", False),
        ("https://example.org/", "example.org:443", True),
        ("https://example.org/", "example.org:8443", False),
        ("http://[::1]:81/", "[::1]:81", True),
        ("http://[::1]/", "fd00::/8,127.0.0.1", False),
    ],
)
def test_what_no_proxy_exempts(url, no_proxy, expected):
    assert is_exempt(httpx.URL(url), no_proxy) == expected


def test_an_http_proxy_is_used(fetch, publisher):
    """The publisher answers by a path's last word, so it serves as a proxy for a port where nothing listens."""
    assert fetch(f"http://127.0.0.1:{free_port()}/a", HTTP_PROXY=f"127.0.0.1:{publisher.server_port}") == b"content"


def test_a_socks_proxy_is_used(fetch, publisher):
    class Socks(socketserver.BaseRequestHandler):
        def handle(self):
            for answer in (b"\x05\x00", b"\x05\x00\x00\x01" + bytes(6)):
                self.request.recv(999)
                self.request.sendall(answer)
            with socket.create_connection(publisher.server_address) as server:
                server.sendall(self.request.recv(9999))
                self.request.sendall(server.makefile("rb").read())

    with socketserver.TCPServer(("127.0.0.1", 0), Socks) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        address = f"socks5://127.0.0.1:{proxy.server_address[1]}"
        assert fetch(f"http://127.0.0.1:{free_port()}/a", ALL_PROXY=address) == b"content"


def test_unusable_variables_are_named_without_their_passwords(fetch, tmp_path):
    with pytest.raises(BadInput, match="ALL_PROXY") as caught:
        fetch(ALL_PROXY=f"ftp://me:hunter2@127.0.0.1:{free_port()}")
    assert "hunter2" not in str(caught.value)
    with pytest.raises(DownloadFailed, match="no connection"):
        fetch(ALL_PROXY=f"socks://127.0.0.1:{free_port()}")
    with pytest.raises(BadInput, match="SSL_CERT_FILE"):
        fetch(SSL_CERT_FILE=str(tmp_path / "absent.pem"))


def test_retry_after_as_a_date_is_by_the_servers_clock():
    headers = {"Date": formatdate(1e9, usegmt=True), "Retry-After": formatdate(1e9 + 7, usegmt=True)}
    assert download._seconds_asked(httpx.Headers(headers)) == 7
    assert download._seconds_asked(httpx.Headers({"Retry-After": "soon"})) == 0
