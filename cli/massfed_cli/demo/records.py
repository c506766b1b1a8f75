"""The demo's records: real compounds with computed fragment masses and made-up intensities."""

import math
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

import msgspec
import numpy as np

from massfed.chemistry.adduct import parse_adduct
from massfed.chemistry.formula import Formula, parse_formula
from massfed.chemistry.structure import read_structure
from massfed.records.libraries import DEMO_PREFIX
from massfed.records.writer import format_record
from massfed.spectrum import BASE_PEAK

_ENERGY_WIDTH = 13.0


class Compound(msgspec.Struct):
    """A compound of the demo. `ions` lists each fragment's formula, best energy and height."""

    name: str
    smiles: str
    ions: str
    adduct: str = "[M+H]+"

    @property
    def precursor(self) -> Formula:
        ion = parse_adduct(self.adduct).ion(read_structure(self.smiles).formula)
        if ion is None:
            raise ValueError(f"{self.name} cannot form {self.adduct}")
        return ion

    def peaks(self, energy: int) -> list[tuple[Formula, float]]:
        """The ions and made-up intensities at one collision energy, by ascending m/z."""
        precursor = self.precursor
        peaks = [(precursor, 120 * math.exp(-((energy / 20) ** 2)))]
        for ion in self.ions.split(", "):
            formula, best_energy, height = ion.split()
            fading = math.exp(-(((energy - float(best_energy)) / _ENERGY_WIDTH) ** 2) / 2)
            fragment = parse_formula(formula).with_charge(precursor.charge)
            peaks.append((fragment, float(height) * fading))
        base_peak = max(height for _, height in peaks)
        scaled = [(ion, round(height / base_peak * BASE_PEAK, 1)) for ion, height in peaks]
        return sorted((peak for peak in scaled if peak[1] >= 5), key=lambda peak: peak[0].mz)


class _Library(msgspec.Struct):
    """A library in records.toml, with one record for each compound and collision energy."""

    compound_class: str
    instrument_type: str
    energies: list[int]
    compounds: list[Compound]


def write_demo(folder: Path) -> Path:
    """Write the records that are missing or outdated, one subfolder a library."""
    for library, accession, text in demo_records():
        path = folder / library / f"{accession}.txt"
        if not path.exists() or path.read_bytes() != text.encode():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode())
    return folder


def _libraries() -> dict[str, _Library]:
    text = files(__package__).joinpath("records.toml").read_text(encoding="utf-8")
    return msgspec.toml.decode(text, type=dict[str, _Library])


def demo_compounds() -> dict[str, Compound]:
    """The compounds that the demo's libraries hold, by name."""
    return {each.name: each for library in _libraries().values() for each in library.compounds}


def demo_records() -> Iterator[tuple[str, str, str]]:
    """`(library, accession, text)` of each record."""
    for topic, library in _libraries().items():
        name = DEMO_PREFIX + topic
        for number, compound in enumerate(library.compounds, 1):
            for energy in library.energies:
                accession = f"MSBNK-{name}-I{topic[0]}{number:04d}{energy:02d}"
                yield name, accession, _record(accession, library, compound, energy)


def _record(accession: str, library: _Library, compound: Compound, energy: int) -> str:
    structure, adduct = read_structure(compound.smiles), parse_adduct(compound.adduct)
    peaks = [(round(ion.mz, 4), height, ion) for ion, height in compound.peaks(energy)]
    mz, intensity = np.array([peak[:2] for peak in peaks]).T
    title = f"{compound.name}; {library.instrument_type}; MS2; CE: {energy} eV; {compound.adduct}"
    lines = [
        f"ACCESSION: {accession}",
        f"RECORD_TITLE: {title}; illustrative, not measured",
        "DATE: 2026.12.18",
        "AUTHORS: The massfed demo (illustrative, not measured)",
        "LICENSE: CC0",
        "COMMENT: This spectrum is illustrative, not measured. Its m/z values are computed from "
        "ion formulas and its intensities are made up. Do not use it to identify anything.",
        f"CH$NAME: {compound.name}",
        f"CH$COMPOUND_CLASS: {library.compound_class}",
        f"CH$FORMULA: {structure.formula.hill}",
        f"CH$EXACT_MASS: {structure.exact_mass:.5f}",
        f"CH$SMILES: {structure.smiles}",
        f"CH$IUPAC: {structure.inchi}",
        f"CH$LINK: INCHIKEY {structure.inchikey}",
        "AC$INSTRUMENT: None (illustrative, not measured)",
        f"AC$INSTRUMENT_TYPE: {library.instrument_type}",
        "AC$MASS_SPECTROMETRY: MS_TYPE MS2",
        f"AC$MASS_SPECTROMETRY: ION_MODE {adduct.ion_mode.upper()}",
        f"AC$MASS_SPECTROMETRY: COLLISION_ENERGY {energy} eV",
        f"MS$FOCUSED_ION: PRECURSOR_M/Z {compound.precursor.mz:.4f}",
        f"MS$FOCUSED_ION: PRECURSOR_TYPE {compound.adduct}",
    ]
    annotation = ["m/z formula", *(f"{mz} {ion.ion_text}" for mz, _, ion in peaks)]
    return format_record(lines, mz, intensity, annotation=annotation, format_value=str)
