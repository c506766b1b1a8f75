"""A real gRPC server that answers as a test tells it to: slowly, falsely or not at all."""

import struct
from contextlib import asynccontextmanager, contextmanager
from functools import partial

import grpc

from massfed.version import __version__
from massfed_protos.capabilities import CAPABILITIES
from massfed_protos.node import DESCRIBE
from massfed_protos.v1 import node_pb2
from tests.support.network import running


def description(*libraries, version=__version__, capabilities=CAPABILITIES):
    listed = [node_pb2.Library(name=name, records=1, version="1") for name in libraries]
    return node_pb2.DescribeReply(version=version, capabilities=capabilities, libraries=listed)


def one_hit(accession="MSBNK-Ill-X1", library="Ill", score=0.5, copies=1, **summary):
    reply = node_pb2.SearchReply()
    result = reply.results.add(scores=struct.pack("<d", score) * copies, matched_peaks=[1] * copies)
    for _ in range(copies):
        result.summaries.records.add(accession=accession, library=library, **summary)
    return reply


class ScriptedNode(grpc.GenericRpcHandler):
    """`script[rpc]` is a message, bytes, or an async function of the call's context."""

    def __init__(self):
        self.script = {DESCRIBE: description("Ill")}
        self.asked = []
        self.address = None

    def service(self, details):
        rpc = next((rpc for rpc in self.script if rpc.path == details.method), None)
        return rpc and grpc.unary_unary_rpc_method_handler(partial(self._answer, rpc))

    async def _answer(self, rpc, payload, context):
        self.asked.append(rpc)
        reply = self.script[rpc]
        if callable(reply):
            reply = await reply(context)
        return reply if isinstance(reply, bytes) else reply.SerializeToString()

    @asynccontextmanager
    async def serving(self):
        self.server = grpc.aio.server(handlers=[self])
        self.address = f"127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"
        await self.server.start()
        try:
            yield self
        finally:
            await self.server.stop(None)


@contextmanager
def scripted_node():
    with running(ScriptedNode().serving()) as node:
        yield node
