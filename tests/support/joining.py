"""Nodes that join a gateway by invitation, all in the test's own process."""

import socket
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta

from massfed_gateway.joining.registry_editing import editing
from massfed_node.engine import Engine
from massfed_node.joining.folder import GatewayFolder
from massfed_node.joining.greeting import accept_invitation
from massfed_node.server import NodeSettings, run_node
from tests.support.network import gateway, run, running
from tests.support.waiting import wait_until


def free_port():
    """A port for a gateway, whose URL an invitation must know before it starts."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def invite(registry, name, url, libraries=("*",), contributors=(), days=1):
    """Add a node to a registry, which is made if need be, and return its invitation."""
    expires = datetime.now(UTC) + timedelta(days=days)
    with editing(registry, create=True) as editor:
        return editor.invite(name, url, libraries, contributors, expires).invitation.encode()


def states(node):
    """The state of each of a running node's connections."""
    return [status.state for _, status in node.dialer.statuses]


@contextmanager
def joined_node(store, invitation=None, *, wait=True, listen=False, **settings):
    """Serve a store to its gateways. With `wait`, yield once they all search it.

    Without an invitation, the store must have joined before. Leaving the block stops the node.
    """
    if invitation:
        run(accept_invitation(GatewayFolder(store), invitation))
    with (
        closing(Engine(store)) as engine,
        running(run_node(engine, NodeSettings(**settings), listen=listen, dial=True)) as node,
    ):
        if wait:
            wait_until(lambda: set(states(node)) == {"connected"})
        yield node


@contextmanager
def joined_gateway(folder, stores, others=(), **settings):
    """A gateway that the stores `{name: path}` have joined, with `others` as for `gateway`.

    Its registry is `folder/registry.toml`. A store keeps its credential in `STORE.gateways`.
    """
    port, registry = free_port(), folder / "registry.toml"
    folder.mkdir(parents=True, exist_ok=True)
    invitations = {name: invite(registry, name, f"http://127.0.0.1:{port}") for name in stores}
    settings |= {"port": port, "registry": registry if stores else None}
    with ExitStack() as stack:
        front = stack.enter_context(gateway(others, folder / "gateway", **settings))
        for name, store in stores.items():
            # Those of earlier gateways, which have stopped, would never connect.
            for file in GatewayFolder(store).files():
                file.unlink()
            stack.enter_context(joined_node(store, invitations[name]))
        yield front
