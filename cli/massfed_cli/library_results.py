"""What `massfed.Library` gives for many spectra: answers, and the same as columns."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from importlib import import_module
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from massfed.api.identify import IdentifyAnswer
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.errors import InputError, MassfedError
from massfed.reports.results import matches
from massfed.spectrum import Integers
from massfed_gateway.searches.spectrum import SearchedSpectra

A = TypeVar("A")

_OF_RECORD = (
    *("name", "formula", "inchikey", "smiles", "adduct", "precursor_mz", "ion_mode"),
    *("instrument_type", "collision_energy", "library", "license", "authors"),
)
_OF_CANDIDATE = (
    *("name", "formula", "inchikey", "probability", "q_value", "formula_probability"),
    *("or_isomer", "precursor_error_ppm"),
)
_NUMBERS = {"precursor_mz", "probability", "q_value", "formula_probability", "precursor_error_ppm"}


class Results(Sequence[A]):
    """One answer for each spectrum, in order. Its columns have a row for each hit or candidate."""

    names: tuple[str, ...]
    """The names of the columns."""

    @cached_property
    def _answers(self) -> list[A]:
        raise NotImplementedError

    def _column(self, name: str) -> NDArray[Any]:
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self._answers)

    def __getitem__(self, index: Any) -> Any:
        return self._answers[index]

    def __iter__(self) -> Iterator[A]:
        return iter(self._answers)

    def __repr__(self) -> str:
        return f"<results of {len(self):,} spectra; to_frame() shows them>"

    def columns(self, *names: str) -> dict[str, NDArray[Any]]:
        """The columns with these names, or all. An unknown number is NaN, and unknown text None."""
        if unknown := [name for name in names if name not in self.names]:
            raise InputError(f"choose from {', '.join(self.names)}", field=str(unknown[0]))
        return {name: self._column(name) for name in names or self.names}

    def to_frame(self, *names: str) -> Any:
        """The columns with these names, or all, as a pandas data frame."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise MassfedError("to_frame() needs pandas; columns() does not") from None
        return pandas.DataFrame(self.columns(*names))


class SearchResults(Results[SpectrumAnswer]):
    """The results of `Library.search_many`, with a row for each hit.

    They stay in the columns that the nodes sent. Answers, and the columns that describe records,
    are made on demand.
    """

    names = ("query", "query_id", "rank", "score", "matched_peaks", "accession", *_OF_RECORD)

    def __init__(self, chunks: list[SearchedSpectra]) -> None:
        self._chunks = chunks

    def __len__(self) -> int:
        return sum(len(chunk.spectra) for chunk in self._chunks)

    @cached_property
    def _answers(self) -> list[SpectrumAnswer]:
        return [answer for chunk in self._chunks for answer in chunk.answers()]

    def _column(self, name: str) -> NDArray[Any]:
        parts, first = [], 0
        for chunk in self._chunks:
            parts.append(_of_chunk(chunk, first, name))
            first += len(chunk.spectra)
        return np.concatenate(parts) if parts else np.empty(0)


def _of_chunk(chunk: SearchedSpectra, first: int, name: str) -> NDArray[Any]:
    """One column for a chunk of spectra, the first of which is query number `first`."""
    hits = chunk.hits
    query = np.arange(len(chunk.spectra)).repeat(np.diff(hits.offsets))
    place: Integers = np.arange(len(query)) - hits.offsets[query]
    shown = np.flatnonzero(place < chunk.settings.limit)
    match name:
        case "query":
            return query[shown] + first
        case "query_id":
            return _array(name, [spectrum.id for spectrum in chunk.spectra])[query[shown]]
        case "rank":
            # Equal scores share a rank, as in every report.
            is_new = (place == 0) | (np.diff(hits.scores.round(6), prepend=2) != 0)
            return np.asarray(place[is_new][is_new.cumsum() - 1][shown] + 1)
        case "score":
            return hits.scores[shown]
        case "matched_peaks":
            return hits.matched_peaks[shown]
        case "accession":
            return _array(
                name, list(map(bytes.decode, hits.accessions[hits.records[shown]].tolist()))
            )
    return _array(name, list(map(attrgetter(name), hits.described(shown.tolist()))))


class IdentifyResults(Results[IdentifyAnswer]):
    """The results of `Library.identify_many`, with a row for each candidate.

    A candidate is described by its best record. `level` is that of its spectrum.
    """

    names = (
        *("query", "query_id", "level", "rank", *_OF_CANDIDATE),
        *("score", "matched_peaks", "accession", "adduct", "library", "license", "authors"),
    )

    def __init__(self, answers: list[IdentifyAnswer]) -> None:
        self._answers = answers

    def _column(self, name: str) -> NDArray[Any]:
        answers, candidates = self._answers, (c for a in self._answers for c in a.candidates)
        values: list[Any]
        if name == "query":
            values = [number for number, answer in enumerate(answers) for _ in answer.candidates]
        elif name in ("query_id", "level"):
            values = [
                getattr(a, name.removeprefix("query_")) for a in answers for _ in a.candidates
            ]
        elif name == "rank":
            values = [match.rank for answer in answers for match in matches(answer)]
        elif name in _OF_CANDIDATE:
            values = list(map(attrgetter(name), candidates))
        else:
            values = [getattr(each.evidence.best_spectra[0], name) for each in candidates]
        return _array(name, values)


def _array(name: str, values: list[Any]) -> NDArray[Any]:
    is_text = not values or values[0] is None or isinstance(values[0], str)
    return np.array(values, np.float64 if name in _NUMBERS else object if is_text else None)
