"""Every code that a record's finding can have, with its severity and usual remedy.

Users filter and count by these codes, so none is ever renamed.
"""

from msgspec.structs import replace

from massfed.records.vocabulary import LICENSES, MS, PEAK_HEADER
from massfed.validation.findings import Finding, Severity

_ERRORS = {
    "unreadable": "Check that the file is whole and within the limit",
    "not-a-record": "A record starts with ACCESSION; `massfed record new` makes one of a spectrum",
    "file-name": "Name the file after the accession",
    "duplicate-accession": "Give each record an accession of its own",
    "stray-line": "Join it to the line above, make it a COMMENT, or delete it",
    "line-layout": "Write 'TAG: value' from the first column, and indent rows by two spaces",
    "unknown-tag": "Use a tag of the format, or make the line a COMMENT",
    "missing-tag": "Add the line",
    "repeated-tag": "Keep one",
    "empty-value": "Give the value, or delete the line if it is optional",
    "tag-order": "Move the line",
    "missing-end": "Check that no peak is lost, then end the record with a line '//'",
    "old-spelling": "Use the spelling of format 2.6",
    "accession": "Write MSBNK-<contributor>-<ID>, such as MSBNK-MyLab-ML000001",
    "deprecation": "Write 'DEPRECATED: 2024-05-03 the reason'",
    "title": "Write 'name; instrument type; MS type', then anything else",
    "date": "Write 2024.05.03, or 2024.05.03 (Created 2021.01.20, modified 2022.11.02)",
    "license": f"Choose from {', '.join(LICENSES)}",
    "repeated-name": "Delete the second",
    "repeated-link": "Give each database one line",
    "instrument-type": "Write [separation-]ionisation-analysers, such as LC-ESI-QTOF or EI-B",
    "ms-type": "Write MS, MS2, MS3, MS4, MS5 or MSn",
    "ion-mode": "Write POSITIVE or NEGATIVE",
    "adduct": "Write it like [M+H]+, [2M-H]- or [M+2H]2+",
    "number": "Write a number with a decimal point and nothing else",
    "formula": "Write it like C9H10ClNO3, or like [C5H14NO]+ for an ion",
    "smiles": "Copy the SMILES again from a structure editor, or write N/A",
    "inchi": "Copy the whole InChI again, or write N/A",
    "structure": "Give a SMILES, an InChI or a molfile of the whole compound",
    "inchikey": "Write the 27 characters of the key alone",
    "formula-mismatch": "Correct whichever is wrong",
    "structure-mismatch": "Derive both from one drawing of the compound",
    "inchikey-mismatch": "Correct whichever is wrong",
    "peak-header": f"Write 'PK$PEAK: {PEAK_HEADER}'",
    "peak-row": "Write two spaces, m/z, intensity and a whole number",
    "peak-order": "Sort the peaks by m/z, and merge those of equal m/z",
    "peak-count": "Check that no peak is lost, then correct PK$NUM_PEAK",
    "splash": "Check that the peaks are the intended ones, then correct PK$SPLASH",
    "annotation-row": "Start with the m/z and give one value a column, with _ for spaces",
    "massbank-accession": "Run --fix with --contributor NAME",
    "massbank-name": "Write it with letters, digits and plain punctuation; keep it in a COMMENT",
    "massbank-length": "Shorten it, and put the rest into COMMENT lines",
    "massbank-tag": f"Make the line a COMMENT, or put it under {MS}",
    "massbank-subtag": "Use a subtag of the format, or make the line a COMMENT",
    "massbank-adduct": "Give one adduct as PRECURSOR_TYPE, with formulas for its gains and losses",
    "massbank-structure": "Derive SMILES, InChI and InChIKey from one drawing of the compound",
    "massbank-annotation": "Write 'PK$ANNOTATION: m/z' and the names of the other columns",
    "massbank-number": "Write it as MassBank does; the value stays the same",
    "massbank-blank": "Delete the padding",
}
_WARNINGS = {
    "encoding": "Save the file as UTF-8 without a byte-order mark",
    "several-records": "Save each as <accession>.txt before sending them to MassBank",
    "unknown-subtag": "Use a subtag of the format if one fits",
    "placeholder": "Give the value, or delete the line",
    "no-compound-class": "Add CH$COMPOUND_CLASS, with N/A if it is unknown",
    "no-structure": "Add SMILES and InChI, so that searches by structure find the record",
    "no-inchikey": "Add it, so that the record is grouped with others of its compound",
    "title-mismatch": "Correct whichever is wrong",
    "unusual-structure": "Check the charges and hydrogens of that atom",
    "stereo-mismatch": "Derive SMILES, InChI and InChIKey from one drawing of the isomer",
    "exact-mass": "State the monoisotopic mass",
    "average-mass": "State the monoisotopic mass",
    "precursor-mismatch": "Check the precursor m/z, the adduct and the compound",
    "adduct-sign": "Correct the adduct or the ion mode",
    "adduct-unknown": "Name what is gained and lost by its formula",
    "relative-intensity": "Scale the int. column so that the base peak is 999",
    "annotation-mass": "Correct or delete the annotation",
    "annotation-formula": "Correct or delete the annotation, or check the compound and adduct",
    "annotation-peak": "Correct the m/z or delete the annotation",
    "shared-spectrum": "Find which compound was measured, and deprecate the other record",
    "massbank-legacy": "For a new submission, derive SMILES and InChI from one drawing",
    "respelt": "Check it; a comment keeps the original",
    "assumed": "State it if it was otherwise",
    "other-source": "Check that authors, licence and instrument are this spectrum's",
    "repeated-peak": "Check the peak list",
}
_FATAL_FOR_MASSBANK = ("encoding", "several-records")
CODES: dict[str, tuple[Severity, str]] = {
    **{code: ("error", remedy) for code, remedy in _ERRORS.items()},
    **{code: ("warning", remedy) for code, remedy in _WARNINGS.items()},
}


def as_massbank_judges(found: Finding) -> Finding:
    """The finding, as an error if it is a warning about a file that MassBank cannot read."""
    return replace(found, severity="error") if found.code in _FATAL_FOR_MASSBANK else found


def finding(
    code: str,
    message: str,
    file: str | None,
    line: int | None,
    accession: str | None = None,
    remedy: str | None = None,
    fixable: bool = False,
) -> Finding:
    """Build a finding with its code's severity and, unless one is given, its usual remedy."""
    severity, usual_remedy = CODES[code]
    return Finding(
        code=code,
        severity=severity,
        message=message,
        remedy=remedy or usual_remedy,
        file=file,
        line=line,
        accession=accession,
        fixable=fixable,
    )
