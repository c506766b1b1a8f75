"""What the text in the home page's box may be."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from massfed.chemistry.adduct import parse_adduct
from massfed.chemistry.formula import formula_or_none
from massfed.chemistry.inchikey import FIRST_BLOCK, PREFIX, TWO_BLOCKS, first_block
from massfed.chemistry.structure import inchi_of, inchikey_of, read_molecule
from massfed.errors import InputError
from massfed.formats.journal_peaks import journal_peaks
from massfed.numbers import format_number, parse_number
from massfed.records.vocabulary import OLD_ACCESSION
from massfed_gateway.portal.parameters import Parameters

COMPOUND_SEARCH = "/search/compound"
SPECTRUM_SEARCH = "/search/spectrum"

_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_INCHIKEY = re.compile(f"(?:{PREFIX})?({TWO_BLOCKS.pattern})", re.IGNORECASE)
_ACCESSION = re.compile(r"(?:\S*[:/=])?(MSBNK-[\w.+-]+?)(?:\.txt)?", re.IGNORECASE)
_CAS = re.compile(r"(?:CAS\W*)?(\d{2,7}-\d\d-\d)", re.IGNORECASE)
_DATABASE_ID = re.compile(
    r"(?:CHEBI:|CHEMBL|HMDB|DTXSID|[CS]ID:|LM[A-Z]{2})\d+|[CD]\d{5}|C\d{8}", re.IGNORECASE
)
_MASS = re.compile(r"(m/z\s*)?(\d+(?:[.,](\d+))?)\s*(?:Da|u)?", re.IGNORECASE)
_MZ_VALUES = re.compile(r"\d+\.\d+(?:[ ,;]+\d+\.\d\d+){1,20}")
_ID_PART = re.compile(r"[A-Z][A-Z_]{1,30}\d{3}[A-Z\d_]{0,30}")
_PEAK_PAIR = re.compile(r"[\[({\s]*[-+]?[\d.]+(?:,\d+)?[\s:;,]+[-+]?[\d.]")
_NUMBERS_ONLY = re.compile(r"[-+\d\s.,:;eE()\[\]{}]+")
_WILDCARD_FORMULA = re.compile(r"(?:[A-Z][a-z]?(?:\d*|\*))+")
_ADDUCTS = {"[M+H]⁺": "[M+H]+", "[M−H]⁻": "[M-H]-", "[M+Na]⁺": "[M+Na]+"}


class Interpretation(NamedTuple):
    """One thing that the text may be, with the search page and parameters that look for it."""

    what: str
    """As in "read as a formula"."""
    path: str
    parameters: Parameters


def interpretations(text: str) -> list[Interpretation]:
    """Everything that the text may be, the likeliest first.

    `PFOS` is a name and a formula, and `CCO` also a SMILES.
    """
    line = text.strip().translate(_SUBSCRIPTS)
    if "M  END" in text or re.search(r"V[23]000", text):
        return list(_structure("a whole compound", text)) or [_substructure(text)]
    if _MZ_VALUES.fullmatch(line):
        values = [float(each) for each in re.findall(r"[\d.]+", line)]
        if values == sorted(values):
            return [Interpretation("m/z values", "/search/peaks", Parameters([("peaks", line)]))]
    if "\n" in line or _is_printed(line) or (_is_pairs(line) and not _MASS.fullmatch(line)):
        return [Interpretation("a peak list", SPECTRUM_SEARCH, Parameters([("peaks", text)]))]
    return list(_of_line(line)) if line else []


def as_own_id(text: str) -> Interpretation:
    """The interpretation that any text allows, and that therefore comes last: an entry's own id."""
    return _compound("an entry's own id", accession=text.strip())


def _is_printed(line: str) -> bool:
    """Whether these are a journal's peaks. Lipids' names also put numbers in brackets."""
    try:
        printed = journal_peaks([(1, line)])
    except InputError:
        return True
    return printed is not None and len(printed[2]) > 1


def _is_pairs(line: str) -> bool:
    """Whether a line is pairs of numbers. Digits alone can also start a name: 2,4-D."""
    return bool(_PEAK_PAIR.match(line) and _NUMBERS_ONLY.fullmatch(line) and line[-1] != "-")


