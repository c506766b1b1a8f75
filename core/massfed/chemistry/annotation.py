"""Which ion a record shows, what that ion can break into, and the formulas of its peaks."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from massfed.chemistry.adduct import COMMON_ADDUCTS, adduct_stages, parse_adduct
from massfed.chemistry.formula import Formula
from massfed.chemistry.subformulas import best_subformulas, is_plausible_fragment
from massfed.spectrum import IonMode

DEFAULT_PPM = 50.0
UNIT_RESOLUTION = 0.6
"""In Da: how far a precursor that a quadrupole selected may be stated from its ion's m/z."""

_RADICAL_SOURCES = frozenset({"EI", "FI", "FD"})


class PeakFormula(NamedTuple):
    """A formula for one peak."""

    formula: Formula
    """Charged, so `formula.mz` allows for the electron and `formula.ion_text` reads `C6H8N3O+`."""
    error_ppm: float
    """The measured m/z minus the calculated one."""
    candidates: int
    """How many plausible subformulas lie within the tolerance, this one included."""


def gives_radicals(instrument_type: str | None) -> bool:
    """Whether the ion source is one, such as EI, whose usual ion is `[M]+*`."""
    return not _RADICAL_SOURCES.isdisjoint((instrument_type or "").upper().split("-"))


def precursor_ion(
    compound: Formula,
    adduct: str | None,
    ion_mode: IonMode | None,
    precursor_mz: float | None = None,
    radical: bool = False,
) -> Formula | None:
    """The formula of the ion that a compound gave, or None if its polarity is unknown.

    Records misstate adducts more often than precursors. So of the stated adduct, the source's usual
    one and the other common ones, this takes the first that fits `precursor_mz`, and the first of
    all if none does. `radical` is for sources such as EI that give `[M]+*`.
    """
    stages = adduct_stages(adduct)
    stated = stages[-1] if stages else ()
    mode = ion_mode or (stated[0].ion_mode if stated else None)
    if mode is None:
        return None
    sign = 1 if mode == "positive" else -1
    ions = [each.ion(compound) for each in stated if each.ion_mode == mode]
    if compound.charge * sign > 0:
        # `[M+H]+` beside a cation is a habit of software; the ion is the cation itself.
        ions.insert(0 if adduct == COMMON_ADDUCTS[mode][0] else len(ions), compound)
    if radical:
        ions.append(compound.with_charge(sign))
    first = next(filter(None, ions), None)
    if first and (precursor_mz is None or abs(first.mz - precursor_mz) <= UNIT_RESOLUTION):
        return first
    ions += [parse_adduct(name).ion(compound) for name in COMMON_ADDUCTS[mode]]
    possible = [ion for ion in ions if ion]
    fitting = [i for i in possible if precursor_mz and abs(i.mz - precursor_mz) <= UNIT_RESOLUTION]
    return next(iter(fitting or possible), None)


def can_yield(ion: Formula, fragment: Formula) -> bool:
    """Whether `fragment` can come from `ion`. One without a charge takes the ion's polarity."""
    return (
        fragment.charge * ion.charge >= 0
        and abs(fragment.charge) <= abs(ion.charge)
        and ion.contains(fragment)
        and is_plausible_fragment(ion, fragment)
    )


def can_lose(ion: Formula, loss: Formula) -> bool:
    """Whether `ion` can lose these atoms as a neutral and leave a plausible fragment."""
    rest = ion.minus(loss.with_charge(0))
    return rest is not None and bool(rest.atoms) and is_plausible_fragment(ion, rest)


def fragment_mz(ion: Formula, fragment: Formula) -> float:
    """The m/z of a fragment of `ion`. One without a charge takes one of the ion's polarity."""
    return fragment.with_charge(fragment.charge or (1 if ion.charge > 0 else -1)).mz


def annotate_peaks(
    ion: Formula, mz: ArrayLike, ppm: float = DEFAULT_PPM
) -> list[PeakFormula | None]:
    """For each m/z, the likeliest subformula of `ion` within `ppm`, or None.

    Fragments are taken as singly charged. Work is bounded: peaks of an ion that is too large to
    enumerate (a protein, not a lipid) get None.

    >>> from massfed.chemistry.formula import parse_formula
    >>> annotate_peaks(parse_formula("C8H11N4O2+"), [138.0662])[0].formula.ion_text
    'C6H8N3O+'
    """
    return [found and PeakFormula(*found) for found in best_subformulas(ion, mz, ppm)]
