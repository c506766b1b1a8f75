"""Parsing `HOST:PORT` addresses, resolving host names and checking that a port is free."""

import errno
import ipaddress
import re
import socket
import urllib.request
from urllib.parse import urlsplit

from massfed.errors import InputError, MassfedError
from massfed.text import shorten


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def split_address(address: str) -> tuple[str, int]:
    """Split `HOST:PORT` or `[IPv6]:PORT` into host and port. Raises InputError for other text."""
    found = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):(\d{1,5})", address, re.ASCII)
    if not found or not 0 < int(found[3]) < 2**16 or (found[1] and not is_ip_address(found[1])):
        raise InputError(f"'{shorten(address)}' is not HOST:PORT, such as 127.0.0.1:50051")
    return found[1] or found[2], int(found[3])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_ip_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def look_up(host: str) -> list[str]:
    """A host's IP addresses, or none if its name is unknown. Blocks."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return []
    return sorted({str(address[0]) for *_, address in found})


def check_port(host: str, port: int, option: str = "--port") -> None:
    """Raise MassfedError, with the cause, if no server could listen there."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, TypeError) as error:
        busy = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = f"port {port} is already in use; choose another with {option}" if busy else error
        raise MassfedError(f"cannot listen on {join_address(host, port)}: {cause}") from None


def gateway_url(text: str, field: str | None = None) -> str:
    """A gateway's URL with a scheme and without a closing slash. Raises InputError."""
    url = (text if "://" in text else f"http://{text}").strip().rstrip("/")
    try:
        parts = urlsplit(url)
        host = parts.hostname if parts.scheme in ("http", "https") and parts.port != 0 else None
    except ValueError:
        host = None
    if not host or not parts.path.isascii() or parts.query or parts.fragment:
        cause = f"'{shorten(text)}' is not a URL such as http://127.0.0.1:8080"
        raise InputError(cause, field=field)
    return parts.scheme + url[len(parts.scheme) :]


def without_password(url: str) -> str:
    """A gateway's URL as it may stand in a report or a store, which are handed on."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def proxy_for(url: str) -> str | None:
    """The URL of the HTTP proxy that the system's settings give for this one, if any."""
    parts = urlsplit(url)
    if is_loopback(parts.hostname or "") or urllib.request.proxy_bypass(parts.netloc):
        return None
    proxy = urllib.request.getproxies().get(parts.scheme)
    return proxy and (proxy if "://" in proxy else f"http://{proxy}")
