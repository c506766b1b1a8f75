"""An entry's compound: what follows from its structure, and which stated fields disagree."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from massfed.chemistry.formula import formula_or_none
from massfed.chemistry.inchikey import first_block
from massfed.chemistry.structure import Structure, inchikey_of, read_structure
from massfed.errors import InputError
from massfed.libraries.remarks import Remark
from massfed.libraries.spellings import stated_inchi, stated_inchikey, stated_text
from massfed.text import shorten


class Identifiers(NamedTuple):
    """A compound's identifiers, named by their canonical keys. An unknown one is empty."""

    formula: str
    smiles: str
    inchi: str
    inchikey: str


class Compound(NamedTuple):
    """The identifiers by which an entry is searched, and why any differ from those it states."""

    identifiers: Identifiers
    overruled: tuple[str, ...]
    """The keys of the stated identifiers that were not used."""
    remarks: tuple[Remark, ...]


@lru_cache(maxsize=2**15)
def work_out_compound(stated: Identifiers) -> Compound:
    """Complete the identifiers from the structure, which wins where they contradict it.

    Cached, since a library has many entries of each compound and this is most of their cost.
    """
    formula, smiles = stated_text(stated.formula), stated_text(stated.smiles)
    inchi, key = stated_inchi(stated.inchi), stated_inchikey(stated.inchikey)
    faults: dict[str, Remark] = {}
    if stated_text(stated.inchikey) and not key:
        faults["inchikey"] = _unreadable("InChIKey", f"'{shorten(stated.inchikey)}' is no key")
    inchi_key = stated_inchikey(inchikey_of(inchi)) if inchi.startswith("InChI=") else ""
    if inchi and not inchi_key:
        faults["inchi"] = _unreadable("InChI", f"'{shorten(inchi)}' is not an InChI")
        inchi = ""

    structure = _structure(smiles)
    if isinstance(structure, str):
        faults["smiles"], smiles, structure = _unreadable("SMILES", structure), "", None
    if inchi and not (structure and _agree(structure.inchikey, inchi_key)):
        other = _structure(inchi)
        of_inchi = other if isinstance(other, Structure) else None
        if structure is None:
            structure = of_inchi
        # A non-standard InChI can have another key for the same compound.
        elif not (of_inchi and _agree(structure.inchikey, of_inchi.inchikey or "")):
            detail = f"the SMILES gives {structure.inchikey}, and the InChI {inchi_key}"
            remark = Remark("contradictory", "SMILES and InChI", detail)
            if of_inchi and _support(of_inchi, key, formula) > _support(structure, key, formula):
                faults["smiles"], smiles, structure = remark, "", of_inchi
            else:
                faults["inchi"], inchi, inchi_key = remark, "", ""

    doubts = []
    if structure:
        # An InChI does not say how a metal is bound, so its SMILES can be of another compound.
        if not smiles and _agree(inchikey_of(structure.smiles), structure.inchikey or ""):
            smiles = structure.smiles
        inchi = inchi or structure.inchi or ""
        if formula and not _has_formula(structure, formula):
            detail = f"{shorten(formula)} is stated, and the structure is {structure.formula}"
            remark = Remark("contradictory", "formula and structure", detail)
            if _has_parent(structure, formula):
                doubts.append(remark._replace(detail=f"{detail}, its salt or ion; both are used"))
            else:
                faults["formula"], formula = remark, ""
        formula = formula or str(structure.formula)
    # Other libraries know a compound by its standard key, which `InChI=1/` does not give.
    derived = inchi_key
    if structure and structure.inchikey and not (inchi_key and inchi.startswith("InChI=1S/")):
        derived = structure.inchikey
    if key and derived and not (_agree(key, derived) or _agree(key, inchi_key)):
        detail = f"{key} is stated, and the structure gives {derived}"
        faults["inchikey"], key = Remark("contradictory", "InChIKey and structure", detail), ""
    identifiers = Identifiers(formula, smiles, inchi, key or derived)
    return Compound(identifiers, tuple(faults), (*faults.values(), *doubts))


def _structure(text: str) -> Structure | str | None:
    """The structure of a SMILES or InChI, or why it has none. None for empty text."""
    try:
        return read_structure(text) if text else None
    except InputError as error:
        return error.cause


def _unreadable(subject: str, detail: str) -> Remark:
    return Remark("not understood", subject, detail)


def _agree(key: str | None, other: str) -> bool:
    """Whether two keys are of one skeleton. Libraries often drop stereochemistry from one field."""
    return first_block(key or "") == first_block(other)


def _has_formula(structure: Structure, formula: str) -> bool:
    stated = formula_or_none(formula)
    return bool(stated and stated.unlabelled().atoms == structure.formula.unlabelled().atoms)


def _has_parent(structure: Structure, formula: str) -> bool:
    """Whether a formula is that of one part of a salt, or of an ion's neutral form.

    That is then what was measured, and the formula of the whole would not fit the precursor.
    """
    stated = formula_or_none(formula)
    for part in map(_structure, set(structure.smiles.split("."))):
        if stated and isinstance(part, Structure):
            neutral = Counter(part.formula.counts)
            neutral["H"] -= part.formula.charge
            if dict(stated.counts) in (dict(part.formula.counts), dict(+neutral)):
                return True
    return False


def _support(structure: Structure, key: str, formula: str) -> int:
    """How many of an entry's other identifiers speak for this structure."""
    return bool(key and _agree(structure.inchikey, key)) + _has_formula(structure, formula)
