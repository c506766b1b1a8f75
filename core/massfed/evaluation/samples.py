"""The records of an evaluation, read from a store or a gateway."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from massfed.api.filters import MAX_LIMIT, Collection, Filters
from massfed.api.record_search import RecordQuery
from massfed.client.searcher import Searcher
from massfed.records.summary import RecordSummary
from massfed.spectrum import Spectrum


def labelled_records(
    searcher: Searcher, filters: Filters, collection: Collection = "measured"
) -> list[RecordSummary]:
    """The records that pass the filters and state their InChIKey and polarity."""
    query = RecordQuery(filters=filters, spectra=collection, limit=MAX_LIMIT, strict=True)
    records: list[RecordSummary] = []
    while True:
        page = searcher.search_records(query)
        records += (hit for hit in page.hits if hit.inchikey and hit.ion_mode)
        if page.next_cursor is None:
            return records
        query = replace(query, cursor=page.next_cursor)


def fetch_spectra(
    searcher: Searcher, records: Iterable[RecordSummary]
) -> Iterator[tuple[RecordSummary, Spectrum]]:
    return ((record, searcher.record(record.accession).spectrum()) for record in records)
