"""Substructure queries: reading them, and the fingerprints that screen structures for them.

Matching itself can take for ever, so it runs only in `match_workers`.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from rdkit import Chem, DataStructs

from massfed.chemistry.inchikey import TWO_BLOCKS
from massfed.chemistry.notation import smiles_fault
from massfed.chemistry.structure import ImpossibleStructureError, Mol, read_molecule, read_smiles
from massfed.chemistry.substructure_query import PiElectrons
from massfed.errors import InputError
from massfed.text import PADDING, shorten

FINGERPRINT_BITS = 2048
MAX_QUERY_LENGTH = 2000
"""The most characters that a SMILES or SMARTS may have."""
MAX_QUERY_ATOMS = 250
MAX_NESTING = 10
"""The deepest nesting of recursive SMARTS, which RDKit reads and matches on the stack."""

_FIELD = "substructure"
_ONLY_IN_SMARTS = re.compile(r"[~!,;&]|\$\(|\[[^\]]*#")
# SMILES has no need to write these, and matching a SMILES would ignore the count.
_HYDROGEN_COUNT = re.compile(r"\[(?:[BCNOPS]|c)H\d?\]")
_SMARTS_BOND = re.compile(r"(?:!*[-=#:~@/\\]\??[,;&]?)*!*[-=#:~@/\\]\??")
# These would get round the limits on a SMARTS.
_EMBEDDED_SMARTS = re.compile("M  MRV SMA|SMARTSQ")
_UNUSUAL_BOND = Chem.MolFromSmarts("*!-!=!:*")
_SHORT_SMILES = re.compile(r"[!-~]{1,300}")
_MAX_NEIGHBOURS = 8


class Substructure(NamedTuple):
    """A parsed substructure query, with the patterns that match it and screen for it."""

    as_written: Mol
    """The query as the user gave it, for drawing."""
    pattern: Mol
    screen: Mol
    """A pattern whose fingerprint is part of that of every structure that matches."""
    any_bond_order: bool

    def fingerprint(self) -> bytes:
        return _fingerprint(self.screen, self.any_bond_order)


def read_substructure(text: str, pi_electrons: PiElectrons | None = None) -> Substructure:
    """Parse a query from a SMILES, SMARTS, InChI or molfile. Raises InputError, saying where."""
    line = text.strip(PADDING + "\r")
    if "\n" in line or "\r" in line or re.match(f"(?i)inchi|{TWO_BLOCKS.pattern}", line):
        if embedded := _EMBEDDED_SMARTS.search(text):
            cause = "the molfile holds a SMARTS; give the whole query as one"
            raise InputError(cause, line=text.count("\n", 0, embedded.start()) + 1, field=_FIELD)
        mol, is_smarts = read_molecule(text, _FIELD), False
    else:
        mol, is_smarts = _read_line(line)
    if mol.GetNumAtoms() > MAX_QUERY_ATOMS:
        raise InputError(f"a query may have {MAX_QUERY_ATOMS} atoms at most", field=_FIELD)
    if pi_electrons is None:
        pattern = mol if is_smarts else _with_wildcards(mol)
        return Substructure(mol, pattern, pattern, False)
    if is_smarts:
        try:
            mol = read_smiles(line)
        except InputError:
            mol = None
        if mol is None or _ONLY_IN_SMARTS.search(line):
            cause = "needs the bond orders of a SMILES or molfile, and this is a SMARTS"
            raise InputError(cause, field="pi_electrons")
    atoms = [_element(atom) + _pi_condition(atom, pi_electrons) for atom in mol.GetAtoms()]
    # To a fingerprint, the bond that SMARTS implies stands for single, double and aromatic.
    screen = _skeleton(mol, map(_element, mol.GetAtoms()), "")
    return Substructure(mol, _skeleton(mol, atoms, "~"), screen, True)


def read_target(notation: str) -> Mol | None:
    """A record's SMILES or InChI as a molecule to search in. None if it is unreadable."""
    # Records explain R groups after a space. A first word of letters alone may be prose: NO DATA.
    first, *remark = notation.split(None, 1) or [""]
    if remark and not first.isalpha():
        notation = first
    try:
        if "[H" in notation or "InChI" in notation or not _SHORT_SMILES.fullmatch(notation):
            return read_molecule(notation)
        # Most structures are too small to need limits, and matching needs no stereochemistry.
        if (mol := Chem.MolFromSmiles(notation, sanitize=False)) is not None:
            Chem.SanitizeMol(mol)
    except (ValueError, RuntimeError):
        return None
    return mol


def target_fingerprint(mol: Mol) -> bytes:
    """A molecule's screening fingerprint, which serves queries with and without bond orders."""
    bits = _fingerprint(mol, True)
    if unusual := mol.GetSubstructMatches(_UNUSUAL_BOND):
        plain = Chem.RWMol(mol)
        for ends in unusual:
            plain.GetBondBetweenAtoms(*ends).SetBondType(Chem.BondType.SINGLE)
        both = int.from_bytes(bits) | int.from_bytes(_fingerprint(plain, True))
        return both.to_bytes(len(bits))
    return bits


def _fingerprint(mol: Mol, any_bond_order: bool) -> bytes:
    bits = Chem.PatternFingerprint(mol, FINGERPRINT_BITS, tautomerFingerprints=any_bond_order)
    return bytes(DataStructs.BitVectToBinaryText(bits))


