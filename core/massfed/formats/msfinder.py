"""MS-FINDER `.mat` files: MSP entries that hold an MS1 and an MS2 spectrum under one header."""

import re
from collections.abc import Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.fields import canonical_key
from massfed.formats.read_log import ReadLog
from massfed.formats.sections import Line, sections
from massfed.numbers import parse_number
from massfed.text import PADDING

MAX_SPECTRA_PER_COMPOUND = 100

_NAME = re.compile(r"name\s*:", re.IGNORECASE)
_HAS_BEGUN = re.compile(r"(name|ms ?type|num ?peaks)\s*:", re.IGNORECASE)
_TYPE = re.compile(r"ms ?type\s*:\s*(.*)", re.IGNORECASE)
_POLARITY = re.compile(r"^iontype(?=\s*:\s*(pos|neg))", re.IGNORECASE)


def mat_as_msp(lines: Iterable[Line], log: ReadLog) -> Iterator[Line]:
    """The lines of an MSP file with an entry for each MS2 spectrum, numbered as in the original."""
    for section in sections(lines, _NAME.match, _HAS_BEGUN.match):
        header: list[Line] = []
        blocks: list[list[Line]] = []
        for number, text in section:
            text = _POLARITY.sub("IONMODE", text.strip(PADDING))
            if _TYPE.match(text):
                blocks.append([])
            (blocks[-1] if blocks else header).append((number, text))
        if len(blocks) > MAX_SPECTRA_PER_COMPOUND:
            cause = f"the compound is over the limit of {MAX_SPECTRA_PER_COMPOUND} spectra"
            log.skip(InputError(cause, line=section[0][0]))
            continue
        for block in _wanted(header, blocks, log) or [[]]:
            yield from header + block
            yield section[-1][0], ""


def _wanted(header: list[Line], blocks: list[list[Line]], log: ReadLog) -> list[list[Line]]:
    """A compound's blocks without its isotope pattern. MS1 with no precursor is an EI spectrum."""
    ms1 = [block for block in blocks if block[0][1].upper().endswith("MS1")]
    ms2 = [block for block in blocks if block not in ms1]
    if any(map(_has_peaks, ms1)):
        if not ms2 or not (any(map(_has_peaks, ms2)) or _states_precursor(header)):
            return ms1
        log.note("passed over the MS1 isotope pattern of a compound", ms1[0][0][0])
    return ms2 or ms1


def _has_peaks(block: list[Line]) -> bool:
    return any(text[0].isdigit() for _, text in block)


def _states_precursor(header: list[Line]) -> bool:
    fields = (text.partition(":") for _, text in header)
    return any(
        canonical_key(label[:100]) == "precursor_mz" and (parse_number(value) or 0) > 0
        for label, _, value in fields
    )
