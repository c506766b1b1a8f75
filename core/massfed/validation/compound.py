"""Checks that formula, exact mass, SMILES, InChI and InChIKey describe one compound."""

import re
from functools import lru_cache
from typing import NamedTuple

from massfed.chemistry import structure
from massfed.chemistry.elements import ELECTRON_MASS
from massfed.chemistry.formula import Formula, formula_or_none, parse_formula
from massfed.chemistry.inchikey import first_block, is_valid_inchikey
from massfed.chemistry.notation import inchi_charge
from massfed.errors import InputError
from massfed.numbers import parse_number
from massfed.records.record import Field
from massfed.records.vocabulary import NOT_AVAILABLE
from massfed.text import shorten
from massfed.validation.inspection import DECIMAL, Inspection, last_digit

MASS_TOLERANCE = 0.001
"""In Da, unless the mass is stated to fewer decimals."""

_FORMULA = re.compile(r"(?:[A-Z][a-z]?\d*)+|\[(?:[A-Z][a-z]?\d*)+\]\d*[+-]", re.ASCII)
_ONLY_IN_DETAIL = "differ in stereochemistry, isotopes or protonation"
_NO_STEREO = "UHFFFAOY"
_NAMES = {"CH$SMILES": "the SMILES", "CH$IUPAC": "the InChI"}


class ParsedNotation(NamedTuple):
    """What a SMILES or InChI says of its compound, or the fault that kept it from being parsed."""

    formula: Formula | None = None
    inchikey: str | None = None
    fault: str | None = None
    well_formed: bool = True
    inchi: str | None = None
    """Derived from a SMILES."""


def check_compound(record: Inspection) -> Formula | None:
    """Check that a record's formula, exact mass, SMILES, InChI and InChIKey agree.

    Returns the structure's formula if it has isotope labels, which `CH$FORMULA` leaves out.
    """
    formula = _check_formula(record)
    smiles, inchi = (_check_notation(record, tag, formula) for tag in _NAMES)
    line = record.line_after("CH$EXACT_MASS")
    if all(record.record.values(tag) == [NOT_AVAILABLE] for tag in _NAMES):
        record.report("no-structure", line, "the record has no structure")
    if (
        smiles.inchikey
        and inchi.inchikey
        and first_block(smiles.inchikey) != first_block(inchi.inchikey)
    ):
        message = f"the SMILES ({smiles.inchikey}) and the InChI ({inchi.inchikey}) differ"
        record.report("structure-mismatch", line, message + " in their atoms or bonds")
    else:
        _check_inchikey(record, smiles.inchikey, inchi.inchikey)

    drawn = smiles.formula or inchi.formula
    labelled = drawn if drawn and drawn != drawn.unlabelled() else None
    confirmed = drawn is not None and not record.counts["formula-mismatch"]
    if field := record.field("CH$EXACT_MASS"):
        _check_exact_mass(record, field, formula, labelled, confirmed)
    return labelled


def _check_formula(record: Inspection) -> Formula | None:
    """Check how `CH$FORMULA` is written, and return its formula if it can be parsed."""
    if not (field := record.field("CH$FORMULA")):
        return None
    if field.value == NOT_AVAILABLE:
        if record.record.inchi or "*" not in (record.record.smiles or "*"):
            record.report("formula", field.line, "beside a structure, the formula is mandatory")
        else:
            record.report("placeholder", field.line, "the formula is N/A", None, "Give it if known")
        return None
    try:
        formula = formula_or_none(field.value) or parse_formula(field.value)
    except InputError as error:
        record.report("formula", field.line, error.cause)
        return None
    # The format of 2016 has no rule for ions.
    old_ion = not record.current and field.value == formula.ion_text
    if not (_FORMULA.fullmatch(field.value) or old_ion):
        message = f"'{shorten(field.value)}' is not written as the format asks"
        # `C12H14N2+2` is plain, but in `C12H14N22+` the charge has run into a count.
        certain = (
            not re.search(r"(?<![\]\d])\d\d+[+-]$", field.value)
            or _smiles_formula(record) == formula
        )
        record.report_value("formula", field, message, str(formula.unlabelled()), certain)
    return formula


def _smiles_formula(record: Inspection) -> Formula | None:
    """The formula of the record's SMILES, if it has one."""
    return parse_notation(
        "CH$SMILES", (record.record.smiles or "")[: structure.MAX_LINE_NOTATION]
    ).formula


def _check_notation(record: Inspection, tag: str, formula: Formula | None) -> ParsedNotation:
    """Parse the SMILES or InChI under `tag`, and check it against the stated formula."""
    field = record.field(tag)
    if field is None or field.value == NOT_AVAILABLE:
        return ParsedNotation()
    parsed = parse_notation(tag, field.value[: structure.MAX_LINE_NOTATION + 1])
    if not parsed.well_formed:
        record.report("smiles" if tag == "CH$SMILES" else "inchi", field.line, parsed.fault or "")
    elif parsed.fault:
        record.report("unusual-structure", field.line, f"in {_NAMES[tag]}, {parsed.fault}")
    elif formula and parsed.formula and formula not in _with_and_without_labels(parsed.formula):
        message = f"{_NAMES[tag]} is {parsed.formula}, but CH$FORMULA is {formula}"
        uncharged = not formula.charge and formula.atoms == parsed.formula.atoms
        remedy = f"Write 'CH$FORMULA: {parsed.formula}' if the ion is meant" if uncharged else ""
        record.report("formula-mismatch", field.line, message, None, remedy)
    return parsed


