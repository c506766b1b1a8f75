"""`massfed evaluate FILE...`: identifying files whose spectra state their compounds."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from massfed.api.identify import IdentifySettings
from massfed.client.file_search import FileSearch, Overrides
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.evaluation.labelled import Outcome, Row, shifted_row, try_labelled, with_noise
from massfed.evaluation.report import Report, labelled_report
from massfed.formats.reading import SpectrumFile
from massfed.numbers import parse_number
from massfed.reports.counts import count_spectra
from massfed.text import shorten
from massfed_cli.options.reading import warn_of_reading
from massfed_cli.output.console import progress_bar, warn

_MAX_NOISE_PPM = 1000


def noise_of_files(files: Sequence[Path], values: Sequence[str]) -> dict[Path, float]:
    """The ppm that --precursor-noise gives each file. Raises InputError."""
    noise = dict.fromkeys(files, 0.0)
    for value in values:
        name, _, number = value.rpartition("=")
        if (ppm := parse_number(number)) is None or not 0 <= ppm <= _MAX_NOISE_PPM:
            cause = f"'{shorten(number)}' is no number from 0 to {_MAX_NOISE_PPM:,}"
            raise InputError(cause, field="--precursor-noise")
        if not (named := [file for file in files if name in ("", str(file), file.name)]):
            raise InputError(f"no FILE is called {shorten(name)}", field="--precursor-noise")
        noise |= dict.fromkeys(named, ppm)
    return noise


def evaluate_files(
    searcher: Searcher,
    settings: IdentifySettings,
    noise: Mapping[Path, float],
    degrade: bool,
    shifts: Sequence[float],
) -> Report:
    """Identify the spectra of some files, and report how often their stated compound is found.

    `noise` gives the files, each with the ppm to add to its calculated precursors. A file without
    labels is of use only with `shifts`.
    """
    outcomes: dict[str, list[Outcome]] = {}
    shifted: list[Row] = []
    is_unique = len({path.name for path in noise}) == len(noise)
    with progress_bar() as bar:
        for path, ppm in bar.track(noise.items(), description="Identifying"):
            with SpectrumFile(path, skip_invalid=True) as file:
                overrides = Overrides(ion_mode=settings.filters.ion_mode)
                spectra = with_noise(FileSearch(file, False, overrides).queries(), ppm)
            warn_of_reading(file)
            name = path.name if is_unique else str(path)
            outcomes[name] = try_labelled(searcher, settings, spectra, degrade)
            if not outcomes[name] and not shifts:
                cause = "no spectrum states an InChIKey, InChI or SMILES; --shift needs none"
                raise InputError(cause, source=str(path))
            if outcomes[name] and (left := len(spectra) - len(outcomes[name])):
                warn(f"{name}: left out {count_spectra(left)} without an InChIKey or structure.")
            for shift in (0.0, *shifts) if shifts else ():
                shifted.append({"file": name, **shifted_row(searcher, settings, spectra, shift)})
    return labelled_report(outcomes, shifted)
