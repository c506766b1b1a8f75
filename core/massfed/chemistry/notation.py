"""Text-level checks of SMILES, molfiles and InChIs, for what RDKit does not report."""

import re

from massfed.chemistry.elements import atom_masses
from massfed.text import shorten

_SMILES_TOKEN = re.compile(
    r"(?P<atom>Cl|Br|[BCNOPSFIbcnops*]|\[[^\[\]]*\])|(?P<ring>\d|%\d\d)|(?P<bond>[-=#$:/\\.])|[()]"
)
_BRACKET_ATOM = re.compile(
    r"\[\d*(?:([A-Z][a-z]?)|se|as|te|[bcnops*])(?:@@?(?:[A-Z]{2}\d+)?)?(?:H\d?)?"
    r"(?:\++|-+|[+-]\d+)?(?::\d+)?\]"
)
_COUNTS_LINE = re.compile(r"([ \d]{2}\d)([ \d]{2}\d)[ \d]*(V[23]000)?\s*")
_ATOM_LINE = re.compile(r"([ \d-]{5}\.\d{4}){3} (\S{1,3})")
_BOND_LINE = re.compile(r"([ \d]{2}\d)([ \d]{2}\d)[ \d]{2}\d")


def smiles_fault(text: str) -> str:
    """Describe the first syntax error of a rejected SMILES, with its position counted from 1."""
    branches: list[int] = []
    rings: dict[str, int] = {}
    previous, at = "", 0
    while at < len(text):
        token = _SMILES_TOKEN.match(text, at)
        if token is None and text[at] == "[":
            return f"'[' at character {at + 1} is never closed"
        kind = (token.lastgroup or token[0]) if token else None
        needs_atom = previous in ("", "(", "bond")
        if token is None or (kind != "atom" and needs_atom and not _may_follow(previous, kind)):
            return f"unexpected '{shorten(text[at])}' at character {at + 1}"
        if token[0][0] == "[":
            atom = _BRACKET_ATOM.fullmatch(token[0])
            if not atom or (atom[1] and atom_masses(atom[1]) is None):
                return f"'{shorten(token[0], 20)}' at character {at + 1} is not an atom"
        elif kind == "(":
            branches.append(at)
        elif kind == ")":
            if not branches:
                return f"')' at character {at + 1} closes nothing"
            branches.pop()
        elif kind == "ring" and rings.pop(token[0], None) is None:
            rings[token[0]] = at
        previous, at = kind or "", token.end()
    if branches:
        return f"'(' at character {branches[-1] + 1} is never closed"
    for ring, opened in rings.items():
        return f"ring {ring} opened at character {opened + 1} is never closed"
    if previous == "bond":
        return f"the bond at character {len(text)} leads to no atom"
    return "a ring closure repeats a bond or joins an atom to itself"


def _may_follow(previous: str, kind: str | None) -> bool:
    """Whether a token that is no atom may follow `previous`: `(` takes a bond, a bond a ring."""
    return (previous, kind) in (("(", "bond"), ("bond", "ring"))


def with_molfile_header(text: str) -> str:
    """The molfile with exactly three lines before its counts; pasting drops or adds blank ones."""
    lines = text.splitlines()
    counts = _counts_line(lines)
    if counts is None:
        return text
    return "\n".join([*["", "", "", *lines[:counts]][-3:], *lines[counts:], ""])


def molfile_fault(text: str) -> tuple[str, int]:
    """Describe the first error of a rejected molfile, and give its line number."""
    lines = text.splitlines()
    start = _counts_line(lines)
    if start is None or not (counts := _COUNTS_LINE.fullmatch(lines[start])):
        return "no line of atom and bond counts, such as '  3  2  0 ... V2000'", min(4, len(lines))
    atoms, bonds = int(counts[1].split()[-1]), int(counts[2].split()[-1])
    for row, line in enumerate(lines[start + 1 : start + 1 + atoms + bonds]):
        number = start + row + 2
        if row < atoms:
            if not (atom := _ATOM_LINE.match(line)):
                return f"expected atom {row + 1} of {atoms} in fixed columns", number
            if not atom[2].isalpha() or atom_masses(atom[2]) is None:
                return f"unknown element '{shorten(atom[2])}'", number
        elif not (bond := _BOND_LINE.match(line)):
            return f"expected bond {row - atoms + 1} of {bonds} in fixed columns", number
        elif not all(1 <= int(end.split()[-1]) <= atoms for end in bond.groups()):
            return f"the bond joins an atom that is not among the {atoms}", number
    if "M  END" not in text:
        return "it ends without 'M  END'; is it cut short?", len(lines)
    return "its atoms, bonds or properties cannot be read", start + 1


def _counts_line(lines: list[str]) -> int | None:
    """The index of a molfile's line of atom and bond counts. None if the text is too short."""
    versioned = (n for n, line in enumerate(lines[:10]) if re.search(r"V[23]000\s*$", line))
    return next(versioned, 3 if len(lines) > 3 else None)


def inchi_charge(inchi: str) -> int:
    """The net charge that an InChI's `/q` and `/p` layers state."""
    main = re.split("/[fr]", inchi)[0]
    layers = ";".join(re.findall("/[qp]([^/]*)", main))
    terms = re.findall(r"(?:(\d{1,4})\*)?([+-]\d{1,4})", layers)
    return sum(int(times or 1) * int(charge) for times, charge in terms)
