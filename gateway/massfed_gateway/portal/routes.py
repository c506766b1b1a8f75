from aiohttp import web


def add_portal(app: web.Application) -> None:
    pass
