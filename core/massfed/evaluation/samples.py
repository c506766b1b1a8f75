"""The records of an evaluation."""

from collections.abc import Iterator

from msgspec.structs import replace

from massfed.api.filters import MAX_LIMIT, Collection, Filters
from massfed.api.hits import RecordSummary
from massfed.api.record_search import RecordQuery
from massfed.searcher import Searcher


def identified_records(
    searcher: Searcher, filters: Filters, collection: Collection = "measured"
) -> Iterator[RecordSummary]:
    """The records that pass the filters and have an InChIKey, which says what is correct."""
    query = RecordQuery(filters=filters, spectra=collection, limit=MAX_LIMIT, strict=True)
    while True:
        page = searcher.search_records(query)
        yield from (hit for hit in page.hits if hit.inchikey)
        if page.next_cursor is None:
            return
        query = replace(query, cursor=page.next_cursor)
