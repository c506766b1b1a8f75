"""The web server of the contributor's pages."""

import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import hdrs, web

from massfed.errors import MassfedError
from massfed.net.addresses import check_port, join_address
from massfed.net.certificates import host_names, read_certificates
from massfed_node.admin.access import Access
from massfed_node.admin.forms import MAX_FORM_BYTES
from massfed_node.admin.pages import (
    downloads,
    editor,
    history,
    libraries,
    records,
    share,
    standard_mix,
    upload,
)
from massfed_node.admin.rendering import SITE, explain_failures
from massfed_node.admin.settings import WILDCARD_HOSTS, AdminSettings
from massfed_node.admin.workspace import WORKSPACE, Workspace
from massfed_node.store.store import Store

_PAGES = (libraries, records, history, upload, editor, standard_mix, downloads, share)
_GRACE_SECONDS = 10.0


@asynccontextmanager
async def serve_admin(store_path: Path, settings: AdminSettings) -> AsyncIterator[str]:
    """Serve the pages while the block runs, and yield the URL that signs a browser in.

    The store is created if need be. Raises MassfedError if it or the port cannot be used.
    """
    check_port(settings.host, settings.port)
    https, names = _https(*settings.https) if settings.https else (None, [])
    Store(store_path, create=True).close()
    access, workspace = Access(settings.host, names), Workspace(store_path, settings)
    # No access log: the URLs are secret.
    runner = web.AppRunner(
        _app(access, workspace), access_log=None, shutdown_timeout=_GRACE_SECONDS
    )
    await runner.setup()
    try:
        await web.TCPSite(runner, settings.host, settings.port, ssl_context=https).start()
        workspace.indexer.start()
        address = join_address(
            WILDCARD_HOSTS.get(settings.host, settings.host), runner.addresses[0][1]
        )
        yield f"{'https' if https else 'http'}://{address}/?token={access.token}"
    finally:
        await runner.cleanup()
        await workspace.close()


def _app(access: Access, workspace: Workspace) -> web.Application:
    app = web.Application(
        middlewares=[explain_failures, access.guard], client_max_size=MAX_FORM_BYTES
    )
    app[WORKSPACE] = workspace
    app.cleanup_ctx.extend([upload.keep_uploads, editor.keep_files, standard_mix.keep_runs])
    app.on_response_prepare.append(_add_security_headers)
    SITE.add_static(app)
    for module in _PAGES:
        for route in module.ROUTES:
            assert isinstance(route, web.RouteDef)
            app.router.add_route(route.method, access.root + route.path, route.handler)
    return app


async def _add_security_headers(request: web.Request, response: web.StreamResponse) -> None:
    """Add the headers that keep a response out of caches and away from other sites."""
    response.headers.setdefault(hdrs.CACHE_CONTROL, "no-store")
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    response.headers["Cross-Origin-Opener-Policy"] = "same-origin"
    response.headers["X-Content-Type-Options"] = "nosniff"


def _https(certificate: Path, key: Path) -> tuple[ssl.SSLContext, list[str]]:
    """The TLS context for a certificate, and the host names that the certificate is for."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key)
    except ssl.SSLError:
        raise MassfedError(f"{certificate} and {key} must be plain PEM files") from None
    return context, host_names(read_certificates(certificate, "--certificate"))
