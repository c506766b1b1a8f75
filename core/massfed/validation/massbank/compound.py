"""Checks that a record states its compound as fully and as uniformly as MassBank asks."""

import re

from massfed.chemistry.formula import formula_or_none
from massfed.records.vocabulary import NOT_AVAILABLE
from massfed.validation.compound import parse_notation
from massfed.validation.inspection import Inspection

STRICT_SINCE = "2021"
"""MassBank excuses a list of older records from full agreement of SMILES and InChI.

No record says whether it is on that list, so its year of creation decides here.
"""
_DISAGREEMENTS = ("formula-mismatch", "inchikey-mismatch", "stereo-mismatch")


def check_compound(record: Inspection) -> None:
    """Check that formula, SMILES, InChI and InChIKey are as complete as MassBank wants them."""
    _check_formula(record)
    smiles, inchi = map(record.field, ("CH$SMILES", "CH$IUPAC"))
    if not (smiles and inchi) or record.counts["smiles"] or record.counts["inchi"]:
        return
    has_smiles, has_inchi = (each.value != NOT_AVAILABLE for each in (smiles, inchi))
    drawn = parse_notation("CH$SMILES", smiles.value) if has_smiles else None
    key = parse_notation("CH$IUPAC", inchi.value).inchikey if has_inchi else None
    is_partial = has_smiles and "*" in smiles.value.partition(" ")[0]
    link = record.field("CH$LINK", "INCHIKEY")
    # Deriving one notation from the other is certain only if nothing contradicts it.
    agreed = not any(record.counts[c] for c in _DISAGREEMENTS)
    if drawn and drawn.fault and "aromatic ring" in drawn.fault:
        record.report("massbank-structure", smiles.line, f"in the SMILES, {drawn.fault}")
    elif has_inchi and (is_partial or not has_smiles):
        message = "beside an InChI, MassBank wants a SMILES of the whole compound"
        record.report("massbank-structure", smiles.line, message)
    elif drawn and not (is_partial or has_inchi):
        message = "beside a SMILES, MassBank wants the InChI"
        agreed = agreed and (link is None or link.subtag[1] == drawn.inchikey)
        record.report_value("massbank-structure", inchi, message, drawn.inchi, agreed)
    elif link and not has_inchi:
        edit = {link.line: [f"COMMENT: InChIKey: {link.subtag[1]}"]}
        message = "MassBank takes an InChIKey only beside an InChI"
        remedy = "Add SMILES and InChI, or make the key a COMMENT"
        record.report("massbank-structure", link.line, message, edit, remedy)
    elif drawn and drawn.inchikey and key and not record.counts["structure-mismatch"]:
        _report_detail(record, smiles.line, drawn.inchikey, key)


def _report_detail(record: Inspection, line: int, of_smiles: str, of_inchi: str) -> None:
    """Report keys that differ after the first block, which only older records may."""
    if of_smiles == of_inchi:
        return
    message = f"the keys of the SMILES ({of_smiles}) and the InChI ({of_inchi}) are not the same"
    created = min(re.findall(r"\d{4}", record.record.value("DATE") or ""), default=STRICT_SINCE)
    if created < STRICT_SINCE:
        message += ", which MassBank allows only in older records that it has already published"
    record.report(
        "massbank-legacy" if created < STRICT_SINCE else "massbank-structure", line, message
    )


def _check_formula(record: Inspection) -> None:
    field = record.field("CH$FORMULA")
    formula = formula_or_none(field.value) if field and not record.counts["formula"] else None
    if field and formula and field.value != (right := str(formula.unlabelled())):
        message = "MassBank wants the formula in Hill order, each element once, and no count of 1"
        record.report_value("formula", field, message, right)
