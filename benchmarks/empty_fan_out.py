"""The floor for any gateway: an empty aiohttp request that fans out to empty `grpc.aio` nodes.

Without arguments this is a node. With the nodes' addresses it is the gateway.
"""

import asyncio
import sys

import grpc
from aiohttp import web


async def node() -> None:
    async def nothing(request: bytes, context: object) -> bytes:
        return b""

    server = grpc.aio.server()
    methods = {"Call": grpc.unary_unary_rpc_method_handler(nothing)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Empty", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(f"127.0.0.1:{port}", flush=True)
    await server.wait_for_termination()


async def gateway(addresses: list[str]) -> None:
    channels = [grpc.aio.insecure_channel(a, [("grpc.enable_http_proxy", 0)]) for a in addresses]
    calls = [channel.unary_unary("/Empty/Call") for channel in channels]

    async def fan_out(request: web.Request) -> web.Response:
        await asyncio.gather(*(call(b"", timeout=5) for call in calls))
        return web.Response()

    app = web.Application()
    app.router.add_post("/", fan_out)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    print(f"http://127.0.0.1:{runner.addresses[0][1]}", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(gateway(sys.argv[1:]) if sys.argv[1:] else node())
