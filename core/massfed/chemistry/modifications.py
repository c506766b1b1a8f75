"""The common changes to a molecule that could explain a difference in mass."""

from collections import Counter
from functools import cache
from itertools import combinations_with_replacement

from massfed.chemistry.formula import Formula, parse_formula

# What is gained, and what is lost in its place.
_CHANGES = (
    *("H2", "O", "CH2", "H2O", "NH", "NH3", "CO", "CO2", "C2H2", "C2H4", "CH2O", "C2H2O", "C3H6"),
    *("S", "SO3", "HPO3", "C5H8", "C6H4", "C5H8O4", "C6H10O4", "C6H10O5", "C6H8O6", "C3H2O3"),
    *("C2H3NO", "C2H5NO2S", "C10H15N3O6S", "F-H", "Cl-H", "Br-H", "I-H", "Na-H", "O-H2", "O-NH"),
    *("S-O", "OH-Cl", "NO2-H", "CF2"),
)


@cache
def _differences() -> list[tuple[int, float, str]]:
    """Each change and each two of them, in both directions: their number, mass and formula."""
    single: list[Counter[str]] = []
    for change in _CHANGES:
        gained, _, lost = change.partition("-")
        atoms = Counter(dict(parse_formula(gained).counts))
        atoms.subtract(dict(parse_formula(lost).counts) if lost else {})
        single += [atoms, Counter({element: -count for element, count in atoms.items()})]
    found: dict[str, tuple[int, float]] = {}
    for size in (1, 2):
        for changes in combinations_with_replacement(single, size):
            atoms = Counter()
            for each in changes:
                atoms.update(each)
            sides = [
                (sign, Formula.of(side, 0)) for sign, side in ((1, +atoms), (-1, -atoms)) if side
            ]
            text = " ".join(f"{'+' if sign > 0 else '−'}{side.hill}" for sign, side in sides)
            found.setdefault(
                text, (size, sum(sign * side.monoisotopic_mass for sign, side in sides))
            )
    return [(size, mass, text) for text, (size, mass) in found.items() if text]


def likely_changes(difference: float, tolerance: float, most: int = 3) -> list[str]:
    """The simplest formulas for a difference in mass, and of those the nearest first.

    >>> likely_changes(176.0321, 0.005), likely_changes(-33.961, 0.005)
    (['+C6H8O6'], ['+H −Cl'])
    """
    near = sorted(
        (size, abs(mass - difference), text)
        for size, mass, text in _differences()
        if abs(mass - difference) <= tolerance
    )
    return [text for size, _, text in near[:most] if size == near[0][0]]
