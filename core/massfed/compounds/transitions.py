"""A compound's fragments as a table of MRM transitions."""

from statistics import median
from typing import TextIO

from massfed.api.compound import CompoundAnswer, EnergyUnit, Fragment, Ion
from massfed.compounds.measurements import SEEN
from massfed.reports.spreadsheet import row

_COLUMNS = (
    *("name", "formula", "inchikey", "adduct", "polarity", "precursor_mz", "product_mz"),
    *("product_formula", "relative_intensity", "collision_energy_ev", "normalised_hcd_energy"),
    *("labs", "licenses"),
)


def has_transitions(ion: Ion) -> bool:
    return ion.ms_type == "MS2" and ion.precursor_mz is not None and bool(ion.fragments)


def write_transitions(out: TextIO, compound: CompoundAnswer) -> None:
    """Write the transitions of every MS2 ion as TSV, strongest first and without likely noise."""
    out.write(row(_COLUMNS))
    name, key = compound.name, compound.inchikey
    if len(compound.key) == 14 and compound.stereoisomers[1:]:
        name, key = f"{name or compound.key} and stereoisomers", compound.key
    for ion in filter(has_transitions, compound.ions):
        held = (each for each in compound.coverage if ion.label in each.ions)
        licenses = "; ".join(sorted({text for each in held for text in each.licenses}))
        start = (name, compound.formula, key, ion.adduct, ion.ion_mode)
        has_formulas = any(each.formula for each in ion.fragments)
        for each in ion.fragments:
            if each.height < SEEN or (has_formulas and not each.formula and len(each.labs) == 1):
                continue
            energies = _energy(each, "eV"), _energy(each, "normalised")
            peak = (ion.precursor_mz, each.mz, each.formula, round(100 * each.height, 1))
            out.write(row([*start, *peak, *energies, "; ".join(each.labs), licenses]))


def _energy(fragment: Fragment, unit: EnergyUnit) -> float | None:
    """A fragment's median best collision energy in one unit, or None if it has none.

    Of normalised energies only HCD's count: a trap's do not carry over to a collision cell.
    """
    found = [
        each.energy
        for each in fragment.best_energies
        if each.unit == unit and (unit == "eV" or each.activation == "HCD")
    ]
    return median(found) if found else None
