"""Adducts such as `[M+H]+`: how a compound became an ion, and that ion's formula and m/z."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from massfed.chemistry.elements import ELECTRON_MASS, atom_mass
from massfed.chemistry.formula import TYPOGRAPHY, Formula, formula_or_none
from massfed.errors import InputError
from massfed.spectrum import IonMode
from massfed.text import shorten

MAX_ADDUCT_LENGTH = 200

COMMON_ADDUCTS: dict[IonMode, tuple[str, ...]] = {
    "positive": (
        *("[M+H]+", "[M+Na]+", "[M+NH4]+", "[M+K]+", "[M]+", "[M+H-H2O]+", "[M+H-2H2O]+"),
        *("[M+H-NH3]+", "[M+2H]2+", "[2M+H]+", "[2M+Na]+"),
    ),
    "negative": (
        *("[M-H]-", "[M+HCOO]-", "[M+CH3COO]-", "[M+Cl]-", "[M]-", "[M-H-H2O]-", "[M-H-CO2]-"),
        *("[M-2H]2-", "[M-2H]-", "[2M-H]-"),
    ),
}
"""The usual adducts of each polarity, most frequent first."""

_ABBREVIATIONS = {
    "ACN": "C2H3N",
    "MECN": "C2H3N",
    "AC": "C2H3O2",
    "OAC": "C2H3O2",
    "HAC": "C2H4O2",
    "HOAC": "C2H4O2",
    "ACOH": "C2H4O2",
    "FA": "CH2O2",
    "TFA": "C2HF3O2",
    "MEOH": "CH4O",
    "ISOPROP": "C3H8O",
    "DMSO": "C2H6OS",
    "NA": "Na",
    "CL": "Cl",
}
_BRACKETED = re.compile(r"\[(.+)\][*.]?(?:([1-9]\d?)([+-])|([+-])([1-9]\d?)|(\++|-+))?[*.]?")
_BARE = re.compile(r"(.*?[^+-])(\++|-+)?[*.]?")
_MOLECULE = re.compile(r"([1-9]\d?)?M(?![a-z])")
_TERM = re.compile(r"([+-])([1-9]\d?)?([A-Za-z\[][^+-]*)")
_CHARGE_CARRIERS = {"H": 1, "Li": 1, "Na": 1, "K": 1, "H4N": 1}
_CHARGE_CARRIERS |= dict.fromkeys(("Cl", "Br", "CHO2", "C2H3O2"), -1)


@dataclass(frozen=True)
class Adduct:
    """A parsed adduct: the number of molecules, the atoms gained and lost, and the charge."""

    molecules: int
    change: tuple[tuple[str, int], ...]
    """`(atom, count)`; a lost atom has a negative count. `[M+FA-H]-` equals `[M+HCOO]-`."""
    charge: int

    @property
    def ion_mode(self) -> IonMode:
        return "positive" if self.charge > 0 else "negative"

    def ion(self, compound: Formula) -> Formula | None:
        """The ion's formula, or None if the compound lacks the atoms that it would lose.

        M stands for the compound's atoms, so a cation's own ion is `[M]+`.
        """
        counts = Counter({atom: count * self.molecules for atom, count in compound.atoms})
        counts.update(dict(self.change))
        if min(counts.values()) < 0 or not counts.total():
            return None
        return Formula.of(counts, self.charge)

    def mz(self, mass: float) -> float:
        """The ion's m/z, given the monoisotopic mass of a neutral compound."""
        return (mass * self.molecules + self._shift) / abs(self.charge)

    def neutral_mass(self, mz: float) -> float:
        """The compound's neutral mass, given the ion's m/z: the inverse of `mz`."""
        return (mz * abs(self.charge) - self._shift) / self.molecules

    @property
    def _shift(self) -> float:
        """The mass that the adduct adds to its molecules, electrons included."""
        return sum(atom_mass(atom) * n for atom, n in self.change) - self.charge * ELECTRON_MASS