def _with_and_without_labels(formula: Formula) -> tuple[Formula, Formula]:
    return formula, formula.unlabelled()


@lru_cache(maxsize=8192)
def parse_notation(tag: str, text: str) -> ParsedNotation:
    """Parse the value of `CH$SMILES` or `CH$IUPAC`. A fault is returned, not raised."""
    is_smiles = tag == "CH$SMILES"
    # A SMILES ends at a space; what follows is a caption.
    text = text.partition(" ")[0] if is_smiles else text
    stated_key = None if is_smiles or not text.startswith("InChI=") else structure.inchikey_of(text)
    try:
        mol = structure.read_smiles(text) if is_smiles else structure.read_inchi(text)
    except structure.ImpossibleStructureError as error:
        return ParsedNotation(inchikey=stated_key, fault=error.cause)
    except InputError as error:
        return ParsedNotation(fault=error.cause, well_formed=False)
    if structure.has_open_ends(mol):
        return ParsedNotation()
    formula = structure.formula_of(mol)
    if is_smiles:
        inchi = structure.inchi_of(mol)
        return ParsedNotation(formula, structure.inchikey_of(inchi), inchi=inchi)
    # Rebuilding some N-oxides from an InChI leaves a charge that the InChI does not have.
    return ParsedNotation(formula.with_charge(inchi_charge(text)), stated_key)


def _check_inchikey(record: Inspection, of_smiles: str | None, of_inchi: str | None) -> None:
    """Check the keys of the SMILES and the InChI against each other and the stated InChIKey."""
    agreed = of_inchi if of_smiles else None
    if of_smiles and of_inchi and _contradict(of_smiles, of_inchi):
        message = f"the SMILES ({of_smiles}) and the InChI ({of_inchi}) {_ONLY_IN_DETAIL}"
        record.report("stereo-mismatch", record.line_after("CH$EXACT_MASS"), message)
    derived, source = (of_inchi, "the InChI") if of_inchi else (of_smiles, "the SMILES")
    field = record.field("CH$LINK", "INCHIKEY")
    if field is None:
        if derived and record.current:
            line = f"CH$LINK: INCHIKEY {derived}"
            edit = record.insertion(line) if agreed else None
            record.report("no-inchikey", record.line_after("CH$LINK"), "there is no InChIKey", edit)
        return
    stated, right = field.subtag[1], agreed and f"INCHIKEY {agreed}"
    if not is_valid_inchikey(stated):
        record.report_value("inchikey", field, f"'{shorten(stated)}' is not an InChIKey", right)
    elif derived and first_block(stated) != first_block(derived):
        message = f"the InChIKey is {stated}, but that of {source} is {derived}"
        confirmed = not record.counts["formula-mismatch"]
        record.report_value("inchikey-mismatch", field, message, right, confirmed)
    elif derived and stated != derived and (of_inchi or _contradict(stated, derived)):
        # Not fixed: the key may be all that tells which isomer was measured.
        message = f"the InChIKey ({stated}) and {source} ({derived}) {_ONLY_IN_DETAIL}"
        record.report("inchikey-mismatch" if of_inchi else "stereo-mismatch", field.line, message)


def _contradict(one: str, other: str) -> bool:
    """Whether two InChIKeys of one skeleton disagree in protonation or in their second block.

    A key that says nothing of stereochemistry contradicts no second block.
    """
    comparable = one[23] == other[23] and _NO_STEREO not in (one[15:23], other[15:23])
    return one[-1] != other[-1] or (comparable and one != other)


def _check_exact_mass(
    record: Inspection,
    field: Field,
    formula: Formula | None,
    labelled: Formula | None,
    confirmed: bool,
) -> None:
    """Check `CH$EXACT_MASS` against the formula, with or without its isotope labels.

    `confirmed` says that a structure agrees with the formula, which makes a wrong mass fixable.
    """
    right = f"{formula.monoisotopic_mass:.5f}" if formula else None
    stated = parse_number(field.value)
    if stated is None or not DECIMAL.fullmatch(field.value):
        message = f"the exact mass '{shorten(field.value)}' is not a number"
        record.report_value("number", field, message, right, confirmed)
        return
    if formula is None:
        return
    # An ion's mass is stated with its electrons as often as without.
    tolerance = max(MASS_TOLERANCE, last_digit(field.value)) + abs(formula.charge) * ELECTRON_MASS
    error = min(abs(stated - each.monoisotopic_mass) for each in (formula, labelled or formula))
    if error <= tolerance:
        return
    # Tables of atomic weights differ in the fifth digit.
    if abs(stated - formula.average_mass) <= min(error / 2, tolerance + stated * 5e-5):
        message = f"{field.value} is the average mass of {formula}; the monoisotopic is {right}"
        record.report_value("average-mass", field, message, right)
    else:
        message = f"the exact mass is {shorten(field.value)}, but that of {formula} is {right}"
        record.report_value("exact-mass", field, message, right, confirmed)
