"""Templates, static files and security headers of one set of pages."""

import hashlib
from importlib.resources import files
from typing import Any

from aiohttp import web
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from massfed.version import __version__
from massfed.web import plot, typography

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    # A URL can hold an unpublished spectrum, which the sites we link to must not learn.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# Python's own table comes from the registry on Windows, where .js is often text/plain.
_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def template_environment(package: str) -> Environment:
    """The templates of a package and the shared ones, with the filters and plots that all use."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "" if value is None else value,
    )
    environment.filters.update(typography.FILTERS)
    environment.globals.update(
        version=__version__,
        Trace=plot.Trace,
        plot_svg=plot.plot_svg,
        plot_data=plot.plot_data,
        thumbnail=plot.thumbnail,
    )
    return environment


class Site:
    """Renders the templates and serves the static files of one package.

    The package's `templates` and `static` folders take precedence over those of `massfed.web`.
    """

    def __init__(self, package: str) -> None:
        self._static = {
            file.name: file.read_bytes()
            for owner in (__package__, package)
            if (folder := files(owner) / "static").is_dir()
            for file in folder.iterdir()
            if file.name.rpartition(".")[2] in _MEDIA_TYPES
        }
        contents = b"".join(data for _, data in sorted(self._static.items()))
        self._static_hash = hashlib.sha256(contents).hexdigest()[:10]
        self.environment = template_environment(package)
        self.environment.globals["static"] = lambda name: f"/static/{self._static_hash}/{name}"

    def html(self, template: str, /, **context: Any) -> str:
        """Render a template to text."""
        return self.environment.get_template(template).render(context)

    def page(self, template: str, /, status: int = 200, **context: Any) -> web.Response:
        """Render a template as a response with the security headers."""
        return web.Response(
            body=self.html(template, **context).encode(errors="replace"),
            status=status,
            content_type="text/html",
            charset="utf-8",
            headers=SECURITY_HEADERS,
        )

    def add_static(self, app: web.Application) -> None:
        """Add the route of the static files, whose URLs hold a hash so that browsers cache them."""
        app.router.add_get("/static/{edition}/{name}", self._get_static)

    async def _get_static(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if name not in self._static:
            raise web.HTTPNotFound
        # During an upgrade, a page and its files may come from different servers.
        current = request.match_info["edition"] == self._static_hash
        return web.Response(
            body=self._static[name],
            content_type=_MEDIA_TYPES[name.rpartition(".")[2]],
            charset="utf-8",
            headers={"Cache-Control": "max-age=31536000, immutable" if current else "no-cache"},
        )
