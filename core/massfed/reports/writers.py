"""Results in any format. Every format streams, so memory does not grow with the results."""

from collections.abc import Iterable
from typing import TextIO

from massfed.errors import InputError
from massfed.reports.json_list import write_json
from massfed.reports.mztab.report import MzTabReport
from massfed.reports.results import Network, QueryFile, Result
from massfed.reports.table import write_table
from massfed.reports.tsv import write_tsv
from massfed.spectrum import IonMode
from massfed.text import shorten

_PLAIN_WRITERS = {"table": write_table, "json": write_json}
FORMATS = (*_PLAIN_WRITERS, "tsv", "mztab")


class MixedPolarityError(InputError):
    """Spectra of both polarities were to go into one mzTab-M file."""


def write_results(
    out: TextIO,
    format: str,
    results: Iterable[Result],
    *,
    file: QueryFile | None = None,
    network: Network | None = None,
    ion_mode: IonMode | None = None,
    is_reviewed: bool = False,
) -> list[str]:
    """Write spectra with their answers, and return any remarks that the user should see.

    Only mzTab-M uses `file`, `network` and `ion_mode`. It holds one polarity: with spectra of
    both, `ion_mode` picks one, and without it MixedPolarityError comes before any output.
    """
    if format == "tsv":
        write_tsv(out, results, is_reviewed)
        return []
    if format in _PLAIN_WRITERS:
        _PLAIN_WRITERS[format](out, results)
        return []
    if format != "mztab":
        cause = f"cannot be '{shorten(format)}'; choose from {', '.join(FORMATS)}"
        raise InputError(cause, field="format")
    file = file or QueryFile()
    with MzTabReport(file, network or Network()) as report:
        for spectrum, answer in results:
            report.add(spectrum, answer)
            if ion_mode is None and len(report.ion_modes) > 1:
                cause = "has spectra of both polarities, and an mzTab-M file holds only one"
                raise MixedPolarityError(cause, source=file.name)
        if ion_mode and report.ion_modes and ion_mode not in report.ion_modes:
            raise InputError(f"has no {ion_mode} spectra", source=file.name)
        return report.write(out, ion_mode if len(report.ion_modes) > 1 else None)
