"""Keeping a gateway to those with an access token: a Bearer header, or a cookie from a form."""

import re
from urllib.parse import parse_qs, quote

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from massfed_gateway.middleware.access_tokens import SESSION_SECONDS, SIGNED_IN, AccessTokens
from massfed_gateway.middleware.clients import ClientResolver
from massfed_gateway.middleware.rate_limit import HEALTH_CHECKS
from massfed_gateway.portal.rendering import SITE

COOKIE = "massfed_session"
_MAX_FORM_BYTES = 2**20
_LOCAL_PATH = re.compile(r"/(?![/\\])[!-~]*")
_CHALLENGE = {hdrs.WWW_AUTHENTICATE: "Bearer"}


class SignIn:
    def __init__(self, tokens: AccessTokens, clients: ClientResolver) -> None:
        self._tokens = tokens
        self._clients = clients

    def add_to(self, app: web.Application) -> None:
        app.middlewares.append(self._guard)
        app.on_response_prepare.append(_forbid_shared_caching)
        app.router.add_get("/sign-in", self._show_form)
        app.router.add_post("/sign-in", self._sign_in)
        app.router.add_post("/sign-out", self._sign_out)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        scheme, _, token = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        is_bearer = scheme.lower() == "bearer"
        if is_bearer and self._tokens.accepts(token.strip()):
            return await handler(request)
        if self._tokens.accepts_session(request.cookies.get(COOKIE, "")):
            _refuse_other_sites(request)
            request[SIGNED_IN] = True
            return await handler(request)
        if _is_open(request):
            return await handler(request)
        wants_page = "text/html" in request.headers.get(hdrs.ACCEPT, "")
        if request.method == hdrs.METH_GET and wants_page and not is_bearer:
            return _see_other(f"/sign-in?next={quote(request.raw_path, errors='replace')}")
        cause = "the access token is wrong" if is_bearer else "this gateway needs an access token"
        advice = "sign in, set MASSFED_TOKEN, or send the header `Authorization: Bearer TOKEN`"
        raise web.HTTPUnauthorized(text=f"{cause}; {advice}", headers=_CHALLENGE)

    async def _show_form(self, request: web.Request) -> web.Response:
        destination = _destination(request.query.get("next", ""))
        return SITE.page("sign_in.html", destination=destination, refused=False)

    async def _sign_in(self, request: web.Request) -> web.Response:
        _refuse_other_sites(request)
        body = await request.clone(client_max_size=_MAX_FORM_BYTES).read()
        form = {name: values[0] for name, values in parse_qs(body.decode("latin-1")).items()}
        token, destination = form.get("token", "").strip(), _destination(form.get("next", ""))
        if not self._tokens.accepts(token):
            response = SITE.page("sign_in.html", status=401, destination=destination, refused=True)
            response.headers.update(_CHALLENGE)
            return response
        response = _see_other(destination)
        response.set_cookie(
            COOKIE,
            self._tokens.open_session(token),
            max_age=SESSION_SECONDS,
            httponly=True,
            samesite="Lax",
            secure=self._clients.uses_https(request),
        )
        return response

    async def _sign_out(self, request: web.Request) -> web.Response:
        _refuse_other_sites(request)
        response = _see_other("/sign-in")
        response.del_cookie(COOKIE)
        return response


def _is_open(request: web.Request) -> bool:
    """By the route that matched, so that no spelling of a path opens another."""
    route = request.match_info.route
    if route.resource is None:
        return False
    path = route.resource.canonical
    return (
        path in HEALTH_CHECKS
        or path in ("/sign-in", "/sign-out", "/static")
        or path.startswith("/static/")
        or route.method == hdrs.METH_OPTIONS
    )


def _refuse_other_sites(request: web.Request) -> None:
    """A browser sends its cookie also with a form on a sibling site or another port."""
    if request.method in (hdrs.METH_GET, hdrs.METH_HEAD, hdrs.METH_OPTIONS):
        return
    if site := request.headers.get("Sec-Fetch-Site"):
        own = site in ("same-origin", "none")
    else:
        origin = request.headers.get(hdrs.ORIGIN)
        own = origin is None or origin.partition("://")[2] == request.host
    if not own:
        raise web.HTTPForbidden(text="another site may not use your sign-in")


def _destination(asked: str) -> str:
    return asked if _LOCAL_PATH.fullmatch(asked) else "/"


def _see_other(location: str) -> web.Response:
    return web.Response(status=303, headers={hdrs.LOCATION: location})


async def _forbid_shared_caching(request: web.Request, response: web.StreamResponse) -> None:
    stated = response.headers.get(hdrs.CACHE_CONTROL, "").split(",")
    kept = [part.strip() for part in stated if part.strip() not in ("", "public", "private")]
    response.headers[hdrs.CACHE_CONTROL] = ", ".join(["private", *kept])
