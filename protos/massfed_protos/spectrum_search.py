"""The call for spectrum search, and conversion of its request."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Spectrum
from massfed_protos.common import (
    Queries,
    queries_from_wire,
    query_from_wire,
    query_to_wire,
    spectrum_to_wire,
)
from massfed_protos.node import SERVICE
from massfed_protos.rpc import Rpc
from massfed_protos.v1 import node_pb2

SEARCH = Rpc(SERVICE, "Search", node_pb2.SearchRequest, node_pb2.SearchReply)

MAX_HITS = 2000
"""In one reply, which keeps it near 1 MiB."""
MAX_PACKED_HITS = 20_000


def request_to_wire(
    settings: SearchSettings, spectra: Sequence[Spectrum]
) -> node_pb2.SearchRequest:
    return node_pb2.SearchRequest(
        settings=settings_to_wire(_only_settings(settings)), spectra=map(spectrum_to_wire, spectra)
    )


def _only_settings(query: SearchSettings) -> SearchSettings:
    """A query without its peaks, which a cache must not keep."""
    return SearchSettings(**{n: getattr(query, n) for n in SearchSettings.__struct_fields__})


def request_from_wire(request: node_pb2.SearchRequest) -> tuple[SearchSettings, Queries]:
    """Decode and check a request. Raises InputError, as the caller may be any gRPC client."""
    settings = settings_from_wire(request.settings.SerializeToString())
    queries = queries_from_wire(request.spectra)
    if settings.needs_precursor and np.isnan(queries.table.precursor_mz).any():
        raise settings.missing_precursor()
    return settings, queries


@lru_cache(maxsize=16)
def settings_to_wire(settings: SearchSettings) -> node_pb2.SearchSettings:
    """Encode search settings. The message is shared, so copy it."""
    query_to_wire(settings, message := node_pb2.SearchSettings())
    return message


@lru_cache(maxsize=16)
def settings_from_wire(serialised: bytes) -> SearchSettings:
    """Decode search settings. Cached, as most requests repeat a few of them."""
    return query_from_wire(SearchSettings, node_pb2.SearchSettings.FromString(serialised))