def _of_line(line: str) -> Iterator[Interpretation]:
    """Interpret one line that is not a peak list."""
    if found := _ACCESSION.fullmatch(line):
        yield _compound("an accession", accession=found[1])
    elif found := _INCHIKEY.fullmatch(line):
        yield _compound("an InChIKey", inchikey=found[1].upper())
        yield _compound(
            "an InChIKey, stereochemistry aside", inchikey=first_block(found[1]).upper()
        )
    elif line.lower().startswith("inchi="):
        yield from list(_structure("an InChI", line)) or [_compound("an InChI", inchi=line)]
    elif line.lower().startswith("splash10-"):
        yield _compound("a SPLASH", splash=line)
    elif found := _CAS.fullmatch(line):
        yield _compound("a CAS number", link=found[1])
    elif found := _MASS.fullmatch(line):
        yield from _masses(parse_number(found[2]) or 0, len(found[3] or ""), bool(found[1]))
    else:
        yield from _of_word(line)
        if _ID_PART.fullmatch(line) and not OLD_ACCESSION.fullmatch(line):
            yield _compound("an accession", accession=line)


def _of_word(word: str) -> Iterator[Interpretation]:
    """Interpret a text that may be several things: an identifier, formula, SMILES or name."""
    if OLD_ACCESSION.fullmatch(word.upper()):
        yield _compound("an accession", accession=word.upper())
    if _DATABASE_ID.fullmatch(word):
        yield _compound("a database id", link=word)
    if FIRST_BLOCK.fullmatch(word) and len(set(word)) > 4:
        yield _compound("the first block of an InChIKey", inchikey=word)
    is_formula = formula_or_none(word) or ("*" in word and _WILDCARD_FORMULA.fullmatch(word))
    formula = [_compound("a formula", formula=word)] if is_formula else []
    structures, name = list(_structure("a SMILES", word)), _compound("a name", name=word)
    if structures:
        # A ring's digits can pass for counts, as in C1CCCCC1, but a formula seldom repeats an atom.
        atoms = re.findall(r"[A-Z][a-z]?", word)
        plain = len(atoms) == len(set(atoms))
        yield from [*formula, *structures] if plain else [*structures, *formula]
    elif re.search(r"[\d*]", word):
        yield from formula
    else:
        yield from [name, *formula]
        return
    yield name
    if not formula and re.fullmatch(r"c\d+h\d+[a-z\d]*", word, re.IGNORECASE):
        capitals = re.sub("CL|BR|SI|NA", lambda found: found[0].title(), word.upper())
        yield _compound("a formula", formula=capitals)


def _masses(mass: float, decimals: int, is_ion: bool) -> list[Interpretation]:
    """Interpret a number as a neutral mass and as the m/z of common adducts.

    The tolerance follows the decimals given.
    """
    tolerance = ("0.5", "0.1", "0.01", "0.005")[min(decimals, 3)]
    neutral = [("a monoisotopic mass", mass)]
    ions = [
        (f"the m/z of {name}", parse_adduct(adduct).neutral_mass(mass))
        for name, adduct in _ADDUCTS.items()
    ]
    return [
        _compound(what, exact_mass=format_number(value, 5), tolerance=tolerance)
        for what, value in (ions + neutral if is_ion else neutral + ions)
        if value > 0 or value == mass
    ]


def _structure(what: str, text: str) -> Iterator[Interpretation]:
    """Interpret a structure as a whole compound and, unless it is an InChI, as a substructure."""
    try:
        key = inchikey_of(inchi_of(read_molecule(text)))
    except InputError:
        return
    if key:
        yield _compound(what, inchikey=first_block(key))
    if what != "an InChI":
        yield _substructure(text)


def _substructure(text: str) -> Interpretation:
    return Interpretation(
        "a substructure", "/search/substructure", Parameters([("substructure", text)])
    )


def _compound(what: str, **criteria: str) -> Interpretation:
    return Interpretation(what, COMPOUND_SEARCH, Parameters(criteria.items()))
