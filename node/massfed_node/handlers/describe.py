"""The node's description of itself: its version, capabilities and libraries."""

from massfed.version import __version__
from massfed_node.handlers.call import Call, Handlers
from massfed_protos.capabilities import CAPABILITIES
from massfed_protos.node import DESCRIBE, library_to_wire
from massfed_protos.v1 import node_pb2


def describe(call: Call, request: node_pb2.DescribeRequest) -> node_pb2.DescribeReply:
    return node_pb2.DescribeReply(
        version=__version__,
        generation=call.view.generation,
        states_holdings=True,
        capabilities=CAPABILITIES,
        libraries=map(library_to_wire, call.view.libraries),
    )


HANDLERS: Handlers = {DESCRIBE: describe}
