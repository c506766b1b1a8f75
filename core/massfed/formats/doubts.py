"""Notes on the fields of a spectrum that were kept as text, though a search would need them."""

import re

from massfed.formats.read_log import ReadLog
from massfed.numbers import parse_number
from massfed.spectrum import Spectrum
from massfed.text import shorten

_NOT_UNDERSTOOD = {
    "stated_ion_mode": "ion mode",
    "stated_charge": "charge",
    "retention_time": "retention time",
}
_LIKE_A_PRECURSOR = re.compile(
    r"(prec|pep|parent|selected|isolat|target|q1|ms1)\w*(m_?z|mass|ion$)|^(m_?z|q1|parent|prec)$"
)


def note_doubts(spectrum: Spectrum, log: ReadLog) -> None:
    """Note an ion mode, charge or time that was not understood, and a precursor that was missed."""
    fields = spectrum.metadata
    for key, name in _NOT_UNDERSTOOD.items():
        # A bare time has a note of its own.
        if key in fields and (key != "retention_time" or parse_number(fields[key]) is None):
            log.note(f"the {name} '{shorten(fields[key])}' was not understood", spectrum.line, key)
    if spectrum.precursor_mz is None:
        for key in filter(_LIKE_A_PRECURSOR.search, fields):
            if (parse_number(fields[key]) or 0) > 0:
                text = f"the spectrum has no precursor m/z; '{shorten(key)}' was not taken for one"
                log.note(text, spectrum.line, "precursor")
