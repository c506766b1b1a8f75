"""How mzTab-M spells values, and the PSI-MS terms that massfed writes.

Where the format's term mapping allows no true term, a user parameter stands instead.
"""

import re
from collections.abc import Iterable

from massfed.reports.mztab.layout import NULL
from massfed.reports.spreadsheet import Cell, cell

VOCABULARY = {
    "label": "MS",
    "full_name": "PSI-MS controlled vocabulary",
    "version": "4.1.257",
    "uri": "https://purl.obolibrary.org/obo/ms/psi-ms.obo",
}
CHEMICALS = {
    "label": "CHEBI",
    "full_name": "Chemical Entities of Biological Interest",
    "version": "Unknown",
    "uri": "https://purl.obolibrary.org/obo/chebi.obo",
}


def value(content: Cell) -> str:
    """One value of a cell. `|` separates values, so it cannot stand in one."""
    return cell(content).replace("|", "/") or NULL


def values(contents: Iterable[Cell]) -> str:
    """Several values as one cell, separated by `|`. A single null if all are null."""
    texts = [value(content) for content in contents]
    return "|".join(texts) if any(text != NULL for text in texts) else NULL


def parameter(name: str, content: Cell = None, accession: str = "") -> str:
    """A term of the vocabulary or, without an accession, a user parameter."""
    fields = [cell(text).replace('"', "'").replace("|", "/") for text in (name, content)]
    quoted = ", ".join(f'"{text}"' if "," in text else text for text in fields)
    return f"[{accession.partition(':')[0]}, {accession}, {quoted}]"


def software(name: str) -> str:
    return parameter("small molecule analysis software", name, "MS:1002878")


def fragmentation_score(score: str) -> str:
    return parameter("fragmentation score", score, "MS:1002890")


def ms_level(level: int) -> str:
    return parameter("ms level", level, "MS:1000511")


def derivatized_form(derivative: str | None) -> str:
    """A record's derivative, such as `2 TMS`. Only a plain count of TMS groups has a term."""
    if found := re.fullmatch(r"(\d+) ?TMS", derivative or "", re.IGNORECASE):
        return parameter("trimethylsilyl group", found[1], "CHEBI:51088")
    return parameter("derivative", derivative) if derivative and cell(derivative) else NULL


POLARITIES = {
    "positive": parameter("positive scan", accession="MS:1000130"),
    "negative": parameter("negative scan", accession="MS:1000129"),
}
FILE_FORMATS = {
    "mzml": parameter("mzML format", accession="MS:1000584"),
    "mzxml": parameter("ISB mzXML format", accession="MS:1000566"),
    "mgf": parameter("Mascot MGF format", accession="MS:1001062"),
}
TEXT_FORMAT = parameter("text format", accession="MS:1001369")
LABEL_FREE = parameter("LC-MS label-free quantitation analysis", accession="MS:1001834")
NOT_QUANTIFIED = parameter("no quantification")
MEAN = parameter("mean", accession="MS:1002962")
VARIATION_COEFFICIENT = parameter("variation coefficient", accession="MS:1002963")
CONFIDENCE_LEVEL = parameter("compound identification confidence level", accession="MS:1002896")
PROBABILITY = parameter("massfed identification probability")
# The vocabulary has this term, but not under the parent that the mapping names.
LIBRARY_SEARCH = parameter("spectral library search")

BY_INDEX = parameter("multiple peak list nativeID format", accession="MS:1000774")
BY_SCAN = parameter("scan number only nativeID format", accession="MS:1000776")
_NATIVE_IDS = {
    r"controllerType=\d+ controllerNumber=\d+ scan=\d+": parameter(
        "Thermo nativeID format", accession="MS:1000768"
    ),
    r"function=\d+ process=\d+ scan=\d+": parameter(
        "Waters nativeID format", accession="MS:1000769"
    ),
    r"sample=\d+ period=\d+ cycle=\d+ experiment=\d+": parameter(
        "WIFF nativeID format", accession="MS:1000770"
    ),
    r"spectrum=\d+": parameter("spectrum identifier nativeID format", accession="MS:1000777"),
    r"scan=\d+": BY_SCAN,
    r"index=\d+": BY_INDEX,
}
OTHER_MZML_ID = parameter("mzML spectrum id")


def spectrum_reference(file_format: str | None, id: str | None, index: int) -> tuple[str, str]:
    """The id that locates a spectrum in its file, and the term for ids of that form."""
    if file_format == "mzml" and id:
        known = (term for pattern, term in _NATIVE_IDS.items() if re.fullmatch(pattern, id))
        return value(id), next(known, OTHER_MZML_ID)
    if file_format == "mzxml" and (scan := re.fullmatch(r"(?:scan=)?(\d+)", id or "")):
        return f"scan={scan[1]}", BY_SCAN
    return f"index={index}", BY_INDEX
