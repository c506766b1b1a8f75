"""The interface through which commands search, be it a gateway or a local store."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from massfed.api.export import ExportQuery
from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.nodes import NodesAnswer
from massfed.api.record_search import RecordAnswer, RecordQuery
from massfed.api.spectrum_search import SearchSettings, SpectrumAnswer
from massfed.api.statistics import Statistics
from massfed.records.record import Record
from massfed.spectrum import Spectrum


class Searcher(Protocol):
    """Anything that answers searches: a gateway or a local store.

    Batches are consumed lazily and answered in their own order.
    """

    def search_batch(
        self, spectra: Iterable[Spectrum], settings: SearchSettings
    ) -> Iterator[tuple[Spectrum, SpectrumAnswer]]: ...

    def identify_batch(
        self, spectra: Iterable[Spectrum], settings: IdentifySettings
    ) -> Iterator[tuple[Spectrum, IdentifyAnswer]]: ...

    def search_records(self, query: RecordQuery) -> RecordAnswer: ...

    def statistics(self, query: RecordQuery) -> Statistics: ...

    def export(self, query: ExportQuery) -> Iterator[bytes]:
        """The parts of a library file. Raises MassfedError if that would not be whole."""

    def record(self, accession: str) -> Record: ...

    def nodes(self) -> NodesAnswer: ...
