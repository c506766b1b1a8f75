"""SIRIUS `.ms` files: `>key value` lines for each compound, then its MS1 and MS2 spectra."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from massfed.errors import InputError
from massfed.formats.fields import Header, canonical_key
from massfed.formats.peak_cells import PeakCells, check_third_cell, is_mistyped_peak, not_a_peak
from massfed.formats.read_log import ReadLog
from massfed.formats.sections import Line, sections
from massfed.numbers import parse_number
from massfed.spectrum import Spectrum
from massfed.text import PADDING, shorten

MAX_SPECTRA_PER_COMPOUND = 10_000

_COMPOUND = re.compile(r">\s*compound\b", re.IGNORECASE)
_KEYED = re.compile(r"(>|##?)\s*([^\s:=]*)[\s:=]*(.*)")
_LEVELS = {
    **dict.fromkeys(("ms1", "ms1peaks", "ms1merged"), 1),
    **dict.fromkeys(("ms2", "ms2peaks", "ms2merged", "collision", "energy"), 2),
}
_LABELS = {
    "compound": "name",
    "parentmass": "precursor_mz",
    "ionization": "adduct",
    "instrumentation": "instrument",
    "retention": "retention_time",
}
# Collections of training spectra state these in comments.
_IN_COMMENTS = ("smiles", "inchi", "inchikey", "instrument", "accession")


@dataclass
class _Block:
    """One spectrum of a compound while it is being read."""

    level: int
    header: Header
    peaks: PeakCells = field(default_factory=PeakCells)


def read_sirius(lines: Iterable[Line], log: ReadLog) -> Iterator[Spectrum]:
    """Stream each compound's MS2 spectra or, if it has none, its MS1 spectra."""
    for section in sections(lines, _COMPOUND.match, _COMPOUND.match):
        with log.skipping(section[0][0]):
            yield from _spectra(section, log)


def _spectra(section: list[Line], log: ReadLog) -> list[Spectrum]:
    compound, blocks = _parse(section)
    if not blocks:
        cause = "the compound has neither >ms1 nor >ms2: is the file cut short?"
        raise InputError(cause, line=section[-1][0])
    level = max(block.level for block in blocks)
    if level == 2 and "precursor_mz" not in compound.values:
        log.note("the compound has no >parentmass, so it has no precursor", section[0][0])
    if any(block.level < level and block.peaks for block in blocks):
        log.note("passed over the MS1 isotope pattern of a compound", section[0][0])
    return [
        block.header.spectrum(*block.peaks.parse(), compound.values.get("feature_id"))
        for block in blocks
        if block.level == level
    ]


def _parse(section: list[Line]) -> tuple[Header, list[_Block]]:
    """A compound's own fields, and its spectra."""
    compound = Header()
    blocks: list[_Block] = []
    interrupted_by = None
    for number, text in section:
        text = text.strip(PADDING)
        if not (keyed := _KEYED.match(text)) or (text[0] == "#" and is_mistyped_peak(text)):
            if not blocks or interrupted_by:
                above = f"'{shorten(interrupted_by)}'" if interrupted_by else "the fields"
                cause = f"'{shorten(text)}' follows {above}, but peaks need >ms1 or >ms2 above them"
                raise InputError(cause, line=number)
            _add_peak(blocks[-1].peaks, text, number)
            continue
        mark, key, value = keyed[1], keyed[2].lower(), keyed[3]
        if mark == ">" and key in _LEVELS:
            _start_block(blocks, compound, key, value, number)
            interrupted_by = None
        elif mark == ">":
            _add_field(compound, key, value, number)
            interrupted_by = text if blocks and blocks[-1].peaks else None
        elif mark == "##":
            (blocks[-1].header if blocks else compound).add(key or "comment", value, number)
        elif canonical_key(_LABELS.get(key, key)[:100]) in _IN_COMMENTS:
            _add_field(compound, key, value, number)
        else:
            compound.add("comment", text[1:], number)
    return compound, blocks


def _start_block(blocks: list[_Block], compound: Header, key: str, value: str, line: int) -> None:
    """Start a spectrum, unless this line only describes one that has no peaks yet."""
    level = _LEVELS[key]
    if not blocks or blocks[-1].peaks or blocks[-1].level != level:
        if len(blocks) >= MAX_SPECTRA_PER_COMPOUND:
            cause = f"the compound is over the limit of {MAX_SPECTRA_PER_COMPOUND:,} spectra"
            raise InputError(cause, line=line)
        blocks.append(_Block(level, Header(compound)))
        blocks[-1].header.add("ms_level", str(level), line)
    if key in ("collision", "energy"):
        blocks[-1].header.values.pop("collision_energy", None)
        blocks[-1].header.add("collision_energy", value, line)


def _add_field(header: Header, key: str, value: str, line: int) -> None:
    """Add a field, allowing for SIRIUS's times in seconds and its signed charges."""
    label = _LABELS.get(key, key)
    match canonical_key(label[:100]):
        case "adduct":
            value = value.replace(" ", "")
            if unknown := re.fullmatch(r"\[M[+-]\?\]([+-])", value):
                label, value = "ion_mode", unknown[1]
        case "precursor_mz":
            value = re.sub(r"(?i)(?<=\d)(da|m/z)$", "", value)
        case "retention_time" if parse_number(value) is not None:
            value += " s"
        case "charge" if value.isdecimal() and value != "0":
            value += "+"
    header.add(label, value, line)


def _add_peak(peaks: PeakCells, text: str, line: int) -> None:
    """Add the peak on one line. An annotation after it is ignored."""
    cells = text.replace(";", " ").split(maxsplit=3)
    if len(cells) == 1 and "." in text:
        cells = text.split(",")
    if len(cells) < 2:
        raise not_a_peak(text, line)
    if len(cells) > 2 and "\t" not in text:
        check_third_cell(cells, line)
    peaks.add(cells[0].rstrip(","), cells[1], line)
