"""This module makes downloads follow the usual proxy and certificate variables, in all the forms that people set them.

The variables are HTTP_PROXY, HTTPS_PROXY, ALL_PROXY, NO_PROXY, SSL_CERT_FILE and SSL_CERT_DIR.
"""

import ipaddress
import ssl
import urllib.request

import httpx

from ensocast.errors import BadInput


class ProxyAwareTransport(httpx.BaseTransport):
    """This transport sends each request directly or through a proxy, as the environment says for its URL.

    httpx can read the variables itself, but it fails on an IPv6 range in NO_PROXY, and on a proxy of a kind that it
    does not support even if no request would use it. Here a proxy is set up only when a request needs it.
    """

    def __init__(self) -> None:
        self._variables = urllib.request.getproxies()  # with keys such as "https" for HTTPS_PROXY
        self._transports: dict[str | None, httpx.HTTPTransport] = {}  # by proxy, with None for direct connections
        try:
            self._certificates = httpx.create_ssl_context()
        except (OSError, ssl.SSLError) as error:
            raise BadInput(
                f"SSL_CERT_FILE or SSL_CERT_DIR cannot be used ({error}). Name a PEM file of certificates."
            ) from error

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        proxy = self._proxy_for(request.url)
        if proxy not in self._transports:
            self._transports[proxy] = self._new_transport(proxy)
        return self._transports[proxy].handle_request(request)

    def close(self) -> None:
        for transport in self._transports.values():
            transport.close()

    def _proxy_for(self, url: httpx.URL) -> str | None:
        """Return the proxy that the environment names for a URL, or None to connect directly."""
        if is_exempt(url, self._variables.get("no", "")):
            return None
        return self._variables.get(url.scheme) or self._variables.get("all")

    def _new_transport(self, proxy: str | None) -> httpx.HTTPTransport:
        proxy_url = _with_known_scheme(proxy) if proxy else None
        try:
            return httpx.HTTPTransport(verify=self._certificates, proxy=proxy_url)
        except (ValueError, httpx.InvalidURL):
            # The value and the original error are left out, because the proxy's URL may hold a password.
            raise BadInput(
                "The proxy in HTTP_PROXY, HTTPS_PROXY or ALL_PROXY cannot be used. "
                "Give it as host:port after http://, https://, socks5:// or socks5h://."
            ) from None


def _with_known_scheme(proxy: str) -> str:
    """Return a proxy's address as httpx wants it: a bare host:port is an HTTP proxy, and socks:// means SOCKS 5."""
    if "://" not in proxy:
        return f"http://{proxy}"
    return proxy.replace("socks://", "socks5://")


def is_exempt(url: httpx.URL, no_proxy: str) -> bool:
    """Say whether a URL is to be reached without a proxy, given the value of NO_PROXY.

    That value is `*`, or a list of host names, domains, IP addresses and ranges, each perhaps with a port.
    """
    default_port = 443 if url.scheme == "https" else 80
    port = url.port or default_port
    for entry in no_proxy.lower().replace(",", " ").split():
        hosts = entry.rpartition("://")[2]  # without any scheme
        # A bare IPv6 address has several colons, and takes a port only after brackets, as in [::1]:81.
        has_port = hosts.count(":") == 1 or "]:" in hosts
        if has_port:
            hosts = hosts.removesuffix(f":{port}")  # any other port stays on, so that the entry matches nothing
        if hosts == "*" or _is_in_network(url.host, hosts) or _is_in_domain(url.host, hosts):
            return True
    return False


def _is_in_network(host: str, network: str) -> bool:
    """Say whether a host is an IP address that equals `network`, or lies in it if it is a range such as 10.0.0.0/8."""
    network = network.replace("[", "").replace("]", "")
    try:
        return ipaddress.ip_address(host) in ipaddress.ip_network(network, strict=False)
    except ValueError:  # one of the two is a name
        return False


def _is_in_domain(host: str, domain: str) -> bool:
    """Say whether a host is, or lies under, a domain that is written as example.org, .example.org or *.example.org."""
    domain = domain.lstrip("*.")
    return host == domain or host.endswith(f".{domain}")
