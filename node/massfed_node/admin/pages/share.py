"""The page that shows what a gateway's operator needs to add this node."""

import socket

from aiohttp import web

from massfed.errors import InputError
from massfed.net.addresses import join_address, split_address
from massfed_node.admin.rendering import page
from massfed_node.admin.settings import WILDCARD_HOSTS
from massfed_node.admin.sharing import LOCAL_ADDRESS, default_name, share_node
from massfed_node.admin.workspace import WORKSPACE

ROUTES = web.RouteTableDef()


@ROUTES.get("/share")
async def show_lines(request: web.Request) -> web.Response:
    workspace, query = request.app[WORKSPACE], request.query
    address = query.get("address", "").strip() or _likely_address(workspace.settings.node_address)
    name = query.get("name", "").strip() or default_name(workspace.store_path)
    private, guarded = "private" in query, workspace.settings.node_is_guarded
    try:
        share = await workspace.read(
            lambda store: share_node(store, name, address, private, guarded)
        )
        fault = None
    except InputError as error:
        share, fault = None, error
    return page(
        request, "share.html", share=share, fault=fault, address=address, name=name, private=private
    )


def _likely_address(served_at: str | None) -> str:
    """A guess at the HOST:PORT by which a gateway reaches the node."""
    host, port = split_address(served_at or LOCAL_ADDRESS)
    return join_address(socket.gethostname() if host in WILDCARD_HOSTS else host, port)
