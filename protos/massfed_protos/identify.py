"""The call that finds an identification's reference spectra, and conversion of its request."""

from collections.abc import Iterable

from massfed.api.spectrum_search import SearchSettings
from massfed.errors import InputError
from massfed.identification.references import MAX_REFERENCES, ReferenceQuery
from massfed_protos.common import (
    query_from_wire,
    query_to_wire,
    spectrum_from_wire,
    spectrum_to_wire,
)
from massfed_protos.rpc import Rpc
from massfed_protos.v1.identify_pb2 import FindReferencesReply, FindReferencesRequest

FIND_REFERENCES = Rpc(
    "massfed.v1.Identification", "FindReferences", FindReferencesRequest, FindReferencesReply
)

MAX_QUERIES = 8
"""In one request, which keeps the fullest reply under the limit on a message."""


def request_to_wire(queries: Iterable[ReferenceQuery]) -> FindReferencesRequest:
    request = FindReferencesRequest()
    for query in queries:
        message = request.queries.add(
            spectrum=spectrum_to_wire(query.spectrum), include_unmatched=query.include_unmatched
        )
        query_to_wire(query.settings, message.settings)
    return request


def request_from_wire(request: FindReferencesRequest) -> list[ReferenceQuery]:
    """Decode and check the queries. Raises InputError, as the caller may be any gRPC client."""
    if len(request.queries) > MAX_QUERIES:
        raise InputError(f"may be at most {MAX_QUERIES}", field="queries")
    queries = [
        ReferenceQuery(
            query_from_wire(SearchSettings, message.settings),
            spectrum_from_wire(message.spectrum),
            message.include_unmatched,
        )
        for message in request.queries
    ]
    for settings, spectrum, _ in queries:
        settings.check(spectrum)
        if settings.limit > MAX_REFERENCES:
            raise InputError(f"may be at most {MAX_REFERENCES}", field="limit")
    return queries
