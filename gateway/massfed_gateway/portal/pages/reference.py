"""The API reference, drawn from the OpenAPI document."""

from aiohttp import web

from massfed_gateway.api.routes import openapi_document
from massfed_gateway.portal.rendering import page


async def get_reference(request: web.Request) -> web.Response:
    origin = f"{request.scheme}://{request.host}"
    return await page(request, "reference.html", document=openapi_document(), origin=origin)


ROUTES = [web.get("/api-reference", get_reference)]
