"""The Python client of a gateway."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from msgspec import structs, to_builtins

from massfed.api.filters import LIST_FILTERS, MAX_LIMIT, Filters
from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.nodes import Answer, NodesAnswer, describe_missing
from massfed.api.parsing import parse_fields
from massfed.api.ranges import Range
from massfed.api.record_search import RecordAnswer, RecordHit, RecordQuery
from massfed.api.spectrum_search import SearchSettings, SpectrumAnswer, check_query_peaks
from massfed.api.statistics import Statistics
from massfed.client.gateway_searcher import GatewaySearcher
from massfed.errors import IncompleteAnswerWarning, InputError
from massfed.identification.file_prior import with_file_prior
from massfed.records.record import Record
from massfed.spectrum import Spectrum

A = TypeVar("A", bound=Answer)
Q = TypeVar("Q")


class Client:
    """Searches a federation through its gateway.

    A spectrum is a list or array of `[m/z, intensity]` pairs, a tuple `(mz, intensity)` of two
    arrays or columns, a `massfed.Spectrum`, a `massfed.Record` or a matchms spectrum. The last
    three bring their own precursor and polarity. Keyword arguments are the fields of the HTTP API,
    and each filter may be one too.

    An answer that lacks a node gives an IncompleteAnswerWarning, or with `strict=True` raises
    IncompleteAnswerError. Bad arguments raise InputError, and other failures MassfedError.
    """

    def __init__(
        self, url: str = "http://127.0.0.1:8080", token: str | None = None, timeout: float = 120
    ) -> None:
        """`token` is the gateway's access token, by default from `MASSFED_TOKEN`."""
        self._gateway = GatewaySearcher(url, token or os.environ.get("MASSFED_TOKEN"), timeout)

    def __repr__(self) -> str:
        return f"Client({self._gateway.url!r})"

    def search(
        self, spectrum: Any, *, precursor_mz: float | None = None, **settings: Any
    ) -> SpectrumAnswer:
        """The records that most resemble a spectrum."""
        parsed, query = _parse(SearchSettings, settings), _spectrum(spectrum, precursor_mz)
        parsed.check(query)
        return _checked(next(self._gateway.search_batch([query], parsed))[1])

    def search_many(self, spectra: Iterable[Any], **settings: Any) -> Iterator[SpectrumAnswer]:
        """One answer for each spectrum, in order, as they arrive."""
        parsed = _parse(SearchSettings, settings)
        results = self._gateway.search_batch(_spectra(spectra, parsed.check), parsed)
        return (_checked(answer) for _, answer in results)

    def identify(
        self, spectrum: Any, *, precursor_mz: float | None = None, **settings: Any
    ) -> IdentifyAnswer:
        """The compounds that may have given a spectrum, with their probabilities."""
        parsed, query = _parse(IdentifySettings, settings), _spectrum(spectrum, precursor_mz)
        check_query_peaks(query)
        return _checked(next(self._gateway.identify_batch([query], parsed))[1])

    def identify_many(
        self, spectra: Iterable[Any], *, file_prior: bool = False, **settings: Any
    ) -> Iterator[IdentifyAnswer]:
        """One answer for each spectrum, in order, as they arrive.

        With `file_prior`, the spectra are one sample's, and the first answer waits for the last.
        """
        parsed = _parse(IdentifySettings, settings)
        results = self._gateway.identify_batch(_spectra(spectra, check_query_peaks), parsed)
        results = with_file_prior(results) if file_prior else results
        return (_checked(answer) for _, answer in results)

    def find(self, **criteria: Any) -> RecordAnswer:
        """One page of the records that meet all criteria, with their total."""
        return _checked(self._gateway.search_records(_parse(RecordQuery, criteria)))

    def find_all(self, **criteria: Any) -> Iterator[RecordHit]:
        """Every record that meets all criteria, page after page."""
        query = _parse(RecordQuery, {"limit": MAX_LIMIT} | criteria)
        while True:
            page = _checked(self._gateway.search_records(query))
            yield from page.hits
            if page.next_cursor is None:
                return
            query = structs.replace(query, cursor=page.next_cursor)

    def statistics(self, **criteria: Any) -> Statistics:
        """Counts of spectra and compounds: of all, or of those that meet the criteria."""
        return _checked(self._gateway.statistics(_parse(RecordQuery, criteria)))

    def record(self, accession: str) -> Record:
        """A record by its old or new accession, or an entry's own id. Raises NotFoundError."""
        return self._gateway.record(accession)

    def nodes(self) -> NodesAnswer:
        """Every registered node, with its health and libraries."""
        return self._gateway.nodes()


def _checked(answer: A) -> A:
    """Pass an answer on, with a warning if it is incomplete."""
    if not answer.complete:
        warnings.warn(describe_missing(answer.nodes), IncompleteAnswerWarning, stacklevel=3)
    return answer


def _parse(kind: type[Q], arguments: dict[str, Any]) -> Q:
    """Build a query from keyword arguments, among which each filter may stand by its own name."""
    fields = _plain(arguments)
    filters = fields.pop("filters", None) or {}
    if not isinstance(filters, dict):
        raise InputError("expected a dictionary", field="filters")
    filters |= {name: fields.pop(name) for name in Filters.__struct_fields__ if name in fields}
    for name, value in filters.items():
        if isinstance(value, str) and name in LIST_FILTERS:
            filters[name] = [value]
    return parse_fields(kind, fields | {"filters": filters})


def _plain(value: Any) -> Any:
    """Convert NumPy and pandas values, and the `Filters` of an earlier answer, to plain types."""
    if isinstance(value, Filters | Range):
        value = to_builtins(value)
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _spectra(given: Iterable[Any], check: Callable[[Spectrum], None]) -> Iterator[Spectrum]:
    """Convert and check each spectrum of a batch, naming the position of a bad one.

    The gateway checks them too, but would count from the start of its own request.
    """
    for position, each in enumerate(given):
        try:
            spectrum = _spectrum(each)
            check(spectrum)
        except InputError as error:
            field = ".".join(filter(None, (f"spectra[{position}]", error.field)))
            raise InputError(error.cause, field=field) from None
        yield spectrum


def _spectrum(given: Any, precursor_mz: float | None = None) -> Spectrum:
    """Convert any form of spectrum that `Client` accepts. `precursor_mz` overrides its own."""
    if isinstance(given, Record):
        spectrum = given.spectrum()
    elif isinstance(given, Spectrum):
        spectrum = given
    elif hasattr(given, "intensities") and hasattr(given, "get"):
        ion_mode = str(given.get("ionmode")).lower()
        stated = float(given.get("precursor_mz") or 0)
        spectrum = Spectrum(
            given.mz,
            given.intensities,
            precursor_mz=stated if stated > 0 else None,
            retention_time=float(given.get("retention_time") or 0) or None,
            ion_mode={"positive": "positive", "negative": "negative"}.get(ion_mode),  # type: ignore[arg-type]
        )
    elif isinstance(given, tuple) and [hasattr(each, "ndim") for each in given] == [True] * 2:
        spectrum = Spectrum(*given)
    else:
        spectrum = Spectrum.from_peaks(given)
    precursor_mz = spectrum.precursor_mz if precursor_mz is None else precursor_mz
    try:
        precursor_mz = None if precursor_mz is None else float(precursor_mz)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected a number", field="precursor_mz") from None
    return replace(spectrum, precursor_mz=precursor_mz)
