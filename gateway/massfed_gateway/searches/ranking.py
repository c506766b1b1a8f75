"""Checking one node's hits, and merging those of all."""

from struct import unpack

from massfed.api.hits import Hit
from massfed.api.nodes import is_upstream
from massfed_gateway.federation.respondent import Respondent
from massfed_protos.common import summary_from_wire
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1 import common_pb2, node_pb2

# Minus the score, accession, whether from upstream, node, index in its reply, matched peaks,
# summary. It sorts by rank, and of two copies of a record the gateway's own comes first.
Ranked = tuple[float, str, bool, str, int, int, common_pb2.Summary]


def ranked_hits(limit: int, node: Respondent, result: node_pb2.SearchResult) -> list[Ranked]:
    """Check one node's hits for a spectrum, and make them sortable. Raises BadReplyError."""
    count = len(result.summaries.records)
    if count > limit:
        raise BadReplyError(f"{count} hits where at most {limit} were asked for")
    if len(result.scores) != 8 * count or len(result.matched_peaks) != count:
        raise BadReplyError("the columns of a result differ in length")
    scores, name = unpack(f"<{count}d", result.scores), node.name
    is_far = is_upstream(name)
    for score in scores:
        if not 0 <= score <= 1:
            raise BadReplyError(f"a score of {score}")
    columns = zip(scores, result.matched_peaks, node.checked(result.summaries), strict=True)
    return [
        (-score, accession, is_far, name, index, matched, summary)
        for index, (score, matched, (accession, _, summary)) in enumerate(columns)
    ]


def merge_hits(lists: list[list[Ranked]], limit: int) -> list[Hit]:
    """The best `limit` hits of all nodes. A record served twice appears once.

    The merge is exact, since a score depends on two spectra alone.
    """
    hits: dict[str, Hit] = {}
    ranked = sorted(hit for each in lists for hit in each)
    for negated, accession, _, node, _, matched, summary in ranked:
        if len(hits) == limit:
            break
        if accession not in hits:
            hits[accession] = summary_from_wire(
                Hit, summary, node=node, score=-negated, matched_peaks=matched
            )
    return list(hits.values())
