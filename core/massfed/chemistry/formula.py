"""Molecular formulas: reading them as people write them, and their masses."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

from massfed.chemistry.elements import (
    ELECTRON_MASS,
    atom_mass,
    atom_masses,
    element_of,
    mass_number,
)
from massfed.errors import InputError
from massfed.text import shorten

MAX_FORMULA_LENGTH = 500
MAX_ATOMS = 100_000

TYPOGRAPHY = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁺⁻−–·•∙\t\xa0", "0123456789+---...  ")
"""Maps a word processor's subscripts, dashes and dots back to ASCII, character for character."""

_CHARGE = re.compile(r"(?:(?<=[\] ^])\^?([1-9]\d?)([+-])|([+-])([1-9]\d?)|(\++|-+))[*.]?$")
_ATOM = re.compile(r"\[(\d{1,3})([A-Z][a-z]?)\]|\((\d{1,3})([A-Z][a-z]?)\)|([A-Z][a-z]?)")
_COUNT = re.compile(r"\d*", re.ASCII)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_HYDROGEN_ISOTOPES = {"D": "2H", "T": "3H"}


@dataclass(frozen=True)
class Formula:
    """A molecular formula: counts of atoms, and a charge.

    Formulas are hashable, and equal whatever order their atoms were written in.
    """

    atoms: tuple[tuple[str, int], ...]
    """`(atom, count)` in Hill order; an atom is an element (`C`) or an isotope (`13C`, `2H`)."""
    charge: int = 0

    @classmethod
    def of(cls, counts: Mapping[str, int], charge: int = 0) -> Self:
        """Build a formula from counts of atoms in any order. Counts of zero are dropped."""
        present = [(atom, count) for atom, count in counts.items() if count]
        first = ("C", "H") if any(element_of(atom) == "C" for atom, _ in present) else ()

        def hill(item: tuple[str, int]) -> tuple[bool, str, int]:
            element = element_of(item[0])
            return element not in first, element, mass_number(item[0])

        return cls(tuple(sorted(present, key=hill)), charge)

    @cached_property
    def counts(self) -> Mapping[str, int]:
        return dict(self.atoms)

    @cached_property
    def monoisotopic_mass(self) -> float:
        """The monoisotopic mass in Da, corrected for the electrons that an ion lost or gained."""
        return sum(atom_mass(atom) * n for atom, n in self.atoms) - self.charge * ELECTRON_MASS

    @property
    def average_mass(self) -> float:
        return sum(masses[1] * n for atom, n in self.atoms if (masses := atom_masses(atom)))

    @property
    def mz(self) -> float:
        """The mass over the charge; of a neutral formula, its mass."""
        return self.monoisotopic_mass / (abs(self.charge) or 1)

    @property
    def hill(self) -> str:
        """The atoms in Hill order, without the charge: `C5H14NO`, `C5[13C]H7D5O6`."""
        return "".join(_spelling(atom) + (str(n) if n != 1 else "") for atom, n in self.atoms)

    @property
    def ion_text(self) -> str:
        """The formula as peak annotations write it: `C6H8N3O+`, `C12H14N2+2`."""
        return f"{self.hill}{self.charge:+d}" if abs(self.charge) > 1 else self.hill + self._sign

    @property
    def _sign(self) -> str:
        return "+" if self.charge > 0 else "-" if self.charge else ""

    def __str__(self) -> str:
        """The formula as `CH$FORMULA` writes it: `C8H10N4O2`, `[C5H14NO]+`, `[C12H14N2]2+`."""
        size = abs(self.charge)
        return f"[{self.hill}]{size if size > 1 else ''}{self._sign}" if size else self.hill

    def with_charge(self, charge: int) -> "Formula":
        return Formula(self.atoms, charge)

    def unlabelled(self) -> "Formula":
        """The formula without isotope labels: every isotope is counted as its element."""
        counts: Counter[str] = Counter()
        for atom, count in self.atoms:
            counts[element_of(atom)] += count
        return Formula.of(counts, self.charge)

    def contains(self, part: "Formula") -> bool:
        """Whether it has at least the atoms of `part`, whatever the charges."""
        return all(self.counts.get(atom, 0) >= count for atom, count in part.atoms)

    def minus(self, part: "Formula") -> "Formula | None":
        """What is left without the atoms and charge of `part`. None unless it contains them."""
        if not self.contains(part):
            return None
        left = {atom: count - part.counts.get(atom, 0) for atom, count in self.atoms}
        return Formula.of(left, self.charge - part.charge)


