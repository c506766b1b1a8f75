"""Searching a whole file of spectra: the part that the commands and the gateway's jobs share.

    search = FileSearch(file, needs_precursor)
    write_results(out, format, search.counts.count(answers_to(search.queries())))

Only the step that answers differs: a command blocks on a `Searcher`, and a job awaits the nodes.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Protocol

from massfed.errors import InputError
from massfed.formats.selection import NO_PRECURSOR, Selection
from massfed.identification.domain import ionization_of
from massfed.reports.counts import ResultCounts, count_spectra
from massfed.reports.results import Result
from massfed.spectrum import IonMode, Spectrum

MAX_LISTED_SKIPS = 100


class SpectrumSource(Protocol):
    """An open `SpectrumFile`, or what stands in for one."""

    @property
    def name(self) -> str: ...
    @property
    def format(self) -> str: ...
    @property
    def notes(self) -> list[str]: ...
    @property
    def skipped(self) -> list[InputError]: ...
    @property
    def fraction_read(self) -> float: ...
    def __iter__(self) -> Iterator[Spectrum]: ...


@dataclass(frozen=True)
class Overrides:
    """What the user states for every spectrum, in place of what the file says."""

    precursor_mz: float | None = None
    ion_mode: IonMode | None = None
    ignore_precursor: bool = False
    ignore_ei_precursor: bool = False
    """For a search, which unlike an identification does not know that a spectrum is EI."""


class NothingToSearchError(InputError):
    """A file holds no spectrum that can be a query."""

    lacks_precursors = False


class FileSearch:
    """The search of one file: which of its spectra are queries, and what has become of them.

    With the `counts` of an earlier, interrupted search of the file, it goes on from there.
    """

    def __init__(
        self,
        file: SpectrumSource,
        needs_precursor: bool,
        overrides: Overrides | None = None,
        counts: ResultCounts | None = None,
    ) -> None:
        self.file = file
        self.selection = Selection(needs_precursor)
        self.counts = counts or ResultCounts()
        self._overrides = overrides or Overrides()
        self._overridden: Counter[str] = Counter()

    def queries(self, may_be_empty: bool = False) -> Iterator[Spectrum]:
        """The spectra that are still to be searched, as a stream.

        Reads up to the first at once, and raises NothingToSearchError if the file has none.
        """
        queries = self.selection.queries(map(self._override, self.file))
        if (first := next(queries, None)) is None:
            if may_be_empty:
                return iter(())
            raise self._nothing_to_search()
        queries = islice(chain([first], queries), self.counts.spectra, None)
        if self._overrides.ignore_precursor:
            # Only now, since the selection tells a survey scan by its lack of a precursor.
            return (replace(query, precursor_mz=None) for query in queries)
        return (
            map(without_ei_precursor, queries) if self._overrides.ignore_ei_precursor else queries
        )

    def notes(self) -> list[str]:
        """Sentences on all that was guessed, skipped or passed over so far."""
        skipped = self.file.skipped
        listed = [f"Skipped {error}." for error in skipped[:MAX_LISTED_SKIPS]]
        if more := len(skipped) - len(listed):
            listed.append(f"Skipped {more:,} more; `massfed search --skip-invalid` lists them all.")
        return [*self.file.notes, *listed, *self.selection.notes()]

    def warnings(self) -> list[str]:
        """A sentence for each kind of value that the overrides replaced."""
        return [f"{what} of {count_spectra(count)}." for what, count in self._overridden.items()]

    def _override(self, spectrum: Spectrum) -> Spectrum:
        """Apply the overrides to a spectrum in place, counting the values that they replace."""
        precursor_mz, ion_mode = self._overrides.precursor_mz, self._overrides.ion_mode
        if precursor_mz is not None and spectrum.ms_level != 1:
            if spectrum.precursor_mz not in (None, precursor_mz):
                self._overridden["--precursor-mz replaced the precursor"] += 1
            spectrum.precursor_mz = precursor_mz
        if ion_mode:
            if spectrum.ion_mode not in (None, ion_mode) and spectrum.ms_level != 1:
                self._overridden["--ion-mode replaced the polarity"] += 1
            spectrum.ion_mode = ion_mode
        return spectrum

    def _nothing_to_search(self) -> NothingToSearchError:
        cause = "holds no spectra"
        if self.selection.total:
            cause = f"holds nothing to search. {' '.join(self.notes())}"
        error = NothingToSearchError(cause, source=self.file.name)
        error.lacks_precursors = NO_PRECURSOR in self.selection.passed_over
        return error


def without_ei_precursor(spectrum: Spectrum) -> Spectrum:
    """An EI spectrum has no precursor, whatever its file puts into that field."""
    return replace(spectrum, precursor_mz=None) if ionization_of(spectrum) == "ei" else spectrum


def lack_polarity(queries: Sequence[Spectrum]) -> bool:
    """Whether most of these state no polarity, though they have a precursor and so need one."""
    unstated = (s.ion_mode is None and s.precursor_mz and ionization_of(s) != "ei" for s in queries)
    return 2 * sum(map(bool, unstated)) > len(queries)


def in_both_polarities(
    search: Callable[[Iterable[Spectrum]], Iterable[Result]], queries: Iterable[Spectrum]
) -> Iterator[Result]:
    """Search with each spectrum's polarity hidden. It would be a filter, but reports show it."""
    waiting: deque[Spectrum] = deque()

    def without_polarity(spectrum: Spectrum) -> Spectrum:
        waiting.append(spectrum)
        return replace(spectrum, ion_mode=None)

    for _, answer in search(map(without_polarity, queries)):
        yield waiting.popleft(), answer
