"""The keys under which the web application holds what every handler may need."""

from aiohttp import web

from massfed_gateway.federation.federation import Federation

FEDERATION = web.AppKey("federation", Federation)
