"""The call for spectrum search, and conversion of its request."""

from collections.abc import Sequence
from functools import lru_cache

from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Spectrum
from massfed_protos.common import (
    query_from_wire,
    query_to_wire,
    spectrum_from_wire,
    spectrum_to_wire,
)
from massfed_protos.node import SERVICE
from massfed_protos.rpc import Rpc
from massfed_protos.v1 import node_pb2

SEARCH = Rpc(SERVICE, "Search", node_pb2.SearchRequest, node_pb2.SearchReply)

MAX_HITS = 2000
"""In one reply, which keeps it near 1 MiB."""


def request_to_wire(
    settings: SearchSettings, spectra: Sequence[Spectrum]
) -> node_pb2.SearchRequest:
    request = node_pb2.SearchRequest(spectra=map(spectrum_to_wire, spectra))
    query_to_wire(settings, request.settings)
    return request


def request_from_wire(request: node_pb2.SearchRequest) -> tuple[SearchSettings, list[Spectrum]]:
    """Decode and check a request. Raises InputError, as the caller may be any gRPC client."""
    settings = _settings(request.settings.SerializeToString())
    spectra = [spectrum_from_wire(spectrum) for spectrum in request.spectra]
    for spectrum in spectra:
        settings.check(spectrum)
    return settings, spectra


@lru_cache(maxsize=16)
def _settings(serialised: bytes) -> SearchSettings:
    """Decode search settings. Cached, as most requests repeat a few of them."""
    return query_from_wire(SearchSettings, node_pb2.SearchSettings.FromString(serialised))
