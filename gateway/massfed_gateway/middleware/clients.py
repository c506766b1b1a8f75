"""Who sent a request, also behind a proxy."""

import ipaddress
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from aiohttp import hdrs, web

from massfed.errors import InputError
from massfed.text import shorten

_MAX_HOPS = 16
_MAX_ADDRESS_LENGTH = 64


class Client(NamedTuple):
    """The sender of a request, as the rate limit and the log know it."""

    address: str
    """Its IP address or, for IPv6, its /64, since one host has all of that to choose from."""
    loopback: bool
    proxy: bool


class ClientResolver:
    """Works out which client sent a request.

    Forwarding headers count only when they come from a trusted proxy.
    """

    def __init__(self, trusted_proxies: Sequence[str] = ()) -> None:
        self._proxies = [_network(proxy) for proxy in trusted_proxies]
        self._known = lru_cache(maxsize=4096)(self._classify)

    def of(self, request: web.BaseRequest) -> Client:
        """The request's client. One that comes through a proxy never counts as `loopback`."""
        client = self._known(request.remote or "") or Client("unknown", False, False)
        if client.proxy and hdrs.X_FORWARDED_FOR in request.headers:
            hops = ",".join(request.headers.getall(hdrs.X_FORWARDED_FOR)).rsplit(",", _MAX_HOPS)
            # From the right: a client can write whatever stands before its own address.
            while client.proxy and hops and (hop := self._known(_without_port(hops.pop()))):
                client = hop
            return client._replace(loopback=False)
        return client

    def uses_https(self, request: web.BaseRequest) -> bool:
        peer = self._known(request.remote or "")
        forwarded = request.headers.get(hdrs.X_FORWARDED_PROTO, "") if peer and peer.proxy else ""
        return request.secure or forwarded.lower().startswith("https")

    def _classify(self, text: str) -> Client | None:
        """The client at an IP address, or None if the text is not one."""
        try:
            ip = ipaddress.ip_address(text)
        except ValueError:
            return None
        ip = getattr(ip, "ipv4_mapped", None) or ip
        name = ip if ip.version == 4 else ipaddress.IPv6Network((int(ip), 64), strict=False)
        return Client(str(name), ip.is_loopback, any(ip in proxy for proxy in self._proxies))


def _without_port(hop: str) -> str:
    """The IP address of a hop, which some proxies write as `192.0.2.1:80` or `[2001:db8::1]:80`."""
    hop = hop.strip()[:_MAX_ADDRESS_LENGTH]
    if hop.startswith("["):
        return hop[1:].partition("]")[0]
    return hop.partition(":")[0] if hop.count(":") == 1 else hop


def _network(text: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(text, strict=False)
    except ValueError:
        cause = f"'{shorten(text)}' is not an IP address or a network such as 10.0.0.0/8"
        raise InputError(cause, field="--trusted-proxy") from None
