"""The way to a gateway, and what either end can do with a connection."""

import asyncio
import base64
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace

import aiohttp
import pytest
from aiohttp import web
from grpc import StatusCode

from massfed_gateway.joining import route
from massfed_gateway.joining.link import JoinedLink
from massfed_node.dispatch import HANDLERS
from massfed_node.handlers.describe import describe
from massfed_protos.joining.dialing import dial
from massfed_protos.joining.invitation import parse_invitation
from massfed_protos.joining.messages import Findings, Inquiry, LinkError, Refusal
from massfed_protos.node import DESCRIBE, GET_RECORDS
from massfed_protos.rpc import RpcFailure
from tests.support.commands import command
from tests.support.joining import joined_node
from tests.support.network import run, running
from tests.support.waiting import wait_until


@asynccontextmanager
async def connect_proxy(port, heads):
    """An HTTP proxy that leads every CONNECT to one port, and notes what it was asked."""

    async def relay(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
        writer.close()

    async def connect(from_client, to_client):
        heads.append((await from_client.readuntil(b"\r\n\r\n")).decode())
        from_server, to_server = await asyncio.open_connection("127.0.0.1", port)
        to_client.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await asyncio.gather(relay(from_client, to_server), relay(from_server, to_client))

    server = await asyncio.start_server(connect, "127.0.0.1", 0)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()


@pytest.mark.parametrize(("scheme", "port"), [("http", 80), ("https", 443)])
def test_joining_through_a_proxy(site, store, monkeypatch, scheme, port):
    invitation, heads = site.invite(url=f"{scheme}://gateway.invalid"), []
    # Any certificate will do, as the node does not rely on it.
    https = (site.folder / "registry.joining.key",) * 2 if scheme == "https" else None
    with site.serve(https=https), running(connect_proxy(site.port, heads)) as proxy:
        monkeypatch.setenv(f"{scheme}_proxy", f"http://me:p%40ss@127.0.0.1:{proxy}")
        monkeypatch.setenv("no_proxy", "")
        with joined_node(store, invitation):
            assert heads[0].startswith(f"CONNECT gateway.invalid:{port} ")
            assert base64.b64encode(b"me:p@ss").decode() in heads[0]


@pytest.mark.parametrize(
    ("status", "cause"),
    [(302, "redirects to /inside"), (404, "is the URL right"), (426, "WebSock")],
)
async def test_another_server_at_the_url_is_explained_and_not_followed(status, cause):
    paths = []

    async def answer(request):
        paths.append(request.path)
        return web.Response(status=status, headers={"Location": "/inside"})

    runner = web.ServerRunner(web.Server(answer))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    with pytest.raises(LinkError, match=cause):
        async with dial(f"http://127.0.0.1:{runner.addresses[0][1]}/prefix", ""):
            pass
    await runner.cleanup()
    assert paths == ["/prefix/join"]


def test_strangers_are_few_and_learn_nothing(site, monkeypatch):
    monkeypatch.setattr(route, "MAX_UNAUTHENTICATED_PER_CLIENT", 2)
    invitation = parse_invitation(site.invite())

    async def visit():
        async with AsyncExitStack() as stack:
            session = await stack.enter_async_context(aiohttp.ClientSession())
            socket = await session.ws_connect(f"{site.url}/join")
            tunnel, _ = await stack.enter_async_context(dial(site.url, invitation.pin))
            with pytest.raises(LinkError, match="busy"):
                await stack.enter_async_context(dial(site.url, invitation.pin))
            await socket.send_bytes(b"not a TLS handshake")
            assert (await socket.receive()).type is aiohttp.WSMsgType.CLOSE
            await tunnel.say(Inquiry(invitation.public_key, b"guess"))
            assert isinstance(await tunnel.hear(Findings | Refusal), Refusal)

    with site.serve() as front:
        run(visit())
        assert front.request("/join").status == 426


def test_only_the_nodes_calls_are_reached_and_a_dropped_one_stops(site, store, monkeypatch):
    links, calls, carry = [], [], JoinedLink.carry
    monkeypatch.setattr(JoinedLink, "carry", lambda *given: links.append(given[0]) or carry(*given))

    def linger(call, request):
        calls.append(call)
        wait_until(lambda: call.stop[0])
        return describe(call, request)

    async def drop_a_call():
        task = asyncio.create_task(links[0].call(GET_RECORDS, b"", 60, False))
        while not calls:
            await asyncio.sleep(0.01)
        task.cancel()

    invitation = site.invite()
    with site.serve(), joined_node(store, invitation):
        with pytest.raises(RpcFailure) as failure:
            run(links[0].call(replace(DESCRIBE, service="grpc.health.v1.Health"), b"", 60, False))
        assert failure.value.code is StatusCode.UNIMPLEMENTED
        monkeypatch.setitem(HANDLERS, GET_RECORDS, linger)
        run(drop_a_call())
        wait_until(lambda: calls[0].stop[0], 10)
        assert not calls[0].reader
        with pytest.raises(RpcFailure) as failure:
            run(links[0].call(GET_RECORDS, b"", 0.05, False))
        assert failure.value.code is StatusCode.DEADLINE_EXCEEDED


def test_a_caller_that_hangs_up_over_https_logs_no_error(site, store, caplog):
    invitation = site.invite(url=f"https://127.0.0.1:{site.port}")
    https = (site.folder / "registry.joining.key",) * 2
    with site.serve(https=https), joined_node(store, invitation):
        for _ in range(3):
            assert command("gateway", "check", site.registry)[1] is None
    assert [each.getMessage() for each in caplog.records if each.levelname == "ERROR"] == []
