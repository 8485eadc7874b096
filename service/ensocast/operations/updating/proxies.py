"""An HTTP transport that follows the usual proxy and certificate variables, in all the forms that people set them."""

import ipaddress
import ssl
import urllib.request
from contextlib import suppress

import httpx

from ensocast.errors import BadInput


class ProxyAwareTransport(httpx.BaseTransport):
    """httpx can read the variables itself, but fails on an IPv6 range in NO_PROXY, and on proxies it never uses."""

    def __init__(self) -> None:
        self._proxies = urllib.request.getproxies()
        self._transports: dict[str | None, httpx.HTTPTransport] = {}
        try:
            self._certificates = httpx.create_ssl_context()
        except (OSError, ssl.SSLError) as error:
            raise BadInput(f"SSL_CERT_FILE or SSL_CERT_DIR cannot be used ({error}). Name a PEM file.") from error

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        url = request.url
        proxy = self._proxies.get(url.scheme) or self._proxies.get("all")
        if is_exempt(url, self._proxies.get("no", "")):
            proxy = None
        if proxy not in self._transports:
            self._transports[proxy] = self._through(proxy)
        return self._transports[proxy].handle_request(request)

    def close(self) -> None:
        for transport in self._transports.values():
            transport.close()

    def _through(self, proxy: str | None) -> httpx.HTTPTransport:
        if proxy:
            proxy = proxy.replace("socks://", "socks5://") if "://" in proxy else f"http://{proxy}"
        try:
            return httpx.HTTPTransport(verify=self._certificates, proxy=proxy)
        except (ValueError, httpx.InvalidURL):
            raise BadInput(  # without its value, which may hold a password
                "The proxy in HTTP_PROXY, HTTPS_PROXY or ALL_PROXY cannot be used. "
                "Give it as http://, https://, socks5:// or socks5h://host:port."
            ) from None


def is_exempt(url: httpx.URL, no_proxy: str) -> bool:
    """`no_proxy` lists names, domains, addresses and ranges, each perhaps with a port, or is `*`."""
    port = url.port or {"https": 443}.get(url.scheme, 80)
    for entry in no_proxy.lower().replace(",", " ").split():
        entry = entry.rpartition("://")[2]
        entry = entry.removesuffix(f":{port}") if entry.count(":") == 1 or "]:" in entry else entry
        with suppress(ValueError):
            if ipaddress.ip_address(url.host) in ipaddress.ip_network(entry.replace("[", "").replace("]", ""), False):
                return True
        if entry == "*" or f".{url.host}".endswith(f".{entry.lstrip('*.')}"):
            return True
    return False
