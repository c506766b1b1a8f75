"""The Share page: joining gateways by invitation, and the lines for a node that listens."""

import socket
from typing import Any, NamedTuple

from aiohttp import web

from massfed.errors import InputError
from massfed.net.addresses import join_address, split_address
from massfed_node.admin.forms import read_form
from massfed_node.admin.rendering import fragment, page, redirect
from massfed_node.admin.settings import WILDCARD_HOSTS
from massfed_node.admin.sharing import LOCAL_ADDRESS, default_name, share_node
from massfed_node.admin.workspace import WORKSPACE, Workspace
from massfed_node.joining.folder import GatewayFolder, Status
from massfed_node.joining.greeting import accept_invitation
from massfed_node.joining.offer import OfferedLibrary, allow_command, offered_libraries
from massfed_node.store.advice import shell_word
from massfed_node.store.store import Store

ROUTES = web.RouteTableDef()


class Gateway(NamedTuple):
    """One gateway that the store has joined, as the page shows it."""

    id: str
    url: str
    name: str
    status: Status
    libraries: list[OfferedLibrary] | None
    """None until the gateway has said what it allows."""
    allow_command: str | None


@ROUTES.get("/share")
async def show_page(request: web.Request) -> web.Response:
    return await _page(request)


@ROUTES.get("/share/gateways")
async def show_gateways(request: web.Request) -> web.Response:
    """The part of the page that its script keeps current."""
    context = await _gateways(request.app[WORKSPACE])
    return web.json_response({"html": fragment(request, "share_gateways.html", **context)})


@ROUTES.post("/share/join")
async def join(request: web.Request) -> web.Response:
    folder = GatewayFolder(request.app[WORKSPACE].store_path)
    try:
        await accept_invitation(folder, (await read_form(request))["invitation"])
    except InputError as error:
        return await _page(request, error)
    return redirect(request, "share")


@ROUTES.post("/share/leave")
async def leave(request: web.Request) -> web.Response:
    folder, form = GatewayFolder(request.app[WORKSPACE].store_path), await read_form(request)
    for credential in folder.credentials():
        if credential.invitation == form["gateway"]:
            folder.remove(credential)
            advice = "until they revoke this node, their answers are marked incomplete"
            return redirect(
                request, "share", f"Left {credential.url}. Tell its operator: {advice}."
            )
    return redirect(request, "share")


async def _page(request: web.Request, refusal: InputError | None = None) -> web.Response:
    workspace, query = request.app[WORKSPACE], request.query
    address = query.get("address", "").strip() or _likely_address(workspace.settings.node_address)
    name = query.get("name", "").strip() or await workspace.read(default_name)
    private, guarded = "private" in query, workspace.settings.node_is_guarded
    try:
        share = await workspace.read(
            lambda store: share_node(store, name, address, private, guarded)
        )
        fault = None
    except InputError as error:
        share, fault = None, error
    listening = {"share": share, "fault": fault, "address": address, "name": name}
    return page(
        request,
        "share.html",
        400 if refusal else 200,
        refusal=refusal,
        private=private,
        is_listening_open="address" in query,
        **listening,
        **await _gateways(workspace),
    )


async def _gateways(workspace: Workspace) -> dict[str, Any]:
    """What `share_gateways.html` shows."""

    def read(store: Store) -> dict[str, Any]:
        gateways, damage = [], None
        try:
            statuses = GatewayFolder(workspace.store_path).statuses()
        except InputError as error:
            statuses, damage = [], error
        for credential, status in sorted(statuses, key=lambda each: each[0].url):
            name, url = credential.name, credential.url
            libraries = offered_libraries(store, status.standing) if status.standing else None
            command = allow_command(name, libraries or [])
            gateways.append(Gateway(credential.invitation, url, name, status, libraries, command))
        return {
            "gateways": gateways,
            "damage": damage,
            "private_count": sum(library.private for library in store.libraries()),
            "serve_command": f"massfed node serve {shell_word(workspace.store_path)} --admin",
        }

    return await workspace.read(read)


def _likely_address(served_at: str | None) -> str:
    """A guess at the HOST:PORT by which a gateway reaches the node."""
    host, port = split_address(served_at or LOCAL_ADDRESS)
    return join_address(socket.gethostname() if host in WILDCARD_HOSTS else host, port)
