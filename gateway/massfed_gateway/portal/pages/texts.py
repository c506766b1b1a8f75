"""Help, About and Contribute."""

from aiohttp import web

from massfed_gateway.portal.rendering import page
from massfed_gateway.portal.site_texts import PAGES, SITE_TEXTS


async def get_text(request: web.Request) -> web.Response:
    return await page(request, "text.html", text=request.app[SITE_TEXTS].pages[request.path[1:]])


ROUTES = [web.get(f"/{name}", get_text) for name in PAGES]
