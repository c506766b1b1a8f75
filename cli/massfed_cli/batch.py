"""What `search` and `identify` share: a file streams through a searcher into a report."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from massfed.api.filters import Filters
from massfed.client.file_search import (
    FileSearch,
    NothingToSearchError,
    Overrides,
    in_both_polarities,
)
from massfed.client.hints import Hints
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.formats.fields import TimeUnit
from massfed.formats.reading import SpectrumFile
from massfed.reports.counts import count_spectra
from massfed.reports.mztab.report import MzTabReport
from massfed.reports.results import Network, QueryFile, Result
from massfed.reports.writers import FORMATS, MixedPolarityError, write_results
from massfed.spectrum import MAX_MZ, Spectrum
from massfed_cli.options.connection import (
    Connected,
    Sources,
    connect,
    connection_options,
    strict_option,
)
from massfed_cli.options.filters import filter_options, unknown_filter_values
from massfed_cli.options.reading import reading_options, warn_of_reading
from massfed_cli.options.values import INTEGER, NUMBER, option_group
from massfed_cli.output.console import note, open_output, output_option, warn
from massfed_cli.output.progress import with_progress
from massfed_cli.output.result_files import output_format, refuse_overwriting_inputs, require_folder

Search = Callable[[Searcher, Iterable[Spectrum]], Iterator[Result]]
Adjust = Callable[[Iterable[Any]], Iterator[Any]]


_options = option_group(
    click.argument("file", type=click.Path(path_type=Path, allow_dash=True)),
    connection_options,
    click.option(
        "--precursor-mz",
        type=NUMBER,
        help="The precursor, in place of the file's. MS1 spectra get none.",
    ),
    click.option(
        "--ignore-precursor",
        is_flag=True,
        help="Ignore the spectra's precursors, such as a GC export's quantifier ions.",
    ),
    reading_options,
    filter_options,
    click.option("--both-ion-modes", is_flag=True, help="Ignore the spectra's polarity."),
    click.option(
        "--limit", type=INTEGER, help="The most hits for a spectrum, up to 1,000. Default: 20."
    ),
    strict_option,
    click.option(
        "--format",
        type=click.Choice(FORMATS, case_sensitive=False),
        help="Default: as the name after -o ends, else table.",
    ),
    output_option,
)


def batch_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that `search` and `identify` share.

    The command is passed a `Batch`, and the search settings as plain values.
    """

    @wraps(command)
    def with_batch(**options: Any) -> None:
        names = [each.name for each in fields(Batch) if each.init]
        command(Batch(**{name: options.pop(name) for name in names}), **options)

    return _options(with_batch)


