"""Who may use the pages: the browser that opened the printed URL, and no other site.

A browser sends a host's cookies to all its ports, so any other local server could collect one.
Hence the pages live under a random path, and the cookie is sent only for that path.
"""

import re
import secrets
from collections.abc import Collection

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from massfed.net.addresses import is_ip_address, is_loopback
from massfed.net.tokens import new_token

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)
_NO_TOKEN = (
    "open the whole address that massfed printed when it started. It ends in a token, which is "
    "new at every start"
)


class Access:
    """The secrets of one start of the pages, and the middleware that checks requests for them."""

    def __init__(self, host: str, names: Collection[str] = ()) -> None:
        """`host` is where the pages listen, and `names` what else they may be called."""
        self.token = new_token()
        self.root = f"/{secrets.token_urlsafe(12)}"
        self._session = new_token()
        self._cookie = f"massfed_admin_{secrets.token_hex(4)}"
        self._is_local = is_loopback(host)
        self._names = {name.lower() for name in (host, *names)}

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuse a request with a foreign host name, without the cookie, or from another site.

        Static files need no cookie, and the URL with the token sets it. Only a request that may
        change something has its origin checked.
        """
        if not self._is_own_name(request.headers.get(hdrs.HOST, "")):
            raise web.HTTPForbidden(text="these pages do not answer to that host name")
        resource = request.match_info.route.resource
        if resource and resource.canonical.startswith("/static/"):
            return await handler(request)
        if request.path == "/" and _same(request.query.get("token", ""), self.token):
            return self._sign_in(request)
        if not _same(request.cookies.get(self._cookie, ""), self._session):
            raise web.HTTPForbidden(text=_NO_TOKEN)
        if request.method not in (hdrs.METH_GET, hdrs.METH_HEAD) and not _from_own_page(request):
            raise web.HTTPForbidden(text="another site may not change this store")
        request[ROOT] = self.root
        return await handler(request)

    def _is_own_name(self, header: str) -> bool:
        """Whether a Host header names this server, which guards against DNS rebinding.

        Another site can point a name of its own at this machine, but never an IP address.
        """
        if not (found := _HOST.fullmatch(header.lower())):
            return False
        name = found[1] or found[2]
        return (
            is_loopback(name) or name in self._names or (is_ip_address(name) and not self._is_local)
        )

    def _sign_in(self, request: web.Request) -> web.Response:
        """Set the session cookie, and redirect to the first page."""
        response = web.Response(status=303, headers={hdrs.LOCATION: f"{self.root}/"})
        response.set_cookie(
            self._cookie,
            self._session,
            path=f"{self.root}/",
            httponly=True,
            samesite="Lax",
            secure=request.secure,
        )
        return response


ROOT = web.RequestKey("root", str)
"""The path of the pages. Only a request that was let in has it."""


def _same(given: str, secret: str) -> bool:
    """Compare with a secret in constant time."""
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


def _from_own_page(request: web.Request) -> bool:
    """Whether one of these pages sent the request.

    Browsers state the origin of every POST, and another port is another origin.
    """
    is_own = request.headers.get(hdrs.ORIGIN) == f"{request.scheme}://{request.host}"
    return is_own and request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
