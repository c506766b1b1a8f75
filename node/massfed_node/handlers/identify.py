"""The references for each spectrum to be identified, with their peaks."""

from itertools import pairwise

import numpy as np

from massfed.api.spectrum_search import SearchSettings
from massfed.errors import InputError
from massfed.spectrum import SpectrumTable, offsets_of
from massfed_node.handlers.call import Call, Handlers, NothingToSearchError
from massfed_node.handlers.spectrum_search import by_polarity, in_request_order
from massfed_node.snapshot.collection import CollectionIndex
from massfed_node.snapshot.filtering import Mask
from massfed_node.spectrum_index.index import Matches
from massfed_protos.identify import (
    FIND_REFERENCES,
    MAX_PACKED_QUERIES,
    MAX_QUERIES,
    request_from_wire,
)
from massfed_protos.v1.identify_pb2 import FindReferencesReply, FindReferencesRequest


def find_references(call: Call, request: FindReferencesRequest) -> FindReferencesReply:
    """Answer with the best records for each of the request's searches, and their peaks."""
    searches = request_from_wire(request, MAX_PACKED_QUERIES if call.takes_packed else MAX_QUERIES)
    alike: dict[tuple[SearchSettings, bool], list[int]] = {}
    for position, kind in enumerate(
        zip(searches.settings, searches.include_unmatched, strict=True)
    ):
        alike.setdefault(kind, []).append(position)
    if len(names := {settings.spectra for settings, _ in alike}) > 1:
        raise InputError("must be the same in all queries", field="spectra")
    collection, found = call.view.snapshot.collections[next(iter(names), "measured")], []
    # One search may rule out all of this node's records where another does not.
    if alike and not any(call.has_records(each.spectra, each.filters) for each, _ in alike):
        raise NothingToSearchError
    for (settings, include_unmatched), positions in alike.items():
        for filters, rows, table in by_polarity(settings.filters, searches.queries, positions):
            allowed = collection.allowed(filters, call.view.hidden)
            found.append((rows, matches := collection.search(settings, table, allowed, call.stop)))
            if include_unmatched and settings.precursor_window:
                found.append((rows, _unmatched(collection, settings, table, allowed, matches)))
            call.check_time()
    hits = collection.hits(in_request_order(found, len(searches.settings)), with_peaks=True)
    if not call.takes_packed:
        return FindReferencesReply(results=hits.as_references())
    hits.pack((reply := FindReferencesReply()).packed)
    return reply


def _unmatched(
    collection: CollectionIndex,
    settings: SearchSettings,
    queries: SpectrumTable,
    allowed: Mask | None,
    matches: Matches,
) -> Matches:
    """The other records in each query's precursor window that fill up its limit, at score 0."""
    window, matched = settings.precursor_window, matches.rows.tolist()
    assert window
    others: list[list[int]] = []
    spans = pairwise(matches.offsets.tolist())
    for middle, (start, end) in zip(queries.precursor_mz.tolist(), spans, strict=True):
        reach, taken = window.window(middle), set(matched[start:end])
        near = collection.near_precursor(middle - reach, middle + reach, allowed)
        rest = [row for row in near[: settings.limit].tolist() if row not in taken]
        others.append(rest[: settings.limit - len(taken)])
    rows = np.array([row for each in others for row in each], np.int64)
    return Matches(
        offsets_of(list(map(len, others))), rows, np.zeros(len(rows)), np.zeros_like(rows)
    )


HANDLERS: Handlers = {FIND_REFERENCES: find_references}