def parse_adduct(text: str, field: str | None = "adduct") -> Adduct:
    """Read one adduct. Raises InputError.

    Besides MassBank's spellings it takes those of other libraries: `M+H`, `[M+FA-H]-`,
    `[M+H]1+`. Without a sign, the charge is that of the protons, metals or anions named.
    """
    return _read(text, field)[0]


def standard_spelling(text: str) -> str:
    """The adduct in MassBank's grammar: `M+FA-H` gives `[M+CH2O2-H]-`. Raises InputError."""
    return _read(text, "adduct")[1]


def adduct_stages(text: str | None) -> tuple[tuple[Adduct, ...], ...]:
    """Parse a record's `PRECURSOR_TYPE` into the adducts of each MSn stage.

    One item for each stage of `[M+CH3COO]-/[M-CH3]-`, each with the alternatives of
    `[M+H]+,[M-H2O+H]+`. Empty if any of it is unreadable. Cached, and never raises.
    """
    return _stages(text) if text and len(text) <= MAX_ADDUCT_LENGTH else ()


def adduct_or_none(text: str | None) -> Adduct | None:
    """The adduct that a record's spectrum comes from: the first one of the last MSn stage.

    None if the text is unreadable. Never raises.
    """
    stages = adduct_stages(text)
    return stages[-1][0] if stages else None


@lru_cache(maxsize=1024)
def _stages(text: str) -> tuple[tuple[Adduct, ...], ...]:
    try:
        return tuple(tuple(map(parse_adduct, stage.split(","))) for stage in text.split("/"))
    except InputError:
        return ()


def _read(text: str, field: str | None) -> tuple[Adduct, str]:
    """Parse one adduct, and return it with its standard spelling. Raises InputError."""

    def refuse(cause: str) -> InputError:
        return InputError(f"'{shorten(text)}' {cause}; write it like [M+H]+", field=field)

    if len(text) > MAX_ADDUCT_LENGTH:
        raise refuse("is too long for an adduct")
    compact = "".join(text.translate(TYPOGRAPHY).split())
    if found := _BRACKETED.fullmatch(compact):
        signs, size = found[3] or found[4] or found[6], found[2] or found[5]
    elif found := _BARE.fullmatch(compact):
        signs, size = found[2], None
    else:
        raise refuse("is not an adduct")
    # Round brackets only group terms, and the format's own `[M+HCOO-]-` signs its anion.
    body = _ungrouped(found[1]).rstrip("+-")
    if not (molecule := _MOLECULE.match(body)):
        raise refuse("does not start with M")

    change: Counter[str] = Counter()
    carried, spelling, at = 0, molecule[0], molecule.end()
    while at < len(body):
        term = _TERM.match(body, at)
        name = _ABBREVIATIONS.get(term[3].upper(), term[3]) if term else ""
        if not (term and (group := formula_or_none(name))):
            raise refuse(f"has no formula at '{shorten(body[at:], 20)}'")
        times = int(term[1] + (term[2] or "1"))
        change.update({atom: count * times for atom, count in group.atoms})
        carried += _CHARGE_CARRIERS.get(group.hill, 0) * times
        spelling, at = spelling + term[1] + (term[2] or "") + name, term.end()

    charge = int(signs[0] + (size or str(len(signs)))) if signs else carried
    if not charge:
        raise refuse("has no charge")
    atoms = tuple(sorted((atom, count) for atom, count in change.items() if count))
    ending = f"{abs(charge) if abs(charge) > 1 else ''}{'+' if charge > 0 else '-'}"
    radical = "*" if compact[-1] in "*." else ""
    return Adduct(int(molecule[1] or 1), atoms, charge), f"[{spelling}]{ending}{radical}"


def _ungrouped(body: str) -> str:
    """Remove round brackets that only group terms: `(M+H)-(H2O)` gives `M+H-H2O`."""
    body = re.sub(r"^\((\d*M[^()]*)\)(?=[+-]|$)", r"\1", body)
    return re.sub(r"([+-]\d*)\(([^()+-]+)\)(?=[+-]|$)", r"\1\2", body)