@dataclass
class Batch:
    """One file of spectra to search: where it is, what to ask, and where the results go."""

    file: Path
    sources: Sources
    precursor_mz: float | None
    ignore_precursor: bool
    skip_invalid: bool
    time_unit: TimeUnit | None
    both_ion_modes: bool
    format: str | None
    output: Path | None
    _format: str = field(init=False)

    def run(
        self,
        search: Search,
        filters: Filters,
        needs_precursor: bool,
        adjust: Adjust | None = None,
        is_default: bool = False,
    ) -> None:
        """Search each spectrum of the file, write the results, and print notes and warnings.

        An identification passes `adjust`, which gets all results on their way to the report.
        A search says whether its score and tolerance are the defaults, which suit nominal masses.
        Raises IncompleteAnswerError, after writing, if a node did not answer.
        """
        self._check(filters, needs_precursor)
        self._format = output_format(self.format, self.output, FORMATS)
        piped = str(self.file) == "-"
        name = "standard input" if piped else str(self.file)
        source, hints = sys.stdin.buffer if piped else self.file, Hints()
        with (
            SpectrumFile(
                source, name, skip_invalid=self.skip_invalid, time_unit=self.time_unit
            ) as spectra,
            connect(self.sources) as connected,
        ):
            searcher = connected.searcher
            ignores_ei = adjust is None and not needs_precursor and self.precursor_mz is None
            overrides = Overrides(
                self.precursor_mz, filters.ion_mode, self.ignore_precursor, ignores_ei
            )
            file_search = FileSearch(spectra, needs_precursor, overrides)
            counts = file_search.counts
            ask = partial(self._search, search, searcher)
            results = hints.watch(counts.count(ask(_queries(file_search))))
            results = (adjust or iter)(self._with_progress(results, spectra))
            uri = None if piped else self.file.resolve().as_uri()
            file = QueryFile(Path(name).name, spectra.format, uri)
            remarks = self._write(results, file, connected)
            remarks += unknown_filter_values(searcher, filters)
            advice = [] if needs_precursor else hints.without_precursor(ask)
            if not (self.both_ion_modes or filters.ion_mode):
                advice += hints.other_polarity(ask)
            advice = advice or hints.what_to_try()
            advice += hints.accurate_masses() if is_default else []
        warn_of_reading(spectra)
        for message in (*file_search.selection.notes(), *advice):
            note(message)
        for remark in (*file_search.warnings(), *remarks):
            warn(remark)
        if counts.spectra > 1 or self.output:
            note(f"Searched {count_spectra(counts.spectra)}; {counts.matched:,} matched a record.")
        counts.require_complete()

    def _check(self, filters: Filters, needs_precursor: bool) -> None:
        if self.precursor_mz is not None and not 0 < self.precursor_mz <= MAX_MZ:
            cause = f"must be above 0 and at most {MAX_MZ:,.0f}"
            raise InputError(cause, field="--precursor-mz")
        if self.ignore_precursor and (self.precursor_mz is not None or needs_precursor):
            raise click.UsageError(
                "--ignore-precursor cannot go with --precursor-mz, or with settings that need a "
                "precursor (--precursor-tolerance, --mode)."
            )
        if self.both_ion_modes and filters.ion_mode:
            raise click.UsageError("Give --ion-mode or --both-ion-modes, not both.")
        refuse_overwriting_inputs(self.output, spectra=self.file)
        self.sources.refuse_overwriting(self.output)

    def _search(
        self, search: Search, searcher: Searcher, queries: Iterable[Spectrum]
    ) -> Iterator[Result]:
        """Call `search`, hiding each spectrum's polarity from it under --both-ion-modes."""
        ask = partial(search, searcher)
        return in_both_polarities(ask, queries) if self.both_ion_modes else ask(queries)

    def _with_progress(self, results: Iterable[Result], spectra: SpectrumFile) -> Iterator[Result]:
        # Results that scroll by on the terminal show progress, and a bar would garble them.
        if not self.output and sys.stdout.isatty() and self._format != "mztab":
            return iter(results)
        return with_progress(results, spectra)

    def _write(self, results: Iterable[Result], file: QueryFile, connected: Connected) -> list[str]:
        """Write the results in the chosen format, and return any warnings."""
        network = None
        if self._format == "mztab":
            network = connected.network()
            path = self.output
            if path and str(path) != "-" and (path.is_file() or not path.exists()):
                return _write_mztab_files(path, results, file, network)
        try:
            with open_output(self.output) as out:
                return write_results(out, self._format, results, file=file, network=network)
        except MixedPolarityError as error:
            error.cause += "; give -o NAME.mztab to get a file for each"
            raise


def _write_mztab_files(
    path: Path, results: Iterable[Result], file: QueryFile, network: Network
) -> list[str]:
    """Write mzTab-M to `path`, or to one file for each polarity, and return any warnings."""
    require_folder(path)
    with MzTabReport(file, network) as report:
        for result in results:
            report.add(*result)
        if len(report.ion_modes) < 2:
            with open_output(path) as out:
                return report.write(out)
        parts = {mode: path.with_stem(f"{path.stem}.{mode}") for mode in report.ion_modes}
        remarks = [
            "An mzTab-M file holds one polarity, so the results are in "
            f"{' and '.join(map(str, parts.values()))}, not in {path}."
        ]
        for ion_mode, part in parts.items():
            with open_output(part) as out:
                remarks += report.write(out, ion_mode)
        return remarks


def _queries(search: FileSearch) -> Iterator[Spectrum]:
    """The spectra to search. If they lack precursors, the error suggests --precursor-mz."""
    try:
        return search.queries()
    except NothingToSearchError as error:
        if error.lacks_precursors:
            error.cause += " These settings need a precursor; give one with --precursor-mz."
        raise
