"""The distinct formulas of a collection, as a matrix of atom counts."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.chemistry.elements import ELECTRON_MASS, atom_mass
from massfed.chemistry.formula import Formula
from massfed.chemistry.formula_pattern import FormulaPattern
from massfed.chemistry.subformulas import fragment_rules
from massfed.spectrum import Floats
from massfed_node.snapshot.arrays import Arrays, NamedArrays, StringColumn, pack_strings
from massfed_node.snapshot.filtering import Mask


class Atoms(NamedTuple):
    """For each kind of atom in a table, its mass and what it adds to a fragment's bonds."""

    masses: Floats
    half_bonds: Floats
    hidden_bonds: Floats
    halogens: Floats


def build_formulas(codes: NDArray[Any], formulas: Sequence[Formula | None]) -> NamedArrays:
    """Yield the arrays of a `FormulaTable`.

    `codes` gives each record's index into `formulas`, which may have duplicates. None becomes a
    formula without atoms.
    """
    distinct: dict[Formula, int] = {}
    unknown = Formula(())
    recoded = [distinct.setdefault(each or unknown, len(distinct)) for each in formulas]
    columns = {"H": 0, "C": 1}
    cells = [
        (row, columns.setdefault(atom, len(columns)), count)
        for row, formula in enumerate(distinct)
        for atom, count in formula.atoms
    ]
    rows, indexes, values = np.array(cells, dtype=np.int32).reshape(-1, 3).T
    counts = np.zeros((len(columns), len(distinct)), dtype=np.int32)
    counts[indexes, rows] = values
    yield "codes", np.array(recoded, dtype=np.int32)[codes]
    yield "counts", counts
    yield "charges", np.array([each.charge for each in distinct], dtype=np.int32)
    yield "masses", np.array([each.monoisotopic_mass or np.nan for each in distinct])
    yield from pack_strings("atoms", (atom.encode() for atom in columns))


class FormulaTable:
    """The distinct formulas of a collection, which can all be tested at once.

    Its masks have one value for each distinct formula. `codes` gives the formula of each row.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.codes = arrays["codes"]
        self.counts = arrays["counts"]
        """By atom, hydrogen and carbon first, then by formula."""
        self.charges = arrays["charges"]
        self.masses = arrays["masses"]
        self._columns = {atom: n for n, atom in enumerate(StringColumn("atoms", arrays).texts())}

    def formulas(self) -> list[Formula | None]:
        """The distinct formulas as objects, with None for the unknown one."""
        names = list(self._columns)
        atoms: list[list[tuple[str, int]]] = [[] for _ in self.charges]
        columns, indexes = np.nonzero(self.counts)
        cells = zip(
            columns.tolist(), indexes.tolist(), self.counts[columns, indexes].tolist(), strict=True
        )
        for column, index, count in cells:
            atoms[index].append((names[column], count))
        return [
            Formula.of(dict(each), charge) if each else None
            for each, charge in zip(atoms, self.charges.tolist(), strict=True)
        ]

    def matching(self, pattern: FormulaPattern) -> Mask:
        mask = np.full(len(self.masses), pattern.counts.keys() <= self._columns.keys())
        for atom, column in self._columns.items():
            wanted = pattern.counts.get(atom, 0)
            if atom in pattern.free:
                mask &= self.counts[column] >= wanted
            elif wanted or not pattern.other_elements:
                mask &= self.counts[column] == wanted
        return mask

    def containing(self, part: Formula) -> Mask:
        """Which formulas have at least the atoms of `part`."""
        mask = np.full(len(self.masses), part.counts.keys() <= self._columns.keys())
        for atom in part.counts.keys() & self._columns.keys():
            mask &= self.counts[self._columns[atom]] >= part.counts[atom]
        return mask

    def vector(self, part: Formula) -> NDArray[np.int32]:
        """A formula's atom counts in the table's order, without atoms that the table lacks."""
        return np.array([part.counts.get(atom, 0) for atom in self._columns], dtype=np.int32)

    @cached_property
    def atoms(self) -> Atoms:
        rules = fragment_rules(Formula(tuple((atom, 1) for atom in self._columns)))
        masses = np.array([atom_mass(atom) for atom in self._columns])
        return Atoms(masses, rules.half_bonds, rules.hidden_bonds, rules.halogens)

    def yielding(self, fragment: Formula) -> Mask:
        """Which ions can yield this fragment: `annotation.can_yield` for all at once."""
        return (
            self.containing(fragment)
            & (fragment.charge * self.charges >= 0)
            & (abs(fragment.charge) <= abs(self.charges))
            & self._plausible(self._bonds_of(fragment))
        )

    def losing(self, loss: Formula) -> Floats:
        """The m/z of each ion after a loss; NaN unless `annotation.can_lose`."""
        left = self.masses - loss.monoisotopic_mass
        able = self.containing(loss) & (left > 2 * ELECTRON_MASS * abs(self.charges))
        able &= self._plausible(self._bonds - self._bonds_of(loss))
        return np.where(able, left / np.maximum(abs(self.charges), 1), np.nan)

    @cached_property
    def least_unsaturation(self) -> Floats:
        """For each ion, the fewest rings plus double bonds that a plausible fragment has."""
        floors: Floats = np.minimum(-0.5, 1 + self._bonds[0])
        return floors

    @cached_property
    def _bonds(self) -> Floats:
        """Half bonds, hidden bonds and halogens of every formula."""
        bonds: Floats = np.einsum("ka,af->kf", np.array(self.atoms[1:]), self.counts)
        return bonds

    def _bonds_of(self, part: Formula) -> Floats:
        return np.asarray(np.array(self.atoms[1:]) @ self.vector(part), np.float64)[:, None]

    def _plausible(self, bonds: Floats) -> Mask:
        """For each ion, whether a fragment with these sums of bonds is plausible."""
        half, hidden, halogens = bonds
        plausible: Mask = 1 + half + np.minimum(hidden, halogens / 2) >= self.least_unsaturation
        return plausible
