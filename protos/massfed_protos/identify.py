"""The call that finds an identification's reference spectra, and conversion of its request."""

from collections.abc import Iterable
from math import isnan
from typing import NamedTuple

from massfed.api.spectrum_search import SearchSettings
from massfed.errors import InputError
from massfed.identification.references import MAX_REFERENCES, ReferenceQuery
from massfed_protos.common import Queries, queries_from_wire, spectrum_to_wire
from massfed_protos.rpc import Rpc
from massfed_protos.spectrum_search import settings_from_wire, settings_to_wire
from massfed_protos.v1.identify_pb2 import FindReferencesReply, FindReferencesRequest

FIND_REFERENCES = Rpc(
    "massfed.v1.Identification", "FindReferences", FindReferencesRequest, FindReferencesReply
)

MAX_QUERIES = 8
"""In one request, which keeps the fullest reply under the limit on a message."""
MAX_PACKED_QUERIES = 512
"""The limit for a packed reply, which has each record once. A node refuses one too large."""


class ReferenceSearches(NamedTuple):
    """The searches of a request. Each field has one value for each."""

    queries: Queries
    settings: list[SearchSettings]
    include_unmatched: list[bool]


def request_to_wire(queries: Iterable[ReferenceQuery]) -> FindReferencesRequest:
    request, last = FindReferencesRequest(), None
    for settings, spectrum, include_unmatched in queries:
        if last is None or spectrum is not last[0]:
            last = spectrum, spectrum_to_wire(spectrum)
        request.queries.add(
            settings=settings_to_wire(settings),
            spectrum=last[1],
            include_unmatched=include_unmatched,
        )
    return request


def request_from_wire(request: FindReferencesRequest, most: int) -> ReferenceSearches:
    """Decode and check the queries. Raises InputError, as the caller may be any gRPC client."""
    if len(messages := list(request.queries)) > most:
        raise InputError(f"may be at most {most}", field="queries")
    settings = [settings_from_wire(each.settings.SerializeToString()) for each in messages]
    queries = queries_from_wire([each.spectrum for each in messages])
    for each, precursor_mz in zip(settings, queries.table.precursor_mz.tolist(), strict=True):
        if isnan(precursor_mz) and each.needs_precursor:
            raise each.missing_precursor()
        if each.limit > MAX_REFERENCES:
            raise InputError(f"may be at most {MAX_REFERENCES}", field="limit")
    return ReferenceSearches(queries, settings, [each.include_unmatched for each in messages])
