"""Routes of identification."""

from massfed.api.identify import IdentifyAnswer, IdentifyBatchQuery, IdentifyQuery
from massfed_gateway.api.operation import batch_operation, query_operation
from massfed_gateway.searches.identify import identify, identify_batch

OPERATIONS = [
    query_operation(
        "/api/v1/identify",
        "Rank the compounds that a spectrum may come from, with probabilities",
        IdentifyQuery,
        IdentifyAnswer,
        identify,
    ),
    batch_operation(
        "/api/v1/identify/batch",
        "Identify many spectra, with one answer a line",
        IdentifyBatchQuery,
        IdentifyAnswer,
        identify_batch,
    ),
]
