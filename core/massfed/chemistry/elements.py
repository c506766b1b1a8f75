"""Masses of atoms. An atom is named by its element (`C`) or its isotope (`13C`, `2H`)."""

from functools import cache
from typing import Any

ELECTRON_MASS = 0.000548579909

# Monoisotopic and average masses of what nearly every formula is made of, which spares a
# search the time that RDKit takes to load.
_COMMON = {
    "H": (1.007825032, 1.008),
    "C": (12.0, 12.011),
    "N": (14.003074004, 14.007),
    "O": (15.99491462, 15.999),
    "F": (18.998403163, 18.998),
    "Na": (22.989769282, 22.99),
    "Si": (27.976926535, 28.086),
    "P": (30.973761998, 30.974),
    "S": (31.972071174, 32.067),
    "Cl": (34.968852682, 35.453),
    "K": (38.963706486, 39.098),
    "Br": (78.9183376, 79.904),
    "I": (126.9044719, 126.904),
}


def element_of(atom: str) -> str:
    """The element of an atom, without any mass number: `C` for `13C`."""
    return atom.lstrip("0123456789")


def mass_number(atom: str) -> int:
    """The mass number of an isotope: 13 for `13C`, and 0 for an atom without a label."""
    return int(atom.removesuffix(element_of(atom)) or 0)


def atom_masses(atom: str) -> tuple[float, float] | None:
    """The monoisotopic and the average mass. None for an unknown element or isotope."""
    if known := _COMMON.get(atom):
        return known
    table, symbols = _periodic_table()
    element = element_of(atom)
    if element not in symbols:
        return None
    if element == atom:
        return table.GetMostCommonIsotopeMass(atom), table.GetAtomicWeight(atom)
    mass = table.GetMassForIsotope(element, mass_number(atom))
    return (mass, mass) if mass else None


def atom_mass(atom: str) -> float:
    """The monoisotopic mass. Raises KeyError for an unknown atom."""
    if (masses := atom_masses(atom)) is None:
        raise KeyError(atom)
    return masses[0]


@cache
def _periodic_table() -> tuple[Any, frozenset[str]]:
    """RDKit's periodic table, and the symbols of elements 1 to 112."""
    from rdkit import Chem

    table = Chem.GetPeriodicTable()
    return table, frozenset(table.GetElementSymbol(number) for number in range(1, 113))
