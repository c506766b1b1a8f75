"""A library's manifest on the wire: each accession with the hash of its text."""

from collections.abc import Sequence

from massfed_protos.rpc import BadReplyError, Rpc
from massfed_protos.v1.replication_pb2 import ListRecordsReply, ListRecordsRequest

LIST_RECORDS = Rpc("massfed.v1.Replication", "ListRecords", ListRecordsRequest, ListRecordsReply)

PAGE_RECORDS = 10_000
_HASH_BYTES = 32


def page_to_wire(version: str, page: Sequence[tuple[str, bytes]], more: bool) -> ListRecordsReply:
    """Encode one page of `(accession, SHA-256)` pairs. `more` says that another follows."""
    return ListRecordsReply(
        version=version,
        accessions=[accession for accession, _ in page],
        sha256=b"".join(sha256 for _, sha256 in page),
        more=more,
    )


def page_from_wire(reply: ListRecordsReply, after: str) -> dict[str, bytes]:
    """Decode one page of a manifest, as each accession's SHA-256.

    Raises BadReplyError unless the page is whole and moves on from `after`.
    """
    accessions, hashes = list(reply.accessions), reply.sha256
    ascending = all(a < b for a, b in zip([after, *accessions], accessions, strict=False))
    stuck = reply.more and not accessions
    if len(hashes) != _HASH_BYTES * len(accessions) or not ascending or stuck:
        raise BadReplyError("the list of records is malformed")
    return {a: hashes[i * _HASH_BYTES : (i + 1) * _HASH_BYTES] for i, a in enumerate(accessions)}
