"""Finding one spectrum in a file, and suggesting those that fit a compound."""

import re
from collections.abc import Iterable
from heapq import nlargest

from massfed.chemistry.adduct import COMMON_ADDUCTS, adduct_stages, parse_adduct
from massfed.chemistry.formula import Formula
from massfed.chemistry.inchikey import first_block
from massfed.editor.compound import derive_compound
from massfed.editor.details import Details
from massfed.errors import InputError
from massfed.numbers import parse_number
from massfed.spectrum import Spectrum
from massfed.text import shorten

_PRECURSOR_WINDOW = 0.02
_OTHER_ION = 0.5
"""Further apart than this, two precursors are different ions on any instrument."""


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


def mislabelling(spectrum: Spectrum, typed: Details) -> str | None:
    """Why a spectrum, by its file's own words, is not of the compound or ion that was typed.

    The validator cannot tell, as the typed values replace the file's in the record.
    """
    precursor, typed_precursor = spectrum.precursor_mz, parse_number(typed.precursor_mz)
    compound = derive_compound(typed.structure, typed.formula, {})
    # The precursor of a later stage is a fragment.
    if precursor and compound.formula and (spectrum.ms_level or 2) == 2:
        names = [typed.adduct, spectrum.metadata.get("adduct", "")]
        for mode, common in COMMON_ADDUCTS.items():
            names += common if spectrum.ion_mode in (None, mode) else ()
        adducts = (each for name in names for stage in adduct_stages(name) for each in stage)
        ions = filter(None, (adduct.ion(compound.formula) for adduct in adducts))
        if all(abs(ion.mz - precursor) > _OTHER_ION for ion in ions):
            return (
                f"this spectrum's precursor, m/z {precursor:.4f}, is no common or stated ion of "
                f"{compound.stated_formula}"
            )
    if precursor and typed_precursor and abs(precursor - typed_precursor) > _OTHER_ION:
        return f"this spectrum's precursor is m/z {precursor:.4f}, not {typed.precursor_mz}"
    stated = compound.inchikey and derive_compound("", "", spectrum.metadata).inchikey
    if len(stated) == 27 and first_block(stated) != first_block(compound.inchikey):
        return f"the file says that this spectrum is of another structure, {stated}"
    return None
