"""The spectrum lists of Thermo Xcalibur and FreeStyle and of Agilent MassHunter.

Each is a peak list under lines that describe its scan, and a file may hold many.
"""

import re
from collections.abc import Iterable, Iterator

from massfed.formats.peak_list import read_peak_list
from massfed.formats.read_log import ReadLog
from massfed.formats.scan_titles import THERMO_MARK, as_typed, scan_fields
from massfed.formats.sections import Line, sections
from massfed.spectrum import Spectrum

_PEAK = re.compile(r"[\s,;\"]*+\d[\d.,]{0,30}[\s,;\"]++\d[\d.,eE+-]*+(?![^\s,;\"])")


def read_spectrum_lists(lines: Iterable[Line], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the spectra of a Thermo or Agilent export."""
    for section in sections(lines, _is_title, _is_content):
        with log.skipping(section[0][0]):
            yield from read_peak_list(section, log)


def _is_title(text: str) -> bool:
    return not _PEAK.match(text) and bool(THERMO_MARK.match(as_typed(text)) or scan_fields(text))


def _is_content(text: str) -> bool:
    """Whether a line is a peak, or the column names that even an empty spectrum has."""
    return bool(_PEAK.match(text) or re.match(r'"?(#Point|(Mass|m/z)\W+Intensity)', text))
