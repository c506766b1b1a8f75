"""Finding one spectrum in a file, and suggesting those that fit a compound."""

import re
from collections.abc import Iterable
from heapq import nlargest

from massfed.chemistry.adduct import COMMON_ADDUCTS, parse_adduct
from massfed.chemistry.formula import Formula
from massfed.errors import InputError
from massfed.spectrum import Spectrum
from massfed.text import shorten

_PRECURSOR_WINDOW = 0.02


def find_scan(spectra: Iterable[Spectrum], wanted: str) -> Spectrum:
    """The one spectrum with this id, `index=N`, scan number or name. Raises InputError."""
    wanted = wanted.strip()
    found, example = [], ""
    for spectrum in spectra:
        example = example or spectrum.id or ""
        number = re.search(r"\bscan=(\d+)", spectrum.id or "")
        labels = (spectrum.id, spectrum.name, spectrum.metadata.get("scans"))
        if wanted in (
            *labels,
            f"index={spectrum.index}",
            number and number[0],
            number and number[1],
        ):
            found.append(spectrum)
            if len(found) > 1:
                choices = " or ".join(f"index={each.index}" for each in found)
                raise InputError(f"several spectra are '{shorten(wanted)}'; choose {choices}")
    if not found:
        cause = f"no spectrum is '{shorten(wanted)}'; the first is '{shorten(example, 100)}'"
        raise InputError(cause)
    return found[0]


def likely_scans(
    spectra: Iterable[Spectrum], compound: Formula, most: int = 10
) -> list[tuple[Spectrum, str]]:
    """The most intense spectra whose precursor is a common ion of a compound, with the adduct."""
    ions = [
        (mode, name, ion.mz)
        for mode, names in COMMON_ADDUCTS.items()
        for name in names
        if (ion := parse_adduct(name).ion(compound))
    ]
    fitting = (
        (spectrum, name)
        for spectrum in spectra
        for mode, name, mz in ions
        if spectrum.ion_mode in (None, mode)
        and abs((spectrum.precursor_mz or 0) - mz) <= _PRECURSOR_WINDOW
    )
    return nlargest(most, fitting, key=lambda pair: pair[0].intensity.sum())
