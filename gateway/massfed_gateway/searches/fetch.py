"""Records by accession or own id, from whichever node holds them.

The own nodes are asked first, so that no upstream learns the accession of one of their records.
"""

import re
from collections.abc import AsyncIterator, Sequence
from functools import partial
from typing import NamedTuple

from massfed.api.nodes import NodeStatus, describe_missing
from massfed.errors import IncompleteAnswerError, NotFoundError
from massfed.records.accession import ACCESSION, fold_id, short_accession
from massfed.records.libraries import check_library_name
from massfed.records.reader import parse_record
from massfed.records.record import Record
from massfed.text import shorten
from massfed_gateway.federation.audience import OWN_NODES, UPSTREAMS, Audience
from massfed_gateway.federation.faults import Fault
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.respondent import Respondent
from massfed_protos.node import GET_RECORDS
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1 import node_pb2

_RECORDS_PER_CALL = 100
_OWN_RECORD = Fault("skipped", "not asked, as the record is or may be the gateway's own")
_POSSIBLE_ID = re.compile(r"[^\ud800-\udfff]{1,1000}")


class Fetched(NamedTuple):
    """A record, with the library and node that it came from."""

    record: Record
    library: str
    node: str


async def fetch_record(federation: Federation, accession: str) -> tuple[Fetched, list[NodeStatus]]:
    """Fetch one record by its old or new accession or else its own id, with every node's status.

    Raises NotFoundError, or IncompleteAnswerError if a node that may hold it is missing.
    """
    nodes: list[NodeStatus] = []
    if _POSSIBLE_ID.fullmatch(accession):
        request = node_pb2.GetRecordsRequest(accessions=[accession])
        ask = partial(federation.ask, GET_RECORDS, request, partial(_accept_one, accession))
        replies = await ask(audience=OWN_NODES)
        found, nodes = [each for each in replies.values if each], replies.nodes
        # An upstream's accession comes before an own entry that has it as its id.
        is_settled = any(_is_accession_of(accession, each.record) for each in found)
        is_unknown = not found and not _may_hide_records(federation, nodes)
        if (
            federation.upstreams
            and not is_settled
            and (is_unknown or _was_sent(federation, accession))
        ):
            replies = await ask(audience=UPSTREAMS)
            found, nodes = found + [each for each in replies.values if each], nodes + replies.nodes
        else:
            nodes = nodes + _not_asked(federation)
        if found:
            return min(found, key=partial(_preference, accession)), nodes
    if any(node.missing for node in nodes):
        message = f"no node that answered has {shorten(accession)}; {describe_missing(nodes)}"
        raise IncompleteAnswerError(message, nodes)
    raise NotFoundError(f"no library has a record {shorten(accession)}")


async def fetch_records(
    federation: Federation, accessions: Sequence[str], bulk: bool = False
) -> tuple[dict[str, Fetched], list[NodeStatus]]:
    """The records that exist, by the old or new accession asked for, and how each node fared."""
    wanted = list(dict.fromkeys(filter(ACCESSION.fullmatch, accessions)))
    found, nodes = await _fetch_from(OWN_NODES, federation, wanted, bulk)
    wanted = [each for each in wanted if each not in found and federation.upstreams]
    if _may_hide_records(federation, nodes):
        wanted = [each for each in wanted if _was_sent(federation, each)]
    others, more = await _fetch_from(UPSTREAMS, federation, wanted, bulk)
    return found | others, nodes + (more or _not_asked(federation))


def _may_hide_records(federation: Federation, own_nodes: Sequence[NodeStatus]) -> bool:
    """Whether an accession that the own nodes did not give could still be a private record's."""
    missing = {node.name for node in own_nodes if node.missing}
    return any(member.sees_private and member.name in missing for member in federation.members)


def _was_sent(federation: Federation, accession: str) -> bool:
    return any(accession in upstream.has_sent for upstream in federation.upstreams)


def _not_asked(federation: Federation) -> list[NodeStatus]:
    return [status for each in federation.upstreams for status, _ in each.not_asked(_OWN_RECORD)]


async def _fetch_from(
    audience: Audience, federation: Federation, accessions: Sequence[str], bulk: bool
) -> tuple[dict[str, Fetched], list[NodeStatus]]:
    wanted = list(accessions)
    found: dict[str, Fetched] = {}
    statuses: dict[str, NodeStatus] = {}
    while wanted:
        asked = wanted[:_RECORDS_PER_CALL]
        request = node_pb2.GetRecordsRequest(accessions=asked)
        replies = await federation.ask(
            GET_RECORDS, request, partial(_accept, asked), bulk=bulk, audience=audience
        )
        for node in replies.nodes:
            if node.missing or node.name not in statuses:
                statuses[node.name] = node
        for _, records in replies.values:
            for name, fetched in records.items():
                if name not in found or _preference(name, fetched) < _preference(name, found[name]):
                    found[name] = fetched
        del wanted[: min((answered for answered, _ in replies.values), default=len(asked))]
    return found, list(statuses.values())


async def fetch_in_chunks(
    federation: Federation, accessions: Sequence[str]
) -> AsyncIterator[tuple[list[Record], list[NodeStatus], bool]]:
    """Many records in order, a few at a time, since each takes ten times its text in memory.

    With each chunk come the nodes' statuses, and whether every accession was found.
    """
    for start in range(0, len(accessions), _RECORDS_PER_CALL):
        asked = accessions[start : start + _RECORDS_PER_CALL]
        found, nodes = await fetch_records(federation, asked, len(accessions) > _RECORDS_PER_CALL)
        records = [found[each].record for each in asked if each in found]
        yield records, nodes, len(records) == len(asked)


def _preference(asked: str, fetched: Fetched) -> tuple[bool, bool, bool, str]:
    """A sort key among the records that a text may mean, in the order in which one store chooses.

    An accession comes before an own id, and an exact match before another spelling.
    """
    record = fetched.record
    if _is_accession_of(asked, record):
        return False, record.accession != asked, False, record.accession
    return True, record.source_id != asked, record.deprecated is not None, record.accession


def _is_accession_of(asked: str, record: Record) -> bool:
    return short_accession(record.accession).upper() == short_accession(asked).upper()


def _accept_one(asked: str, node: Respondent, reply: node_pb2.GetRecordsReply) -> Fetched | None:
    """Check a node's reply for one accession or own id, and return its record if it has one."""
    _, records = _accept([asked], node, reply)
    if records or not reply.HasField("by_source_id"):
        return records.get(asked)
    record, library = parse_record(reply.by_source_id.text), reply.by_source_id.library
    if fold_id(record.source_id or "") != fold_id(asked):
        raise BadReplyError(f"{record.accession} was not asked for")
    node.check_record(record.accession, check_library_name(library))
    return Fetched(record, library, node.name)


def _accept(
    asked: list[str], node: Respondent, reply: node_pb2.GetRecordsReply
) -> tuple[int, dict[str, Fetched]]:
    """Check a node's reply, and return how many accessions it dealt with, and its records."""
    if not len(reply.records) <= reply.answered <= len(asked) or not reply.answered:
        raise BadReplyError("the records do not match the request")
    records = {}
    for each in reply.records:
        record = parse_record(each.text)
        if each.asked not in asked or not _is_accession_of(each.asked, record):
            raise BadReplyError(f"{record.accession} was not asked for")
        node.check_record(record.accession, check_library_name(each.library))
        records[each.asked] = Fetched(record, each.library, node.name)
    return reply.answered, records
