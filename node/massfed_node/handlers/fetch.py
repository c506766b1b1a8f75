"""Records by accession, or by an entry's own id."""

import logging
from collections.abc import Callable, Container

from grpc import StatusCode

from massfed.errors import InputError
from massfed_node.handlers.call import Call, Handlers
from massfed_node.store.integrity import DamagedRecordError
from massfed_node.store.store import Store, StoredRecord
from massfed_protos.node import GET_RECORDS, MAX_FETCH
from massfed_protos.rpc import MAX_MESSAGE_BYTES, RpcFailure
from massfed_protos.v1 import node_pb2

log = logging.getLogger(__name__)


def get_records(call: Call, request: node_pb2.GetRecordsRequest) -> node_pb2.GetRecordsReply:
    """Fetch records' texts until the reply is large. `answered` counts the accessions tried."""
    if len(request.accessions) > MAX_FETCH:
        raise InputError(f"at most {MAX_FETCH} at a time", field="accessions")
    reply, size = node_pb2.GetRecordsReply(), 0
    with Store(call.engine.store_path) as store, store.reading():
        hidden = {each.name for each in store.libraries() if each.private and not call.reader}
        for asked in request.accessions:
            if size > MAX_MESSAGE_BYTES // 2:
                break
            if found := _look_up(store.find, asked, hidden):
                reply.records.add(asked=asked, library=found.library, text=found.data)
                size += len(found.data)
            elif len(request.accessions) == 1 and (
                entry := _look_up(store.find_by_source_id, asked, hidden)
            ):
                text = node_pb2.RecordText(asked=asked, library=entry.library, text=entry.data)
                reply.by_source_id.CopyFrom(text)
            reply.answered += 1
    return reply


def _look_up(
    find: Callable[[str, Container[str]], StoredRecord | None], asked: str, hidden: Container[str]
) -> StoredRecord | None:
    """Call `find`, and turn a damaged record into an RpcFailure."""
    try:
        return find(asked, hidden)
    except DamagedRecordError as error:
        log.error("%s", error)
        cause = f"its copy of {error.accession} is damaged, and its owner must repair it"
        raise RpcFailure(StatusCode.DATA_LOSS, cause) from None


HANDLERS: Handlers = {GET_RECORDS: get_records}
