"""Showing how far the search of a file has come."""

from collections.abc import Iterable, Iterator

from massfed.client.file_search import SpectrumSource
from massfed.reports.counts import count_spectra
from massfed.reports.results import Result
from massfed_cli.output.console import progress_bar


def with_progress(results: Iterable[Result], source: SpectrumSource) -> Iterator[Result]:
    """Pass the results through, while a bar shows how much of the source has been read."""
    with progress_bar() as bar:
        task = bar.add_task("Searching", total=1)
        for done, result in enumerate(results, 1):
            label = f"Searched {count_spectra(done)}"
            bar.update(task, completed=source.fraction_read, description=label)
            yield result