def _read_line(line: str) -> tuple[Mol, bool]:
    """Parse a one-line query into a molecule or pattern, and say whether it was read as SMARTS."""
    if not line:
        raise InputError("is empty; leave it out to search without it", field=_FIELD)
    if len(line) > MAX_QUERY_LENGTH:
        raise InputError(f"is longer than {MAX_QUERY_LENGTH:,} characters", field=_FIELD)
    if not _ONLY_IN_SMARTS.search(line):
        try:
            mol = read_smiles(line, _FIELD)
        except ImpossibleStructureError as error:
            # Aromatic atoms without their ring make a fair pattern; five bonds on carbon do not.
            if "aromatic" not in error.cause:
                raise
        except InputError as error:
            if "is not a SMILES" not in error.cause:
                raise
        else:
            if not _means_smarts(line, mol):
                return mol, False
    return _read_smarts(line), True


def _means_smarts(line: str, mol: Mol) -> bool:
    """Whether text that is valid both ways, such as `[OH]c1ccccc1`, was written as a pattern."""
    written = Chem.MolFromSmiles(line, sanitize=False)
    in_kekule_form = len(mol.GetAromaticAtoms()) > len(written.GetAromaticAtoms())
    radical = any(atom.GetNumRadicalElectrons() for atom in mol.GetAtoms())
    return not in_kekule_form and (radical or bool(_HYDROGEN_COUNT.search(line)))


def _read_smarts(line: str) -> Mol:
    """Parse a SMARTS into a pattern. Raises InputError, naming the character at fault."""
    depth = 0
    for position, character in enumerate(line):
        depth += (character == "[") - (character == "]")
        if depth > MAX_NESTING:
            cause = f"is nested more than {MAX_NESTING} deep at character {position + 1}"
            raise InputError(cause, field=_FIELD)
    if (pattern := _smarts_or_none(line)) is None:
        cause = f"'{shorten(line)}' is neither SMILES nor SMARTS: {_smarts_fault(line)}"
        raise InputError(cause, field=_FIELD)
    # Structures have no hydrogen atoms of their own, so those of a pattern become counts.
    return Chem.MergeQueryHs(pattern)


def _smarts_or_none(text: str) -> Mol | None:
    # RDKit would take whatever follows a space for a name, and search for less than was asked.
    return Chem.MolFromSmarts(text) if re.fullmatch(r"[!-~]+", text) else None


def _smarts_fault(text: str) -> str:
    """Describe the first syntax error of a rejected SMARTS.

    Each bracketed atom is checked alone, and then the rest as a SMILES of the same length.
    """
    masked, opened = list(text), []
    for position, character in enumerate(text):
        if character == "[":
            opened.append(position)
        elif character == "]" and opened:
            start = opened.pop()
            if _smarts_or_none(atom := text[start : position + 1]) is None:
                return f"'{shorten(atom, 20)}' at character {start + 1} is not an atom"
            masked[start : position + 1] = "*" * len(atom)
    if opened:
        return f"'[' at character {opened[-1] + 1} is never closed"
    plain = _SMARTS_BOND.sub(lambda bond: "-".rjust(len(bond[0]), "*"), "".join(masked))
    return smiles_fault(re.sub("[aA]", "*", plain))


def _with_wildcards(mol: Mol) -> Mol:
    """A molecule as a pattern: `*` or an R group is any atom, and a radical an open valence."""
    pattern = Chem.RWMol(mol)
    for atom in mol.GetAtoms():
        pattern.GetAtomWithIdx(atom.GetIdx()).SetNumRadicalElectrons(0)
        if not atom.GetAtomicNum() and not atom.HasQuery():
            pattern.ReplaceAtom(atom.GetIdx(), Chem.AtomFromSmarts("*"))
    return pattern


def _element(atom: Any) -> str:
    """The SMARTS that matches an atom's element: `#6`, or `*` for an R group."""
    return f"#{atom.GetAtomicNum()}" if atom.GetAtomicNum() else "*"


def _pi_condition(atom: Any, wanted: PiElectrons) -> str:
    """SMARTS for an atom's π electrons: one if aromatic, else its valence less its neighbours."""
    count = 1 if atom.GetIsAromatic() else atom.GetTotalValence() - atom.GetTotalDegree()
    if wanted == "ignore" or not atom.GetAtomicNum() or (wanted == "at_least" and count <= 0):
        return ""
    valence = "v{}" if wanted == "same" else "v{{{}-}}"
    options = [f"X{n}&{valence.format(n + count)}&A" for n in range(_MAX_NEIGHBOURS + 1)]
    return ";" + ",".join(["a"] * (count == 1) + options)


def _skeleton(mol: Mol, atoms: Iterable[str], bond: str) -> Mol:
    """The molecule's graph, with these SMARTS for its atoms and this one for every bond."""
    skeleton = Chem.RWMol(mol)
    for index, atom in enumerate(atoms):
        skeleton.ReplaceAtom(index, Chem.AtomFromSmarts(f"[{atom}]"))
    pair = Chem.MolFromSmarts(f"*{bond}*")
    for index in range(mol.GetNumBonds()):
        skeleton.ReplaceBond(index, pair.GetBondWithIdx(0))
    return skeleton
