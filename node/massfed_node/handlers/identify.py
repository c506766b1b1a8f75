"""The references for each spectrum to be identified, with their peaks."""

import numpy as np
from msgspec.structs import replace

from massfed.identification.references import ReferenceQuery, strongest_peaks
from massfed.spectrum import Floats, SpectrumTable
from massfed_node.handlers.call import Call, Handlers
from massfed_protos.identify import FIND_REFERENCES, request_from_wire
from massfed_protos.v1.identify_pb2 import FindReferencesReply, FindReferencesRequest, References


def find_references(call: Call, request: FindReferencesRequest) -> FindReferencesReply:
    reply = FindReferencesReply()
    for query in request_from_wire(request):
        _find(call, query, reply.results.add())
    return reply


def _find(call: Call, query: ReferenceQuery, result: References) -> None:
    """Fill `result` with one spectrum's hits and their strongest peaks.

    With `include_unmatched`, other records in the precursor window fill up the limit, at score 0.
    """
    settings, spectrum, include_unmatched = query
    collection, _ = call.select(settings.spectra, settings.filters)
    filters = replace(settings.filters, ion_mode=settings.filters.ion_mode or spectrum.ion_mode)
    allowed = collection.catalogue.allowed(filters, call.view.hidden)
    table = collection.catalogue.table
    _, rows, scores, matched = collection.spectra.search(
        settings, SpectrumTable.of([spectrum]), allowed, call.stop
    )
    call.check_time()

    if include_unmatched and (window := settings.precursor_window) and spectrum.precursor_mz:
        middle, reach = spectrum.precursor_mz, window.window(spectrum.precursor_mz)
        near = (table.precursor_mz >= middle - reach) & (table.precursor_mz <= middle + reach)
        near[rows] = False
        unmatched = np.flatnonzero(near if allowed is None else near & allowed)
        unmatched = unmatched[: settings.limit - len(rows)]
        rows = np.append(rows, unmatched)
        scores, matched = np.pad(scores, (0, len(unmatched))), np.pad(matched, (0, len(unmatched)))

    result.hits.scores = _packed(scores)
    result.hits.matched_peaks.extend(matched.tolist())
    collection.catalogue.add_summaries(rows, result.hits.summaries)
    for row in rows.tolist():
        mz, intensity = strongest_peaks(*table.peaks(row))
        result.spectra.add(mz=_packed(mz), intensity=_packed(intensity))


def _packed(values: Floats) -> bytes:
    return np.asarray(values, dtype="<f8").tobytes()


HANDLERS: Handlers = {FIND_REFERENCES: find_references}
