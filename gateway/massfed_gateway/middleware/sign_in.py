"""Keeping a gateway to those with an access token: a Bearer header, or a cookie from a form."""

from urllib.parse import quote

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from massfed_gateway.middleware.access_tokens import SIGNED_IN, AccessTokens
from massfed_gateway.middleware.rate_limit import HEALTH_CHECKS
from massfed_protos.joining.messages import JOIN_PATH

COOKIE = "massfed_session"
CHALLENGE = {hdrs.WWW_AUTHENTICATE: "Bearer"}


def require_sign_in(app: web.Application, tokens: AccessTokens) -> None:
    """Refuse every request without a token or session, but for the few open routes."""

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        scheme, _, token = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        is_bearer = scheme.lower() == "bearer"
        if is_bearer and tokens.accepts(token.strip()):
            return await handler(request)
        if tokens.accepts_session(request.cookies.get(COOKIE, "")):
            refuse_other_sites(request)
            request[SIGNED_IN] = True
            return await handler(request)
        if _is_open(request):
            return await handler(request)
        wants_page = "text/html" in request.headers.get(hdrs.ACCEPT, "")
        if request.method == hdrs.METH_GET and wants_page and not is_bearer:
            return see_other(f"/sign-in?next={quote(request.raw_path, errors='replace')}")
        cause = "the access token is wrong" if is_bearer else "this gateway needs an access token"
        advice = "sign in, set MASSFED_TOKEN, or send the header `Authorization: Bearer TOKEN`"
        raise web.HTTPUnauthorized(text=f"{cause}; {advice}", headers=CHALLENGE)

    app.middlewares.append(guard)
    app.on_response_prepare.append(_forbid_shared_caching)


def _is_open(request: web.Request) -> bool:
    """Whether a request needs no sign-in.

    This goes by the route that matched, so that no spelling of a path opens another.
    """
    route = request.match_info.route
    if route.resource is None:
        return False
    path = route.resource.canonical
    return (
        path in HEALTH_CHECKS
        or path in ("/sign-in", "/sign-out", "/static", JOIN_PATH)
        or path.startswith("/static/")
        or route.method == hdrs.METH_OPTIONS
    )


def refuse_other_sites(request: web.Request) -> None:
    """Refuse a cross-origin request other than GET, HEAD or OPTIONS, to prevent CSRF.

    A browser sends its cookie also with a form on a sibling site or another port.
    """
    if request.method in (hdrs.METH_GET, hdrs.METH_HEAD, hdrs.METH_OPTIONS):
        return
    if site := request.headers.get("Sec-Fetch-Site"):
        own = site in ("same-origin", "none")
    else:
        origin = request.headers.get(hdrs.ORIGIN)
        own = origin is None or origin.partition("://")[2] == request.host
    if not own:
        raise web.HTTPForbidden(text="another site may not use your sign-in")


def see_other(location: str) -> web.Response:
    return web.Response(status=303, headers={hdrs.LOCATION: location})


async def _forbid_shared_caching(request: web.Request, response: web.StreamResponse) -> None:
    """Mark a response `private`, so that no proxy serves it to another user."""
    stated = response.headers.get(hdrs.CACHE_CONTROL, "").split(",")
    kept = [part.strip() for part in stated if part.strip() not in ("", "public", "private")]
    response.headers[hdrs.CACHE_CONTROL] = ", ".join(["private", *kept])
