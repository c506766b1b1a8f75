"""A library's manifest, page by page."""

from massfed_node.handlers.call import Call, Handlers
from massfed_node.store.store import Store
from massfed_protos.replication import LIST_RECORDS, PAGE_RECORDS, page_to_wire
from massfed_protos.v1.replication_pb2 import ListRecordsReply, ListRecordsRequest


def list_records(call: Call, request: ListRecordsRequest) -> ListRecordsReply:
    """One page of a library's accessions and hashes. Empty if the caller cannot see it."""
    with Store(call.engine.store_path) as store, store.reading():
        for library in store.libraries():
            if library.name == request.library and (call.reader or not library.private):
                page = store.manifest(library.name, request.after, PAGE_RECORDS + 1)
                return page_to_wire(library.version, page[:PAGE_RECORDS], len(page) > PAGE_RECORDS)
    return ListRecordsReply()


HANDLERS: Handlers = {LIST_RECORDS: list_records}
