"""Searching a file's spectra and grouping them into features, for `annotate` and `study`."""

import pickle
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, NamedTuple

import click

from massfed.annotation.feature_table import FeatureTable, holds_spectra
from massfed.annotation.naming import lost_choice
from massfed.annotation.review import Review, lay_out
from massfed.annotation.table_spectra import TableSpectra
from massfed.client.file_search import (
    FileSearch,
    Overrides,
    in_both_polarities,
    lack_polarity,
)
from massfed.client.hints import Hints, Search
from massfed.client.searcher import Searcher
from massfed.errors import InputError, MassfedError
from massfed.formats.detection import RUN_FORMATS
from massfed.formats.fields import TimeUnit
from massfed.formats.reading import SpectrumFile
from massfed.reports.counts import ResultCounts
from massfed.reports.results import Network, QueryFile, Result
from massfed.spectrum import IonMode, Spectrum
from massfed_cli.output.console import note, warn
from massfed_cli.output.progress import with_progress
from massfed_cli.record_sources import first_few

_SAMPLE_SPECTRA = 50


class Annotated(NamedTuple):
    """A file's features with their names, and the counts of the search behind them."""

    review: Review
    counts: ResultCounts


@dataclass
class AnnotationInput:
    """The files to annotate, and how to read them. Raises InputError or click.UsageError."""

    spectra: Path | None
    table_file: Path | None
    ion_mode: IonMode | None = None
    both_ion_modes: bool = False
    skip_invalid: bool = False
    time_unit: TimeUnit | None = None

    def __post_init__(self) -> None:
        if self.both_ion_modes and self.ion_mode:
            raise click.UsageError("Give --ion-mode or --both-ion-modes, not both.")
        if self.spectra and str(self.spectra) == "-":
            raise InputError("the spectra are read twice, so they must be in a file")
        if self.spectra and self.table_file in (None, self.spectra) and holds_spectra(self.spectra):
            self.spectra, self.table_file = None, self.spectra
        if not (self.spectra or self.table_file):
            raise click.UsageError("Give a file of spectra, or an MS-DIAL table that holds them.")
        self.table = FeatureTable.read(self.table_file) if self.table_file else None

    def _open_spectra(self) -> SpectrumFile:
        assert self.spectra
        return SpectrumFile(self.spectra, skip_invalid=self.skip_invalid, time_unit=self.time_unit)

    def open(self) -> SpectrumFile | TableSpectra:
        """Open the spectra to search, joined to the feature table's rows if there is one."""
        if self.table:
            return TableSpectra(self.table, self._open_spectra if self.spectra else None)
        return self._open_spectra()

    def _run(self) -> Iterator[Spectrum]:
        with self._open_spectra() as file:
            yield from file

    @contextmanager
    def annotated(
        self, source: SpectrumFile | TableSpectra, search: Search, network: Network
    ) -> Iterator[Annotated]:
        """Search the spectra, print notes and warnings, and yield the features.

        The results wait in a temporary file, so the review can be read only within the block.
        """
        file_search = FileSearch(source, False, Overrides(ion_mode=self.ion_mode))
        queries, hints, counts = self._with_polarity(file_search), Hints(), file_search.counts
        with tempfile.TemporaryFile() as spool:
            offsets: list[int] = []

            def load(position: int) -> Result:
                spool.seek(offsets[position])
                result: Result = pickle.load(spool)
                return result

            results = hints.watch(counts.count(self._searched(search, queries)))
            features, prior = lay_out(
                _spooled(with_progress(results, source), spool, offsets),
                self.table,
                source.row_notes if isinstance(source, TableSpectra) else None,
                self._run if source.format in RUN_FORMATS else None,
            )
            path = self.spectra or self.table_file or Path()
            notes = [*file_search.notes(), *file_search.warnings()]
            for text in notes:
                (note if text.startswith(("Passed", "Centroided", "Rows without")) else warn)(text)
            for text in (
                [] if self.both_ion_modes or self.ion_mode else hints.other_polarity(search)
            ):
                note(text)
            notes += [f"Incomplete: {counts.describe_incomplete()}."] if counts.incomplete else []
            file = QueryFile(path.name, source.format)
            review = Review(file, network, features, prior, load, self.table, notes)
            review.features = list(map(review.with_name, features))
            if lost := [str(f.id or f.number) for f in review.features if lost_choice(f)]:
                warn(
                    f"This search does not find the compound accepted for {len(lost):,} of "
                    f"the features: {first_few(lost)}. Is a library missing? Their notes keep it."
                )
            if not (counts.incomplete or any(each.name for each in review.features)):
                for text in hints.what_to_try():
                    note(text)
            yield Annotated(review, counts)

    def _with_polarity(self, search: FileSearch) -> Iterator[Spectrum]:
        """The queries. If they state no polarity, the user is asked for it."""
        queries = search.queries(may_be_empty=self.table is not None)
        first = list(islice(queries, _SAMPLE_SPECTRA))
        queries = chain(first, queries)
        if self.both_ion_modes or not lack_polarity(first):
            return queries
        if not (sys.stdin.isatty() and sys.stderr.isatty()):
            cause = "states no polarity; give --ion-mode positive or negative, or --both-ion-modes"
            raise InputError(cause, source=search.file.name)
        question = f"{search.file.name} states no polarity. Which was it measured in?"
        choice: click.Choice[IonMode] = click.Choice(["positive", "negative"], case_sensitive=False)
        mode = self.ion_mode = click.prompt(question, type=choice, err=True)
        return (replace(each, ion_mode=each.ion_mode or mode) for each in queries)

    def _searched(self, search: Search, queries: Iterable[Spectrum]) -> Iterable[Result]:
        return in_both_polarities(search, queries) if self.both_ion_modes else search(queries)


def _spooled(results: Iterable[Result], spool: IO[bytes], offsets: list[int]) -> Iterator[Result]:
    """Pass the results through, pickling each into `spool` and noting its offset."""
    for result in results:
        offsets.append(spool.tell())
        pickle.dump(result, spool, pickle.HIGHEST_PROTOCOL)
        yield result


def record_spectra(searcher: Searcher, accessions: Sequence[str]) -> dict[str, Spectrum]:
    """The spectra of those records that can be fetched."""
    spectra = {}
    for accession in dict.fromkeys(accessions):
        with suppress(MassfedError):
            spectra[accession] = searcher.record(accession).spectrum()
    return spectra
