"""Spectra written in the text form of mzSpecLib 1.0. An unknown field is left out."""

import re
from collections.abc import Iterator
from typing import TextIO

from massfed.numbers import format_exactly
from massfed.spectrum import Spectrum
from massfed.text import LINE_BREAKS_AND_CONTROLS

_POLARITIES = {"positive": "MS:1000130|positive scan", "negative": "MS:1000129|negative scan"}
_OF_ANALYTE = {
    "formula": "MS:1000866|molecular formula",
    "smiles": "MS:1000868|SMILES string",
    "inchi": "MS:1003403|InChI",
    "inchikey": "MS:1002894|InChIKey",
    "adduct": "MS:1002813|adduct ion formula",
}
_WITHOUT_TERM = (
    *("accession", "library", "library_version", "license", "authors", "copyright", "publication"),
    *("instrument_type", "instrument", "fragmentation_mode", "derivative", "retention_index"),
)
_ELECTRONVOLTS = re.compile(r"(\d+(?:\.\d+)?) ?eV")

_Attribute = tuple[str, object]


def write_library_header(out: TextIO, name: str) -> None:
    out.write(
        f"<mzSpecLib>\nMS:1003186|library format version=1.0\nMS:1003188|library name={name}\n"
    )


def write_library_entry(out: TextIO, key: int, spectrum: Spectrum, is_merged: bool = False) -> None:
    """Write one entry. `key` counts the entries of the file from 1."""
    analyte: list[_Attribute] = [
        (term, spectrum.metadata.get(name)) for name, term in _OF_ANALYTE.items()
    ]
    sign = -1 if spectrum.ion_mode == "negative" else 1
    analyte.append(("MS:1000041|charge state", spectrum.charge and sign * spectrum.charge))
    peaks = (f"{format_exactly(mz)}\t{format_exactly(height)}\n" for mz, height in spectrum.peaks)
    own = _lines(list(_attributes(spectrum, is_merged)))
    out.write(f"<Spectrum={key}>\n{own}<Analyte=1>\n{_lines(analyte)}<Peaks>\n{''.join(peaks)}\n")


def _attributes(spectrum: Spectrum, is_merged: bool) -> Iterator[_Attribute]:
    fields = spectrum.metadata
    yield "MS:1003061|library spectrum name", spectrum.name
    yield "MS:1003208|experimental precursor monoisotopic m/z", spectrum.precursor_mz
    yield "MS:1000511|ms level", spectrum.ms_level
    yield "MS:1000465|scan polarity", _POLARITIES.get(spectrum.ion_mode or "")
    kind = "MS:1003067|consensus spectrum" if is_merged else "MS:1003066|singleton spectrum"
    yield "MS:1003065|spectrum aggregation type", kind
    yield "MS:1003059|number of peaks", len(spectrum.mz)
    groups = []
    others = [(name, fields[name]) for name in _WITHOUT_TERM if fields.get(name)]
    if volts := _ELECTRONVOLTS.fullmatch(energy := fields.get("collision_energy", "")):
        groups.append(
            _with_unit("MS:1000045|collision energy", volts[1], "UO:0000266|electronvolt")
        )
    elif energy:
        others.append(("collision_energy", energy))
    if spectrum.retention_time is not None:
        groups.append(
            _with_unit("MS:1000894|retention time", spectrum.retention_time, "UO:0000010|second")
        )
    for name, value in others:
        groups.append(
            [("MS:1003275|other attribute name", name), ("MS:1003276|other attribute value", value)]
        )
    for number, group in enumerate(groups, 1):
        yield from ((f"[{number}]{term}", value) for term, value in group)


def _with_unit(term: str, value: object, unit: str) -> list[_Attribute]:
    return [(term, value), ("UO:0000000|unit", unit)]


def _lines(attributes: list[_Attribute]) -> str:
    stated = ((term, str(value)) for term, value in attributes if value is not None)
    return "".join(f"{term}={LINE_BREAKS_AND_CONTROLS.sub(' ', value)}\n" for term, value in stated)
