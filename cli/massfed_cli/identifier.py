"""Identifying a file's spectra for a command, with the libraries that --standards names."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from msgspec import structs

from massfed.api.filters import Filters
from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.nodes import name_missing
from massfed.api.ranges import TimeRange
from massfed.api.record_search import RecordQuery
from massfed.client.file_identification import identify_file
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed_cli.output.console import warn


class Identifier:
    """Identifies spectra, once the declared standards have been found among the libraries."""

    def __init__(self, settings: IdentifySettings) -> None:
        self._settings, self._is_checked = settings, not settings.standards
        self._has_warned = False

    def _warn_of_low_resolution(self, text: str) -> None:
        # Hints search a sample again, which need not be said twice.
        if not self._has_warned:
            warn(text.replace("Set the resolution to high", "Give --resolution high"))
        self._has_warned = True

    def __call__(
        self, searcher: Searcher, spectra: Iterable[Spectrum]
    ) -> Iterator[tuple[Spectrum, IdentifyAnswer]]:
        if not self._is_checked:
            names = [n for each in self._settings.standards for n in _libraries(searcher, each)]
            filters = self._settings.filters
            if filters.libraries:
                filters = structs.replace(filters, libraries=(*filters.libraries, *names))
            self._settings = structs.replace(
                self._settings, standards=tuple(names), filters=filters
            )
            self._is_checked, spectra = True, _warning_of_untimed(spectra)
        return identify_file(searcher, self._settings, spectra, self._warn_of_low_resolution)


def _libraries(searcher: Searcher, standard: str) -> list[str]:
    """The libraries that a value of --standards stands for. Raises InputError."""
    network, path = searcher.nodes(), Path(standard)
    held = [(node.name, each.name) for node in network.nodes for each in node.libraries]
    if path.is_file():
        names = [name for node, name in held if path.name in node.split(" + ")]
    else:
        names = [name for _, name in held if name.casefold() == standard.casefold()][:1]
    if not names and not network.complete:
        return [standard]
    if not names:
        raise InputError(f"no library or file is called {shorten(standard)}", field="--standards")
    timed = Filters(libraries=tuple(names), retention_time=TimeRange(min=0, unit="s"))
    page = searcher.search_records(RecordQuery(filters=timed, limit=1))
    if not page.complete:
        warn(f"The standards of {shorten(standard)} may be missing: {name_missing(page.nodes)}.")
    elif not page.total:
        advice = "times without a unit need `massfed node import --time-unit`"
        raise InputError(
            f"{shorten(standard)} states no retention time; {advice}", field="--standards"
        )
    return names


def _warning_of_untimed(spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
    """Pass the spectra through, and at the end warn of those without a retention time."""
    untimed = 0
    for spectrum in spectra:
        untimed += spectrum.retention_time is None
        yield spectrum
    if untimed:
        warn(f"No standard can confirm a spectrum without a retention time ({untimed:,}).")
