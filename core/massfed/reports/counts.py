"""Counting results as they stream by, to say at the end what was found and what was missed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from massfed.api.jobs import MissingNode
from massfed.api.nodes import NodeStatus, describe_missing
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.errors import IncompleteAnswerError
from massfed.reports.results import AnyAnswer, Result
from massfed.spectrum import Spectrum
from massfed.text import shorten


def count_spectra(count: int) -> str:
    """A count with its noun, such as `1 spectrum` or `1,204 spectra`."""
    return "1 spectrum" if count == 1 else f"{count:,} spectra"


@dataclass
class ResultCounts:
    """How many spectra were searched and matched, and which were answered without some node."""

    spectra: int = 0
    matched: int = 0
    incomplete: int = 0
    ion_modes: list[str] = field(default_factory=list)
    last_index: int | None = None
    """The position in its file of the latest spectrum."""
    missing: dict[str, MissingNode] = field(default_factory=dict)
    _statuses: dict[str, NodeStatus] = field(default_factory=dict)

    def count(self, results: Iterable[Result]) -> Iterator[Result]:
        """Pass the results on, counting each."""
        for result in results:
            self.add(*result)
            yield result

    def add(self, spectrum: Spectrum, answer: AnyAnswer) -> None:
        self.spectra += 1
        found = answer.hits if isinstance(answer, SpectrumAnswer) else answer.candidates
        self.matched += bool(found)
        self.incomplete += not answer.complete
        if spectrum.ion_mode and spectrum.ion_mode not in self.ion_modes:
            self.ion_modes.append(spectrum.ion_mode)
        index = spectrum.index or 0
        for status in (node for node in answer.nodes if node.missing):
            self._statuses[status.name] = status
            node = self.missing.setdefault(status.name, MissingNode(status.name, 0, []))
            node.spectra += 1
            continues = node.indexes and node.indexes[-1][1] == self.last_index
            node.indexes.append((node.indexes.pop()[0] if continues else index, index))
        self.last_index = index

    def describe_incomplete(self) -> str:
        """A clause that says how many spectra were answered without which nodes."""
        missing = shorten(describe_missing(self._statuses.values()), 2000)
        return f"for {self.incomplete:,} of {count_spectra(self.spectra)}, {missing}"

    def require_complete(self) -> None:
        """Raise IncompleteAnswerError if any node was missing for any spectrum."""
        if self.incomplete:
            raise IncompleteAnswerError(self.describe_incomplete(), list(self._statuses.values()))
