"""The way to a server: direct, or through the proxy that the environment names.

Left to itself, httpx prepares every proxy variable, needed or not, and raises on any that it cannot
read. A client talks to one server, so only that server's proxy is looked at here.
"""

import ipaddress
import os
import re
from importlib.util import find_spec
from urllib.request import getproxies

import httpx

from infoflow.engine.base.errors import InputError

# httpx always leaves names to a SOCKS proxy, so the three spellings mean the same.
_SCHEMES = {"http": "http", "https": "https"} | dict.fromkeys(
    ("socks", "socks5", "socks5h"), "socks5"
)
_PORTS = {"http": 80, "https": 443}
_EXEMPTION = re.compile(r"(?:(\w+)://)?(?:\[(.*)\]|([^:/]*))(?::([0-9]{1,5}))?/?")


class _Proxied(httpx.HTTPTransport):
    def handle_request(self, request: httpx.Request) -> httpx.Response:
        try:
            return super().handle_request(request)
        except Exception as error:
            # httpx lets the SOCKS library's own errors through, as when the proxy speaks HTTP.
            if isinstance(error, httpx.TransportError) or "socksio" in type(error).__module__:
                reason = str(error) or type(error).__name__
                raise httpx.ProxyError(f"through its proxy: {reason}") from error
            raise


def transport_to(server: httpx.URL, limits: httpx.Limits) -> httpx.HTTPTransport:
    proxy = proxy_for(server)
    if proxy and proxy.scheme == "socks5" and not find_spec("socksio"):
        raise InputError("a SOCKS proxy needs socksio, which is not installed; pip install socksio")
    kind = _Proxied if proxy else httpx.HTTPTransport
    certified = server.scheme == "https" and not _is_loopback(server.host)
    try:
        return kind(proxy=proxy and httpx.Proxy(proxy), limits=limits, trust_env=certified)
    except OSError as error:
        if not os.environ.get("SSL_CERT_FILE"):
            raise
        raise InputError(f"cannot read the certificates in SSL_CERT_FILE: {error}") from None


def proxy_for(server: httpx.URL) -> httpx.URL | None:
    if _is_loopback(server.host):
        return None
    settings = getproxies()
    if any(_exempts(entry, server) for entry in re.split(r"[,\s]+", settings.get("no", ""))):
        return None
    kind = next((kind for kind in (server.scheme, "all") if settings.get(kind)), None)
    return None if kind is None else _parse(settings[kind].strip(), f"{kind.upper()}_PROXY")


def _parse(text: str, variable: str) -> httpx.URL:
    try:
        proxy = httpx.URL(text if "://" in text else f"http://{text}")
        if proxy.scheme in _SCHEMES and has_address(proxy):
            return proxy.copy_with(scheme=_SCHEMES[proxy.scheme])
    except (httpx.InvalidURL, ValueError):
        pass
    # The value is not shown, as it may hold a password.
    raise InputError(
        f"{variable} is not of the form http://HOST:PORT, https://HOST:PORT or socks5://HOST:PORT; "
        "correct it, or name the server in NO_PROXY"
    )


def has_address(url: httpx.URL) -> bool:
    """Tell whether a socket would take the host and the port."""
    try:
        url.raw_host.decode().encode("idna")
        return bool(url.host) and 0 <= (url.port or 0) < 1 << 16
    except ValueError:
        return False


def _exempts(entry: str, server: httpx.URL) -> bool:
    """Tell whether an entry of NO_PROXY covers the server. One that makes no sense covers none."""
    if _is_within(server.host, entry):
        return True
    if not entry or not (parts := _EXEMPTION.fullmatch(entry.lower())):
        return False
    scheme, name, port = parts[1], parts[2] or parts[3] or "", parts[4]
    if scheme not in (None, "all", server.scheme):
        return False
    if port and int(port) != (server.port or _PORTS[server.scheme]):
        return False
    if name == "*" or (scheme and not name) or _is_within(server.host, name):
        return True
    domain = name.removeprefix("*")
    return any(
        host.endswith(domain) if domain.startswith(".") else f".{host}".endswith(f".{domain}")
        for host in (server.host, server.raw_host.decode())
    )


def _is_within(host: str, network: str) -> bool:
    """A range covers addresses only: a name is not resolved to find out."""
    try:
        bare = network.replace("[", "").replace("]", "")
        return ipaddress.ip_address(host) in ipaddress.ip_network(bare, strict=False)
    except ValueError:
        return False


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return address.is_loopback or address.is_unspecified
