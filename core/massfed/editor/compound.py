"""The `CH$` values of a new record, from the structure that was typed or that its file states."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from massfed.chemistry.formula import Formula, formula_or_none
from massfed.chemistry.inchikey import first_block
from massfed.chemistry.structure import Structure, inchikey_of, read_structure
from massfed.errors import InputError
from massfed.libraries.spellings import stated_inchi, stated_inchikey, stated_text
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
    set_aside: tuple[tuple[str, str, str], ...] = ()
    """Each stated identifier that the record cannot hold: what it is, its text, and why not."""


def derive_compound(structure: str, formula: str, stated: Mapping[str, str]) -> Compound:
    """Derive a compound from the typed structure or formula, else from the file's `stated` fields.

    Where two statements contradict each other, both are kept for the validator to report.
    """
    if structure.strip():
        stated = {}
    else:
        structure = ""
    formula = formula or stated_text(stated.get("formula"))
    structures: list[Structure] = []
    faults = []
    texts = {
        # A molfile may begin with an empty line, so a typed structure keeps its padding.
        "structure": stated_inchi(structure) if structure.startswith("1S/") else structure,
        "smiles": stated_text(stated.get("smiles")),
        "inchi": stated_inchi(stated.get("inchi")),
    }
    for key in texts:
        if text := texts[key]:
            try:
                structures.append(read_structure(text, key))
            except InputError as error:
                faults.append(str(error))
    parsed, key = formula_or_none(formula), stated_inchikey(stated.get("inchikey"))
    if not structures:
        written = str(parsed.unlabelled()) if parsed else formula
        lone = (("InChIKey", key, "may be linked only beside an InChI"),) if key else ()
        return Compound(parsed, written, inchikey=key, fault="; ".join(faults), set_aside=lone)

    charged = structures[0]
    structures = [_as_formula_says(each, parsed) for each in structures]
    # Of a SMILES and an InChI, the longer InChI is the one with the stereochemistry.
    best = max(structures, key=lambda each: len(each.inchi or ""))
    if len({first_block(each.inchikey or "") for each in structures}) > 1:
        smiles, inchi, others = structures[0].smiles, structures[-1].inchi, []
    else:
        best = _consistent(best, structures)
        smiles, inchi = best.smiles, best.inchi
        others = [each for each in structures if each.inchikey != best.inchikey]
    derived = best.inchikey or ""
    contradicts = bool(key) and first_block(key) != first_block(derived)
    # A structure without stereochemistry says nothing that the record lacks.
    lost = [("Structure", each.inchi or "") for each in others if _says_more(each.inchikey)]
    if charged is not structures[0]:
        lost.append(("Structure", charged.inchi or ""))
    # A key that is not a standard one differs whatever the structure.
    if key != derived and not (contradicts or lost) and _says_more(key) and key[23] == "S":
        lost.append(("InChIKey", key))
    reason = "differs from the record's structure in stereochemistry, isotopes or protonation"
    plain = best.formula.unlabelled()
    return Compound(
        best.formula,
        formula if parsed and parsed.unlabelled().atoms != plain.atoms else str(plain),
        smiles,
        inchi or NOT_AVAILABLE,
        key if contradicts else derived,
        set_aside=tuple((subject, text, reason) for subject, text in lost),
    )


def _as_formula_says(structure: Structure, formula: Formula | None) -> Structure:
    """The neutral acid or base, if that is the formula and the structure is its ion.

    Databases of metabolites draw the form that prevails in a cell, such as citrate.
    """
    if formula and not formula.charge and structure.formula.charge and structure.inchi:
        with suppress(InputError):
            neutral = read_structure(re.sub(r"/p[+-]\d+", "", structure.inchi))
            if neutral.formula == formula:
                return neutral
    return structure


def _consistent(best: Structure, structures: list[Structure]) -> Structure:
    """The structure with a SMILES that gives exactly its InChI, which MassBank insists on.

    Where no SMILES does, the InChI becomes that of the SMILES.
    """
    # A stated SMILES comes first, as it shows the usual tautomer and an InChI may not.
    for each in structures:
        if inchikey_of(each.smiles) == best.inchikey:
            return replace(best, smiles=each.smiles)
    with suppress(InputError):
        again = read_structure(best.smiles)
        if first_block(again.inchikey or "") == first_block(best.inchikey or ""):
            return replace(again, smiles=best.smiles)
    return best


def _says_more(key: str | None) -> bool:
    """Whether an InChIKey tells more than the skeleton."""
    return bool(key and not key.endswith("-UHFFFAOYSA-N"))
