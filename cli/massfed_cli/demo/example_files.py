"""The files that the tutorial and the guides work on, in the layouts that labs have them in."""

from collections.abc import Iterable, Iterator
from random import Random

from massfed.spectrum import Spectrum
from massfed_cli.demo.mzml import mzml_text
from massfed_cli.demo.samples import ENERGY, Feature, features, run

_REMARK = "Illustrative; not measured"
_SAMPLES = {f"{drink}_{n}.mzML": drink for drink in ("coffee", "tea") for n in (1, 2, 3)}
CONTENTS = {
    "features.csv": "a feature table of three coffees and three teas, in MZmine's layout",
    "features.mgf": "the MS2 spectra of those features",
    "groups.csv": "which sample is coffee, and which is tea",
    "in-house.msp": "a lab's own library of four standards",
    "run.mzML": "a run of one tea",
    "compounds.csv": "a list of compounds to make records of",
    "caffeine.txt": "one spectrum, as a peak list",
}


def example_files() -> dict[str, str]:
    """The text of each file by its name. It is the same every time."""
    found, random = features(), Random(2010)
    standards = [each for each in found if each.is_standard]
    lines: dict[str, Iterable[str]] = {
        "README.txt": _readme(),
        "features.csv": _feature_table(found, random),
        "features.mgf": _feature_spectra(found, random),
        "groups.csv": ["filename,group", *map(",".join, _SAMPLES.items())],
        "in-house.msp": _library(standards, random),
        "run.mzML": mzml_text(run(found, "tea", random), _REMARK).splitlines(),
        "compounds.csv": _compound_list(standards[1:3]),
        "caffeine.txt": ["110.0713 40", "138.0662 100", "195.0877 60"],
    }
    return {name: "".join(f"{line}\n" for line in text) for name, text in lines.items()}


def _readme() -> Iterator[str]:
    yield "These files are illustrative, not measured. Their m/z are computed from ion formulas,"
    yield "and their intensities and times are made up. Do not use them to identify anything."
    yield ""
    yield from (f"{name:15}{content}" for name, content in CONTENTS.items())


def _feature_table(found: list[Feature], random: Random) -> Iterator[str]:
    areas = ",".join(f"{name} Peak area" for name in _SAMPLES)
    yield f"row ID,row m/z,row retention time,row comment,{areas}"
    for number, feature in enumerate(found, 1):
        areas = ",".join(f"{feature.area(drink, random):.0f}" for drink in _SAMPLES.values())
        yield f"{number},{feature.mz:.4f},{feature.seconds / 60:.2f},{_REMARK},{areas}"


def _feature_spectra(found: list[Feature], random: Random) -> Iterator[str]:
    for number, feature in enumerate(found, 1):
        if feature.is_fragmented:
            spectrum = feature.spectrum(max(feature.heights.values()) / 5, random)
            yield from ("BEGIN IONS", f"FEATURE_ID={number}", f"SCANS={number}")
            yield f"PEPMASS={spectrum.precursor_mz}"
            yield f"RTINSECONDS={feature.seconds}"
            yield from ("CHARGE=1+", "MSLEVEL=2", f"COMMENT={_REMARK}")
            yield from _peak_lines(spectrum)
            yield from ("END IONS", "")


def _library(standards: list[Feature], random: Random) -> Iterator[str]:
    for number, feature in enumerate(standards, 1):
        spectrum = feature.spectrum(1000, random)
        yield f"NAME: {feature.compound.name}"
        yield f"DB#: STD{number:03d}"
        yield f"SMILES: {feature.compound.smiles}"
        yield f"PRECURSORMZ: {feature.mz:.4f}"
        yield f"PRECURSORTYPE: {feature.compound.adduct}"
        yield f"RETENTIONTIME: {feature.seconds / 60:.2f}"
        yield from ("INSTRUMENTTYPE: LC-ESI-QTOF", f"COLLISIONENERGY: {ENERGY} eV")
        yield from (f"COMMENT: {_REMARK}", f"Num Peaks: {len(spectrum.mz)}")
        yield from _peak_lines(spectrum)
        yield ""


def _compound_list(standards: list[Feature]) -> Iterator[str]:
    yield "Name,SMILES,RT (min)"
    for feature in standards:
        yield f"{feature.compound.name},{feature.compound.smiles},{feature.seconds / 60:.2f}"


def _peak_lines(spectrum: Spectrum) -> Iterator[str]:
    return (f"{mz:.4f} {intensity:.0f}" for mz, intensity in spectrum.peaks)
