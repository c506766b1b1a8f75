"""Counting results as they stream by, to say at the end what was found and what was missed."""

from collections.abc import Iterable, Iterator

from massfed.api.nodes import NodeStatus, describe_missing
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.errors import IncompleteAnswerError
from massfed.reports.results import Result
from massfed.text import shorten


def count_spectra(count: int) -> str:
    return "1 spectrum" if count == 1 else f"{count:,} spectra"


class ResultCounts:
    def __init__(self) -> None:
        self.spectra = 0
        self.matched = 0
        self.incomplete = 0
        self._missing: dict[str, NodeStatus] = {}

    def count(self, results: Iterable[Result]) -> Iterator[Result]:
        for spectrum, answer in results:
            self.spectra += 1
            found = answer.hits if isinstance(answer, SpectrumAnswer) else answer.candidates
            self.matched += bool(found)
            self.incomplete += not answer.complete
            self._missing.update({node.name: node for node in answer.nodes if node.missing})
            yield spectrum, answer

    def describe_incomplete(self) -> str:
        missing = shorten(describe_missing(self._missing.values()), 2000)
        return f"for {self.incomplete:,} of {count_spectra(self.spectra)}, {missing}"

    def require_complete(self) -> None:
        """Raise IncompleteAnswerError if any node was missing for any spectrum."""
        if self.incomplete:
            raise IncompleteAnswerError(self.describe_incomplete(), list(self._missing.values()))
