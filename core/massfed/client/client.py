"""The Python client of a gateway."""

import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from msgspec import structs

from massfed.api.filters import MAX_LIMIT
from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.nodes import Answer, NodesAnswer, describe_missing
from massfed.api.record_search import RecordAnswer, RecordHit, RecordQuery
from massfed.api.spectrum_search import SearchSettings, SpectrumAnswer, check_query_peaks
from massfed.api.statistics import Statistics
from massfed.client.arguments import as_spectra, as_spectrum, parse_arguments
from massfed.client.gateway_searcher import GatewaySearcher
from massfed.client.searcher import Searcher
from massfed.errors import IncompleteAnswerWarning
from massfed.identification.file_prior import with_file_prior
from massfed.records.record import Record

A = TypeVar("A", bound=Answer)


class Searches:
    """The methods that `Client` and `Library` share.

    A spectrum is a list or array of `[m/z, intensity]` pairs, a tuple `(mz, intensity)` of two
    arrays or columns, a `massfed.Spectrum`, a `massfed.Record` or a matchms spectrum. The last
    three bring their own precursor and polarity. Keyword arguments are the fields of the HTTP API,
    and each filter may be one too.

    An answer that lacks a node gives an IncompleteAnswerWarning, or with `strict=True` raises
    IncompleteAnswerError. Bad arguments raise InputError, and other failures MassfedError.
    """

    _searcher: Searcher

    def search(
        self, spectrum: Any, *, precursor_mz: float | None = None, **settings: Any
    ) -> SpectrumAnswer:
        """The records that most resemble a spectrum."""
        parsed, query = (
            parse_arguments(SearchSettings, settings),
            as_spectrum(spectrum, precursor_mz),
        )
        parsed.check(query)
        return _checked(next(self._searcher.search_batch([query], parsed))[1])

    def identify(
        self, spectrum: Any, *, precursor_mz: float | None = None, **settings: Any
    ) -> IdentifyAnswer:
        """The compounds that may have given a spectrum, with their probabilities."""
        parsed, query = (
            parse_arguments(IdentifySettings, settings),
            as_spectrum(spectrum, precursor_mz),
        )
        check_query_peaks(query)
        return _checked(next(self._searcher.identify_batch([query], parsed))[1])

    def find(self, **criteria: Any) -> RecordAnswer:
        """One page of the records that meet all criteria, with their total."""
        return _checked(self._searcher.search_records(parse_arguments(RecordQuery, criteria)))

    def find_all(self, **criteria: Any) -> Iterator[RecordHit]:
        """Every record that meets all criteria, page after page."""
        query = parse_arguments(RecordQuery, {"limit": MAX_LIMIT} | criteria)
        while True:
            page = _checked(self._searcher.search_records(query))
            yield from page.hits
            if page.next_cursor is None:
                return
            query = structs.replace(query, cursor=page.next_cursor)

    def statistics(self, **criteria: Any) -> Statistics:
        """Counts of spectra and compounds: of all, or of those that meet the criteria."""
        return _checked(self._searcher.statistics(parse_arguments(RecordQuery, criteria)))

    def record(self, accession: str) -> Record:
        """A record by its old or new accession, or an entry's own id. Raises NotFoundError."""
        return self._searcher.record(accession)

    def nodes(self) -> NodesAnswer:
        """Every registered node, with its health and libraries."""
        return self._searcher.nodes()


class Client(Searches):
    """Searches a federation through its gateway. `Searches` says what a spectrum may be."""

    def __init__(
        self, url: str = "http://127.0.0.1:8080", token: str | None = None, timeout: float = 120
    ) -> None:
        """`token` is the gateway's access token, by default from `MASSFED_TOKEN`."""
        gateway = GatewaySearcher(url, token or os.environ.get("MASSFED_TOKEN"), timeout)
        self._searcher, self._url = gateway, gateway.url

    def __repr__(self) -> str:
        return f"Client({self._url!r})"

    def search_many(self, spectra: Iterable[Any], **settings: Any) -> Iterator[SpectrumAnswer]:
        """One answer for each spectrum, in order, as they arrive."""
        parsed = parse_arguments(SearchSettings, settings)
        results = self._searcher.search_batch(as_spectra(spectra, parsed.check), parsed)
        return (_checked(answer) for _, answer in results)

    def identify_many(
        self, spectra: Iterable[Any], *, file_prior: bool = False, **settings: Any
    ) -> Iterator[IdentifyAnswer]:
        """One answer for each spectrum, in order, as they arrive.

        With `file_prior`, the spectra are one sample's, and the first answer waits for the last.
        """
        parsed = parse_arguments(IdentifySettings, settings)
        results = self._searcher.identify_batch(as_spectra(spectra, check_query_peaks), parsed)
        results = with_file_prior(results) if file_prior else results
        return (_checked(answer) for _, answer in results)


def _checked(answer: A) -> A:
    """Pass an answer on, with a warning if it is incomplete."""
    if not answer.complete:
        warnings.warn(describe_missing(answer.nodes), IncompleteAnswerWarning, stacklevel=3)
    return answer
