"""What search engines may list: the public records of this gateway's own nodes."""

import asyncio
from html import escape

from aiohttp import web

from massfed.api.filters import MAX_LIMIT
from massfed.api.record_search import RecordQuery
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.audience import kept_here
from massfed_gateway.federation.federation import Federation
from massfed_gateway.portal.rendering import record_url
from massfed_gateway.responses import origin_of
from massfed_gateway.searches.publicity import citable_libraries
from massfed_gateway.searches.record_search import all_pages

URLS_PER_SITEMAP = 40_000

_NAMESPACE = "http://www.sitemaps.org/schemas/sitemap/0.9"
_NOT_FOR_ROBOTS = ("/search", "/compare", "/browse", "/download", "/jobs", "/api/", "/MassBank-api")


class Sitemaps:
    """The accessions of each sitemap, kept until a library or its privacy changes."""

    def __init__(self, federation: Federation) -> None:
        self._federation, self._listing = federation, asyncio.Lock()
        self._state: object = None
        self._parts: list[str] = []

    async def parts(self) -> list[str]:
        """Each sitemap's accessions, joined by spaces. Raises MassfedError for a missing node."""
        async with self._listing:
            citable = citable_libraries(self._federation)
            state = (
                citable,
                [(node.name, node.libraries) for node in self._federation.nodes().nodes],
            )
            if state != self._state:
                self._parts, self._state = await self._list(citable), state
            return self._parts

    async def _list(self, citable: set[str]) -> list[str]:
        query, parts, waiting = RecordQuery(limit=MAX_LIMIT, strict=True), [], list[str]()
        with kept_here():
            async for page in all_pages(self._federation, query):
                waiting += [hit.accession for hit in page.hits if hit.library.casefold() in citable]
                while len(waiting) >= (URLS_PER_SITEMAP if page.next_cursor else 1):
                    parts.append(" ".join(waiting[:URLS_PER_SITEMAP]))
                    del waiting[:URLS_PER_SITEMAP]
        return parts


SITEMAPS = web.AppKey("sitemaps", Sitemaps)


async def get_robots(request: web.Request) -> web.Response:
    rules = "".join(f"Disallow: {path}\n" for path in _NOT_FOR_ROBOTS)
    return web.Response(text=f"User-agent: *\n{rules}\nSitemap: {origin_of(request)}/sitemap.xml\n")


async def get_index(request: web.Request) -> web.Response:
    count = len(await request.app[SITEMAPS].parts())
    return _xml("sitemapindex", "sitemap", request, [f"/sitemap_{n}.xml" for n in range(count)])


async def get_sitemap(request: web.Request) -> web.Response:
    number = int(request.match_info["number"])
    if not (part := (await request.app[SITEMAPS].parts())[number : number + 1]):
        raise web.HTTPNotFound
    return await offload(
        lambda: _xml("urlset", "url", request, list(map(record_url, part[0].split()))), costly=True
    )


def _xml(root: str, item: str, request: web.Request, paths: list[str]) -> web.Response:
    origin = escape(origin_of(request))
    items = "".join(f"<{item}><loc>{origin}{path}</loc></{item}>\n" for path in paths)
    text = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="{_NAMESPACE}">\n{items}</{root}>\n'
    )
    return web.Response(body=text.encode(errors="replace"), content_type="application/xml")


ROUTES = [
    web.get("/robots.txt", get_robots),
    web.get("/sitemap.xml", get_index),
    web.get("/sitemap_{number:[0-9]{1,4}}.xml", get_sitemap),
]
