"""Finding the subformulas of an ion that have a given mass.

The ion's elements are split into two groups and each group's combinations are listed once. A
peak then costs one binary search for each combination of the smaller group, so a lipid with a
million subformulas takes about a thousand steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from massfed.chemistry.elements import ELECTRON_MASS, atom_mass, element_of
from massfed.chemistry.formula import Formula
from massfed.spectrum import Floats

MAX_COMBINATIONS = 100_000
"""The most combinations of atoms in either group of elements."""
MAX_CANDIDATES = 20_000
"""The most candidates for one peak. With more, naming one of them would be a guess."""
MAX_STEPS = 20_000_000
"""The most searches and candidates for one spectrum. Peaks beyond them get no formula."""

_HALOGENS = ("F", "Cl", "Br", "I")
_VALENCES = dict.fromkeys(("H", "Li", "Na", "K", *_HALOGENS), 1)
_VALENCES |= dict.fromkeys(("B", "N", "P", "As"), 3) | dict.fromkeys(("C", "Si", "Sn"), 4)
# Rings and double bonds that a higher valence hides, as in SF5- and PF6-.
_HIDDEN_BONDS = {"S": 2, "P": 1}

Counts = NDArray[np.int64]


def is_plausible_fragment(ion: Formula, fragment: Formula) -> bool:
    """Whether the heavy atoms of `fragment` have bonds enough for its hydrogens and halogens."""
    counts = np.array([[fragment.counts.get(atom, 0) for atom in ion.counts]])
    return bool(fragment_rules(ion).allow(counts)[0])


def best_subformulas(
    ion: Formula, mz: ArrayLike, ppm: float
) -> Iterator[tuple[Formula, float, int] | None]:
    """For each m/z: the likeliest formula, its error in ppm, and the count of candidates."""
    sign = -1 if ion.charge < 0 else 1
    halves, rules, steps = _halves(ion), fragment_rules(ion), 0
    for peak in np.asarray(mz, dtype=np.float64).tolist():
        if halves is None or steps > MAX_STEPS or not peak > 0:
            yield None
            continue
        few, many = halves
        wanted = peak + sign * ELECTRON_MASS - few.masses
        first = many.masses.searchsorted(wanted - peak * ppm * 1e-6, "left")
        sizes = many.masses.searchsorted(wanted + peak * ppm * 1e-6, "right") - first
        total = int(sizes.sum())
        steps += len(wanted) + min(total, MAX_CANDIDATES)
        if not 0 < total <= MAX_CANDIDATES:
            yield None
            continue
        left = np.repeat(np.arange(len(sizes)), sizes)
        right = first[left] + np.arange(total) - (sizes.cumsum() - sizes)[left]
        counts = few.counts[left] + many.counts[right]
        calculated = few.masses[left] + many.masses[right] - sign * ELECTRON_MASS
        allowed = rules.allow(counts)
        if not allowed.any():
            yield None
            continue
        counts, errors = counts[allowed], (peak / calculated[allowed] - 1) * 1e6
        best = int(np.argmin(np.abs(errors) + rules.penalty_ppm(counts)))
        formula = Formula.of(dict(zip(ion.counts, counts[best].tolist(), strict=True)), sign)
        yield formula, float(errors[best]), len(counts)


@dataclass(frozen=True)
class FragmentRules:
    """The rules that reject and rank candidate formulas for the fragments of one ion.

    Each array has one value for each kind of atom in the ion, so that many candidates, one row of
    counts each, are checked at once. `whole` is the row of the ion itself.
    """

    half_bonds: Floats
    hidden_bonds: Floats
    halogens: Floats
    terminal_atoms: Floats
    carbons: Floats
    skeleton_heteroatoms: Floats
    whole: Counts

    def unsaturation(self, counts: Counts) -> Floats:
        """Rings plus double bonds: -0.5 for H3O+, and whole for a radical ion."""
        return 1 + counts @ self.half_bonds

    def allow(self, counts: Counts) -> NDArray[np.bool_]:
        """Whether each candidate has atoms, and bonds enough for its hydrogens and halogens."""
        hidden = np.minimum(counts @ self.hidden_bonds, counts @ self.halogens / 2)
        floor = min(-0.5, float(self.unsaturation(self.whole)))
        return (self.unsaturation(counts) + hidden >= floor) & counts.any(axis=1)

    def penalty_ppm(self, counts: Counts) -> Floats:
        """A penalty for each candidate's unlikely chemistry, in ppm, to add to its mass error."""
        unsaturation, whole = self.unsaturation(counts), float(self.unsaturation(self.whole))
        radical = (unsaturation % 1 == 0) & (whole % 1 != 0)
        # Each neutral lost can add one double bond, but few fragments gain many.
        strained = np.maximum(unsaturation - whole - 3, 0)
        crowded = np.maximum(counts @ self.skeleton_heteroatoms - counts @ self.carbons - 4, 0)
        charred = np.maximum(counts @ self.carbons / 2 - counts @ self.terminal_atoms, 0)
        penalty: Floats = 3.0 * (radical + crowded) + 2.0 * (strained + charred)
        return penalty


@lru_cache(maxsize=4096)
def fragment_rules(ion: Formula) -> FragmentRules:
    elements = [element_of(atom) for atom in ion.counts]
    return FragmentRules(
        half_bonds=np.array([_VALENCES.get(each, 2) / 2 - 1 for each in elements]),
        hidden_bonds=np.array([_HIDDEN_BONDS.get(each, 0) for each in elements], float),
        halogens=np.array([each in _HALOGENS for each in elements], float),
        terminal_atoms=np.array([_VALENCES.get(each) == 1 for each in elements], float),
        carbons=np.array([each == "C" for each in elements], float),
        skeleton_heteroatoms=np.array([each in ("N", "O", "P", "S") for each in elements], float),
        whole=np.array(list(ion.counts.values()), np.int64),
    )


@dataclass(frozen=True)
class _Combinations:
    """Every combination of atoms from one group of elements, with the mass of each."""

    counts: Counts
    masses: Floats
    """Ascending."""


@lru_cache(maxsize=8)
def _halves(ion: Formula) -> tuple[_Combinations, _Combinations] | None:
    """Split an ion's elements into two groups, and list the combinations of each.

    The smaller list comes first. None if the ion is too large to enumerate.
    """
    choices = [count + 1 for count in ion.counts.values()]
    groups = [[1] * len(choices), [1] * len(choices)]
    for column in sorted(range(len(choices)), key=lambda column: -choices[column]):
        min(groups, key=prod)[column] = choices[column]
    few, many = sorted(groups, key=prod)
    if prod(many) > MAX_COMBINATIONS or len(choices) > 20:
        return None
    masses = np.array([atom_mass(atom) for atom in ion.counts])
    return _combinations(few, masses), _combinations(many, masses)


def _combinations(choices: list[int], masses: Floats) -> _Combinations:
    """List every row of counts in which each count is below its limit in `choices`, by mass."""
    counts = np.indices(choices, np.int64).reshape(len(choices), -1).T
    totals = counts @ masses
    order = np.argsort(totals, kind="stable")
    return _Combinations(counts[order], totals[order])
