"""The `CH$` values of a new record, from the structure that was typed or that its file states."""

from collections.abc import Mapping
from typing import NamedTuple

from massfed.chemistry.formula import Formula, formula_or_none
from massfed.chemistry.inchikey import PREFIX, first_block
from massfed.chemistry.structure import Structure, read_structure
from massfed.errors import InputError
from massfed.records.vocabulary import NOT_AVAILABLE


class Compound(NamedTuple):
    """The formula and identifiers of a new record's compound."""

    formula: Formula | None
    """The formula, with any isotope labels."""
    stated_formula: str
    smiles: str = NOT_AVAILABLE
    inchi: str = NOT_AVAILABLE
    inchikey: str = ""
    fault: str = ""
    """Why a structure that was given could not be used."""


def derive_compound(structure: str, formula: str, stated: Mapping[str, str]) -> Compound:
    """Derive a compound from the typed structure or formula, else from the file's `stated` fields.

    Where two statements contradict each other, both are kept for the validator to report.
    """
    if structure.strip():
        stated = {"structure": structure}
    formula = formula or stated.get("formula", "")
    structures: list[Structure] = []
    faults = []
    for key in ("structure", "smiles", "inchi"):
        if text := stated.get(key, "").strip('"'):
            text = f"InChI={text}" if text.startswith("1S/") else text
            try:
                structures.append(read_structure(text, key))
            except InputError as error:
                faults.append(str(error))
    parsed, key = formula_or_none(formula), stated.get("inchikey", "").removeprefix(PREFIX)
    if not structures:
        written = str(parsed.unlabelled()) if parsed else formula
        return Compound(parsed, written, inchikey=key, fault="; ".join(faults))

    # Of a SMILES and an InChI, the longer InChI is the one with the stereochemistry.
    best = max(structures, key=lambda each: len(each.inchi or ""))
    smiles, inchi = best.smiles, best.inchi
    if len({first_block(each.inchikey or "") for each in structures}) > 1:
        smiles, inchi = structures[0].smiles, structures[-1].inchi
    derived = best.inchikey or ""
    contradicts = len(key) == 27 and first_block(key) != first_block(derived)
    plain = best.formula.unlabelled()
    return Compound(
        best.formula,
        formula if parsed and parsed.unlabelled().atoms != plain.atoms else str(plain),
        smiles,
        inchi or NOT_AVAILABLE,
        key if contradicts else derived,
    )
