"""The calls that describe a node and fetch its records."""

from msgspec.structs import asdict

from massfed.api.nodes import LibraryInfo
from massfed.records.libraries import check_library_name
from massfed.text import shorten
from massfed_protos.rpc import Rpc
from massfed_protos.v1 import node_pb2

SERVICE = "massfed.v1.Node"
DESCRIBE = Rpc(SERVICE, "Describe", node_pb2.DescribeRequest, node_pb2.DescribeReply)
GET_RECORDS = Rpc(SERVICE, "GetRecords", node_pb2.GetRecordsRequest, node_pb2.GetRecordsReply)

MAX_FETCH = 1000


def library_to_wire(library: LibraryInfo) -> node_pb2.Library:
    return node_pb2.Library(**asdict(library))


def library_from_wire(message: node_pb2.Library) -> LibraryInfo:
    """Decode a library's description. Raises InputError for a name that no library can have."""
    name = check_library_name(message.name)
    return LibraryInfo(name, message.records, shorten(message.version), message.private)
