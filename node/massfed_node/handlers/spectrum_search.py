"""The best records for each spectrum of a request."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from massfed.api.filters import Filters
from massfed.errors import InputError
from massfed.spectrum import IonMode, Spectrum, SpectrumTable
from massfed_node.handlers.call import Call, Handlers
from massfed_protos.spectrum_search import MAX_HITS, SEARCH, request_from_wire
from massfed_protos.v1 import node_pb2


def search(call: Call, request: node_pb2.SearchRequest) -> node_pb2.SearchReply:
    settings, spectra = request_from_wire(request)
    if len(spectra) * settings.limit > MAX_HITS:
        raise InputError(f"spectra times limit may be at most {MAX_HITS}", field="limit")
    collection, _ = call.select(settings.spectra, settings.filters)
    reply = node_pb2.SearchReply()
    results = [reply.results.add() for _ in spectra]
    for filters, positions in by_polarity(settings.filters, spectra):
        allowed = collection.catalogue.allowed(filters, call.view.hidden)
        queries = SpectrumTable.of([spectra[position] for position in positions])
        offsets, rows, scores, matched = collection.spectra.search(
            settings, queries, allowed, call.stop
        )
        call.check_time()
        for position, start, end in zip(positions, offsets, offsets[1:], strict=False):
            result = results[position]
            result.scores = np.asarray(scores[start:end], dtype="<f8").tobytes()
            result.matched_peaks.extend(matched[start:end].tolist())
            collection.catalogue.add_summaries(rows[start:end], result.summaries)
    return reply


def by_polarity(
    filters: Filters, spectra: Sequence[Spectrum]
) -> Iterator[tuple[Filters, list[int]]]:
    """The positions of the spectra, grouped by the filters that apply to them."""
    groups: dict[IonMode | None, list[int]] = {}
    for position, spectrum in enumerate(spectra):
        groups.setdefault(filters.ion_mode or spectrum.ion_mode, []).append(position)
    for ion_mode, positions in groups.items():
        yield replace(filters, ion_mode=ion_mode), positions


HANDLERS: Handlers = {SEARCH: search}
