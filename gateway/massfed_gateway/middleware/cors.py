"""Letting other sites' pages read public answers."""

from collections.abc import Iterable

from aiohttp import hdrs, web

from massfed_gateway.app_keys import FEDERATION


def allow_other_origins(app: web.Application, paths: Iterable[str]) -> None:
    """Open these routes to any site, unless the gateway can see private libraries."""
    opened = set(paths)

    async def preflight(request: web.Request) -> web.Response:
        return web.Response(
            status=204,
            headers={
                hdrs.ACCESS_CONTROL_ALLOW_METHODS: "GET, POST",
                hdrs.ACCESS_CONTROL_ALLOW_HEADERS: "Authorization, Content-Type",
                hdrs.ACCESS_CONTROL_MAX_AGE: "86400",
            },
        )

    async def mark(request: web.Request, response: web.StreamResponse) -> None:
        resource = request.match_info.route.resource
        if (
            resource
            and resource.canonical in opened
            and not request.app[FEDERATION].holds_reader_token
        ):
            response.headers[hdrs.ACCESS_CONTROL_ALLOW_ORIGIN] = "*"
            response.headers[hdrs.ACCESS_CONTROL_EXPOSE_HEADERS] = hdrs.RETRY_AFTER

    app.add_routes(web.options(path, preflight) for path in sorted(opened))
    app.on_response_prepare.append(mark)
