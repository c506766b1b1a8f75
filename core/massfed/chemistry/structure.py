"""Structures: SMILES, InChI or a molfile in; formula and identifiers out."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from rdkit import Chem, RDLogger
from rdkit.Chem import rdinchi, rdqueries

from massfed.chemistry.elements import atom_masses
from massfed.chemistry.formula import Formula
from massfed.chemistry.inchikey import INCHIKEY, PREFIX
from massfed.chemistry.notation import (
    inchi_charge,
    molfile_fault,
    smiles_fault,
    with_molfile_header,
)
from massfed.errors import InputError
from massfed.text import shorten

MAX_LINE_NOTATION = 10_000
"""The most characters that a SMILES or an InChI may have."""
MAX_MOLFILE = 500_000
MAX_ATOMS = 1000
"""Just under what InChI can describe."""
MAX_RINGS = 100

Mol = Any
"""An RDKit molecule. RDKit's own type stubs do not parse."""

_UNUSUAL_ATOM = rdqueries.IsotopeGreaterQueryAtom(0)
_UNUSUAL_ATOM.ExpandQuery(rdqueries.AtomNumGreaterQueryAtom(92), Chem.COMPOSITE_OR)

# RDKit writes its complaints to standard error; users get them as InputError instead.
RDLogger.DisableLog("rdApp.*")


class ImpossibleStructureError(InputError):
    """Well-formed notation for a molecule that breaks the usual rules of valence or aromaticity."""


@dataclass(frozen=True)
class Structure:
    """A compound's formula and identifiers, as a record states them."""

    formula: Formula
    """The formula, with its isotope labels and net charge."""
    smiles: str
    inchi: str | None
    """None where InChI cannot describe it, as with an R group."""
    inchikey: str | None

    @property
    def exact_mass(self) -> float:
        return self.formula.monoisotopic_mass


def read_structure(text: str, field: str | None = "structure") -> Structure:
    """Derive the formula and identifiers of a SMILES, InChI or molfile. Raises InputError."""
    mol = read_molecule(text, field)
    if has_open_ends(mol):
        raise InputError("an R group or * has no formula; give the whole structure", field=field)
    if text.strip().startswith("InChI=") and Chem.GetFormalCharge(mol) != inchi_charge(text):
        cause = "the bonds of this InChI cannot be worked out; give a SMILES or a molfile"
        raise InputError(cause, field=field)
    # A standard InChI is kept as given: a round trip through a molecule can lose stereochemistry.
    inchi = text.strip() if text.strip().startswith("InChI=1S/") else inchi_of(mol)
    key = inchikey_of(inchi) if inchi else None
    return Structure(formula_of(mol), Chem.MolToSmiles(mol), inchi, key)


def read_molecule(text: str, field: str | None = "structure") -> Mol:
    """Parse a SMILES, InChI or molfile into a molecule. Raises InputError, saying where."""
    text = text.lstrip("\ufeff")
    line = text.strip()
    if "\n" in line or "\r" in line:
        return read_molfile(text, field)
    if line[:6].lower() == "inchi=":
        return read_inchi("InChI=" + line[6:], field)
    if INCHIKEY.fullmatch(line.removeprefix(PREFIX)):
        cause = "an InChIKey does not hold the structure; give a SMILES, an InChI or a molfile"
        raise InputError(cause, field=field)
    return read_smiles(line, field)


def read_smiles(text: str, field: str | None = "smiles") -> Mol:
    """Parse a SMILES into a molecule. Raises InputError, naming the character or atom at fault."""
    _check_length(text, MAX_LINE_NOTATION, field)
    options = Chem.SmilesParserParams()
    # Otherwise `CC O` would be read as ethane named O.
    options.sanitize, options.removeHs, options.parseName = False, False, False
    mol = Chem.MolFromSmiles(text, options) if text.isascii() and text.isprintable() else None
    if mol is None:
        raise InputError(f"'{shorten(text)}' is not a SMILES: {smiles_fault(text)}", field=field)
    return _checked(mol, field)


def read_inchi(text: str, field: str | None = "inchi") -> Mol:
    """Parse an InChI into a molecule. Raises InputError."""
    _check_length(text, MAX_LINE_NOTATION, field)
    mol = None
    if stray := re.search(r"[^!-~]", text):
        reason = f"a space or foreign character at character {stray.start() + 1}"
    elif not text.startswith(("InChI=1S/", "InChI=1/")):
        reason = "it must start with InChI=1S/"
    else:
        reason = "its layers do not describe a molecule; is it cut short?"
        try:
            mol = rdinchi.InchiToMol(text, False, False)[0]
        except (ValueError, RuntimeError):
            mol = None
    if mol is None:
        raise InputError(f"'{shorten(text)}' is not an InChI: {reason}", field=field)
    return _checked(mol, field)


