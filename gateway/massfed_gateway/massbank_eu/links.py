"""The URLs by which other sites and papers link to a MassBank record."""

from urllib.parse import quote

from aiohttp import web

from massfed.errors import InputError

_USI_PREFIX = "mzspec:massbank::accession:"
_PAGES = (
    "RecordDisplay",
    "RecordDisplay.jsp",
    "jsp/RecordDisplay.jsp",
    "jsp/FwdRecord.jsp",
    "jsp/Dispatcher.jsp",
)


async def to_record_page(request: web.Request) -> web.Response:
    accession = request.query.get("id", "").strip()
    if accession.lower().startswith(_USI_PREFIX):
        accession = accession[len(_USI_PREFIX) :]
    if not accession:
        raise InputError("the link names no record", field="id")
    raise web.HTTPFound(f"/records/{quote(accession, safe='', errors='replace')}")


async def to_home_page(request: web.Request) -> web.Response:
    raise web.HTTPFound("/")


ROUTES = [
    *(web.get(f"/MassBank/{page}", to_record_page) for page in _PAGES),
    web.get("/MassBank/", to_home_page),
    web.get("/MassBank", to_home_page),
]
