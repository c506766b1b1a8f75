"""Routes of the spectrum search."""

from massfed.api.spectrum_search import BatchQuery, SpectrumAnswer, SpectrumQuery
from massfed_gateway.api.operation import batch_operation, query_operation
from massfed_gateway.searches.spectrum import search_batch, search_spectrum

OPERATIONS = [
    query_operation(
        "/api/v1/search/spectrum",
        "Find the records that resemble a spectrum",
        SpectrumQuery,
        SpectrumAnswer,
        search_spectrum,
    ),
    batch_operation(
        "/api/v1/search/batch",
        "Search for many spectra, with one answer a line",
        BatchQuery,
        SpectrumAnswer,
        search_batch,
    ),
]