def read_molfile(text: str, field: str | None = "molfile") -> Mol:
    """Parse a molfile, or an SD file of one structure. Raises InputError, naming the line."""
    _check_length(text, MAX_MOLFILE, field)
    if text.count("M  END") > 1:
        raise InputError("the file holds several structures; give one", field=field)
    block = with_molfile_header(text).encode("ascii", "replace").decode()
    try:
        mol = Chem.MolFromMolBlock(block, sanitize=False, removeHs=False)
    except (ValueError, RuntimeError):
        mol = None
    if mol is None:
        cause, line = molfile_fault(text)
        raise InputError(f"not a molfile: {cause}", line=line, field=field)
    return _checked(mol, field)


def has_open_ends(mol: Mol) -> bool:
    """Whether a molecule has an R group or `*`, and so no formula."""
    return len(mol.GetAtomsMatchingQuery(rdqueries.AtomNumEqualsQueryAtom(0))) > 0


def formula_of(mol: Mol) -> Formula:
    """A molecule's formula, with isotope labels and net charge. R groups count as nothing."""
    counts: Counter[str] = Counter()
    for atom in map(mol.GetAtomWithIdx, range(mol.GetNumAtoms())):
        if atom.GetAtomicNum():
            counts[_atom_name(atom)] += 1
        counts["H"] += atom.GetTotalNumHs()
    return Formula.of(counts, Chem.GetFormalCharge(mol))


def inchi_of(mol: Mol) -> str | None:
    """The standard InChI, or None where there is none."""
    try:
        inchi: str = rdinchi.MolToInchi(mol, "-W5")[0]
    except (ValueError, RuntimeError):
        return None
    return inchi or None


def inchikey_of(text: str | None) -> str | None:
    """The InChIKey of an InChI or a SMILES, or None if it is neither. Cached, and never raises."""
    return _inchikey(text.strip()) if text and len(text) <= MAX_LINE_NOTATION else None


@lru_cache(maxsize=8192)
def _inchikey(text: str) -> str | None:
    try:
        inchi = text if text.startswith("InChI=") else inchi_of(read_smiles(text))
    except InputError:
        return None
    return (rdinchi.InchiToInchiKey(inchi) or None) if inchi and inchi.isascii() else None


def _atom_name(atom: Any) -> str:
    return f"{atom.GetIsotope() or ''}{atom.GetSymbol()}"


def _check_length(text: str, limit: int, field: str | None) -> None:
    if not text.strip():
        raise InputError("the structure is empty", field=field)
    if len(text) > limit:
        raise InputError(f"the structure is longer than {limit:,} characters", field=field)


def _checked(mol: Mol, field: str | None) -> Mol:
    """Check a freshly parsed molecule against the limits, and sanitise it. Raises InputError."""
    atoms = mol.GetNumAtoms()
    if not atoms:
        raise InputError("the structure has no atoms", field=field)
    # Before sanitising, whose ring search is what takes long on a large cage.
    if atoms > MAX_ATOMS or mol.GetNumBonds() - atoms + len(Chem.GetMolFrags(mol)) > MAX_RINGS:
        cause = f"a structure may have {MAX_ATOMS:,} atoms and {MAX_RINGS} rings at most"
        raise InputError(cause, field=field)
    for atom in mol.GetAtomsMatchingQuery(_UNUSUAL_ATOM):
        if atom.GetAtomicNum() and atom_masses(_atom_name(atom)) is None:
            cause = f"atom {atom.GetIdx() + 1} is an unknown element or isotope"
            raise InputError(cause, field=field)
    try:
        Chem.SanitizeMol(mol)
        mol = Chem.RemoveHs(mol)
        Chem.AssignStereochemistry(mol, cleanIt=True, force=True)
    except (ValueError, RuntimeError) as error:
        raise ImpossibleStructureError(_chemistry_fault(mol, error), field=field) from None
    return mol


def _chemistry_fault(mol: Mol, error: Exception) -> str:
    """Explain to a user why RDKit could not sanitise a molecule."""
    if isinstance(error, Chem.KekulizeException):
        atoms = ", ".join(str(index + 1) for index in error.cause.GetAtomIndices()[:12])
        return f"atoms {atoms} cannot form an aromatic ring; is an [nH] written as n?"
    if isinstance(error, Chem.AtomSanitizeException):
        atom = mol.GetAtomWithIdx(error.cause.GetAtomIdx())
        valence = isinstance(error, Chem.AtomValenceException)
        fault = "has too many bonds for its charge" if valence else "is aromatic outside a ring"
        return f"atom {atom.GetIdx() + 1} ({atom.GetSymbol()}) {fault}"
    return "the structure is not a possible molecule"
