"""Checking one node's hits, and merging those of all."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from massfed.api.hit_columns import HitColumns
from massfed.api.hits import Hit
from massfed.api.nodes import is_upstream
from massfed.identification.record_facts import FACTS
from massfed.identification.references import FoundReferences
from massfed.spectrum import SpectrumTable, offsets_of
from massfed_gateway.federation.respondent import Respondent
from massfed_protos.hit_replies import HitReply, hits_from_wire
from massfed_protos.node_hits import NodeHits


class Found(NamedTuple):
    """What one node found."""

    node: str
    hits: NodeHits


def accept_hits(limits: Sequence[int], node: Respondent, reply: HitReply) -> Found:
    """Check a node's reply to searches with these limits. Raises BadReplyError."""
    hits = hits_from_wire(reply, limits)
    node.check_columns(hits.accessions, hits.library_names)
    return Found(node.name, hits)


def merge_hits(found: Sequence[Found], limits: Sequence[int]) -> HitColumns:
    """Each search's best hits of all nodes. A record served twice appears once.

    The merge is exact, since a score depends on two spectra alone. Records are numbered through
    the nodes in the order of `_precedence`.
    """
    found = sorted(found, key=_precedence)
    replies, searches = [each.hits for each in found], np.arange(len(limits))
    firsts = [0, *accumulate(len(each.accessions) for each in replies)]
    describe = partial(_describe, found, firsts)
    if not firsts[-1]:
        none = searches[:0]
        return HitColumns(
            np.zeros(len(limits) + 1, np.int64),
            none,
            none,
            np.empty(0),
            none,
            np.empty(0, "S1"),
            describe,
        )
    search = np.concatenate([searches.repeat(each.counts) for each in replies])
    records = np.concatenate(
        [e.records + np.int64(at) for e, at in zip(replies, firsts, strict=False)]
    )
    scores = np.concatenate([each.scores for each in replies])
    accessions = np.concatenate([each.accessions for each in replies])
    # Each node's are in order already, which a stable sort makes use of.
    by_accession = accessions.argsort(kind="stable")
    ordered, places = accessions[by_accession], np.zeros(len(accessions), np.int64)
    places[by_accession[1:]] = (ordered[1:] != ordered[:-1]).cumsum()
    order = np.lexsort((places := places[records], -scores, search))
    keys = (search * len(accessions) + places)[order]
    if len(distinct := np.unique(keys, return_index=True)[1]) < len(keys):
        order = order[np.sort(distinct)]
    search = search[order]
    is_kept = (
        np.arange(len(order)) - search.searchsorted(searches)[search] < np.array(limits)[search]
    )
    order, offsets = order[is_kept], offsets_of(np.bincount(search[is_kept], minlength=len(limits)))
    matched = np.concatenate([each.matched_peaks for each in replies], dtype=np.int64)
    return HitColumns(
        offsets, records[order], places[order], scores[order], matched[order], accessions, describe
    )


def merge_references(found: Sequence[Found], limits: Sequence[int]) -> FoundReferences:
    """As `merge_hits`, with the records' peaks and facts."""
    replies = [each.hits for each in sorted(found, key=_precedence)]
    facts = b"".join(each.facts.data for each in replies if each.facts is not None)
    peaks = [each.peaks for each in replies if each.peaks is not None] or [SpectrumTable.of([])]
    return FoundReferences(
        merge_hits(found, limits), np.frombuffer(facts, FACTS), SpectrumTable.joined(peaks)
    )


def _precedence(found: Found) -> tuple[bool, str]:
    """Of two copies of a record, the gateway's own is shown."""
    return is_upstream(found.node), found.node


def _describe(found: Sequence[Found], firsts: Sequence[int], records: list[int]) -> list[Hit]:
    described: dict[int, Hit] = {}
    ordered = sorted(records)
    cuts = [bisect_left(ordered, first) for first in firsts]
    for (node, hits), first, (start, end) in zip(found, firsts, pairwise(cuts), strict=False):
        if own := ordered[start:end]:
            described.update(
                zip(own, hits.described([each - first for each in own], node), strict=True)
            )
    return [described[record] for record in records]