def parse_formula(text: str, field: str | None = "formula") -> Formula:
    """Read a formula. Raises InputError, naming `field` and the character at fault.

    Takes any element order, brackets (`(CH3)3N`), isotopes (`[13C]`, `D`), parts joined by dots
    (`CuSO4.5H2O`) and a closing charge (`C6H8N3O+`, `[C12H14N2]2+`, `C12H14N2+2`). Digits
    straight after an element are its count, so `NH4+` has one charge.
    """
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f"a formula may have {MAX_FORMULA_LENGTH} characters at most", field=field)
    body, charge = text.translate(TYPOGRAPHY).rstrip(), 0
    if found := _CHARGE.search(body):
        signs = found[2] or found[3] or found[5]
        charge = int(found[1] or found[4] or len(signs)) * (1 if signs[0] == "+" else -1)
        body = body[: found.start()].removesuffix("^")
    try:
        counts = _count_atoms(body)
    except _FormulaSyntaxError as fault:
        cause = f"{fault.args[0]} at character {fault.args[1] + 1} of '{shorten(text)}'"
        raise InputError(cause + _case_hint(body), field=field) from None
    if not counts.total():
        raise InputError(f"'{shorten(text)}' has no atoms; write it like C8H10N4O2", field=field)
    if counts.total() > MAX_ATOMS:
        raise InputError(f"a formula may have {MAX_ATOMS:,} atoms at most", field=field)
    return Formula.of(counts, charge)


def formula_or_none(text: str | None) -> Formula | None:
    """Parse a formula, or return None if the text is not one. Cached, and never raises."""
    return _cached_formula(text) if text and len(text) <= MAX_FORMULA_LENGTH else None


def monoisotopic_mass(text: str | None) -> float | None:
    """The monoisotopic mass of a formula, or None if it is unreadable. Cached, and never raises."""
    formula = formula_or_none(text)
    return formula.monoisotopic_mass if formula else None


@lru_cache(maxsize=32_768)
def _cached_formula(text: str) -> Formula | None:
    try:
        return parse_formula(text)
    except InputError:
        return None


class _FormulaSyntaxError(Exception):
    """A syntax error in a formula. Its arguments are the cause and the offset."""


def _count_atoms(text: str) -> Counter[str]:
    """Count the atoms of a formula that has no charge. Raises _FormulaSyntaxError."""
    total: Counter[str] = Counter()
    group: Counter[str] = Counter()
    outer: list[tuple[Counter[str], int]] = []
    times, at = _count(text, len(text) - len(text.lstrip()))
    while at < len(text):
        character = text[at]
        if found := _ATOM.match(text, at):
            atom = "".join(filter(None, found.groups())).lstrip("0")
            atom = _HYDROGEN_ISOTOPES.get(atom, atom)
            if atom_masses(atom) is None:
                kind = "element" if atom == element_of(atom) else "isotope"
                raise _FormulaSyntaxError(f"unknown {kind} '{atom}'", at)
            count, at = _count(text, found.end())
            group[atom] += count
        elif character in _CLOSING:
            outer.append((group, at))
            group, at = Counter(), at + 1
        elif outer and character == _CLOSING[text[outer[-1][1]]]:
            count, at = _count(text, at + 1)
            group = outer.pop()[0] + _times(group, count)
        elif character == "." and group and text[at + 1 :].strip():
            if outer:
                at += 1
                continue
            total += _times(group, times)
            group = Counter()
            times, at = _count(text, len(text) - len(text[at + 1 :].lstrip()))
        elif character == " ":
            at += 1
        else:
            raise _FormulaSyntaxError(f"unexpected '{shorten(character)}'", at)
    if outer:
        raise _FormulaSyntaxError(f"'{text[outer[-1][1]]}' is never closed", outer[-1][1])
    return total + _times(group, times)


def _count(text: str, at: int) -> tuple[int, int]:
    """Read the count at an offset, which is 1 if none is written, and the offset after it."""
    found = _COUNT.match(text, at)
    digits = found[0] if found else ""
    if len(digits) > 1 and digits[0] == "0":
        raise _FormulaSyntaxError("a count starts with 0 (is the letter O meant?)", at)
    return int(digits or 1), at + len(digits)


def _times(counts: Counter[str], factor: int) -> Counter[str]:
    return Counter({atom: count * factor for atom, count in counts.items()})


def _spelling(atom: str) -> str:
    """An atom as a formula writes it: `C`, `[13C]` or `D`."""
    return "D" if atom == "2H" else f"[{atom}]" if atom[0].isdigit() else atom


def _case_hint(text: str) -> str:
    """A hint to end an error message with, if the formula seems to be in the wrong letter case."""
    if text.islower() or re.search("CL|BR|NA|SI", text):
        return "; letter case matters, as in C6H5Cl"
    return ""
