"""A TCP proxy on loopback that passes a server's bytes on slowly, or cuts the line."""

import asyncio
import math
from contextlib import asynccontextmanager, suppress

from massfed.net.addresses import split_address


@asynccontextmanager
async def slow_link(address, bytes_a_second=math.inf, cut_after=math.inf, sent=None):
    """Yield the proxy's address. Each connection ends after `cut_after` bytes from the server.

    The bytearray `sent` collects all that clients send.
    """

    async def relay(reader, writer, speed=math.inf, left=math.inf, copy=None):
        with suppress(OSError):
            while left > 0 and (data := await reader.read(4096)):
                await asyncio.sleep(len(data) / speed)
                if copy is not None:
                    copy.extend(data)
                writer.write(data)
                await writer.drain()
                left -= len(data)
        writer.close()

    async def connect(from_client, to_client):
        from_server, to_server = await asyncio.open_connection(*split_address(address))
        await asyncio.gather(
            relay(from_client, to_server, copy=sent),
            relay(from_server, to_client, bytes_a_second, cut_after),
        )

    server = await asyncio.start_server(connect, "127.0.0.1", 0)
    try:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
    finally:
        server.close()
