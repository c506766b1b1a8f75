"""The pages on which a browser trades an access token for a session cookie, and gives it up."""

import re
from urllib.parse import parse_qs

from aiohttp import web

from massfed.web.uploads import SizeLimit
from massfed_gateway.fair_share.bodies import read_body
from massfed_gateway.middleware.access_tokens import SESSION_SECONDS, AccessTokens
from massfed_gateway.middleware.clients import ClientResolver
from massfed_gateway.middleware.sign_in import CHALLENGE, COOKIE, refuse_other_sites, see_other
from massfed_gateway.portal.rendering import SITE
from massfed_gateway.portal.site_texts import SITE_TEXTS

_FORM_LIMIT = SizeLimit(2**20, "the form is over the limit of 1 MiB")
_LOCAL_PATH = re.compile(r"/(?![/\\])[!-~]*")


class SignInPages:
    """The routes /sign-in and /sign-out."""

    def __init__(self, tokens: AccessTokens, clients: ClientResolver) -> None:
        self._tokens = tokens
        self._clients = clients

    def add_to(self, app: web.Application) -> None:
        app.router.add_get("/sign-in", self._show_form)
        app.router.add_post("/sign-in", self._sign_in)
        app.router.add_post("/sign-out", self._sign_out)

    async def _show_form(self, request: web.Request) -> web.Response:
        destination = _destination(request.query.get("next", ""))
        return _form(request, destination, refused=False)

    async def _sign_in(self, request: web.Request) -> web.Response:
        refuse_other_sites(request)
        body = await read_body(request, _FORM_LIMIT)
        form = {name: values[0] for name, values in parse_qs(body.decode("latin-1")).items()}
        token, destination = form.get("token", "").strip(), _destination(form.get("next", ""))
        if not self._tokens.accepts(token):
            response = _form(request, destination, refused=True)
            response.headers.update(CHALLENGE)
            return response
        response = see_other(destination)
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
        refuse_other_sites(request)
        response = see_other("/sign-in")
        response.del_cookie(COOKIE)
        return response


def _form(request: web.Request, destination: str, refused: bool) -> web.Response:
    return SITE.page(
        "sign_in.html",
        status=401 if refused else 200,
        site=request.app[SITE_TEXTS],
        destination=destination,
        refused=refused,
    )


def _destination(asked: str) -> str:
    """Where to go after signing in: the path asked for if it is on this site, else `/`."""
    return asked if _LOCAL_PATH.fullmatch(asked) else "/"
