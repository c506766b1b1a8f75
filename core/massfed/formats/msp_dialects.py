"""The fields that MSP dialects hide in comments and synonyms, or write as PSI-MS terms."""

import re
from collections.abc import Iterator

from massfed.formats.fields import canonical_key
from massfed.numbers import parse_number

_QUOTED_FIELD = re.compile(r'"([^"=]{1,80})=([^"]*)"')
_TERM = re.compile(r"MS:\d{7}\s*\|\s*([^=]{1,80})(?:=(.*))?")
_TERMS_WITHOUT_VALUE = {
    "positive scan": ("ion_mode", "positive"),
    "negative scan": ("ion_mode", "negative"),
    "electrospray ionization": ("ionization", "ESI"),
    "electrosprary ionization": ("ionization", "ESI"),
    "atmospheric pressure chemical ionization": ("ionization", "APCI"),
    "electron ionization": ("ionization", "EI"),
}
_NIST_SYNONYMS = {
    "00": "ms_level",
    "03": "adduct",
    "04": "precursor_mz",
    "05": "collision_energy",
    "06": "instrument_type",
    "07": "instrument",
    "10": "ionization",
    "11": "ion_mode",
    "28": "inchikey",
}


def mzvault_field(line: str) -> tuple[str, str] | None:
    """The label and value of `MS:1009003|Name = Caffeine` or `MS:1000130|Positive scan`."""
    term = _TERM.fullmatch(line)
    if term and term[2] is not None:
        return term[1].strip(), term[2]
    name = term[1] if term else line
    return _TERMS_WITHOUT_VALUE.get(name.lower(), (name, "yes") if term else None)


def nist_field(synonym: str) -> tuple[str, str]:
    """The label and value of a synonym such as `$:03[M+H]+`."""
    return _NIST_SYNONYMS.get(synonym[2:4], f"nist_{synonym[2:4]}"), synonym[4:]


def fields_in_comment(comment: str) -> Iterator[tuple[str, str]]:
    """The `(label, value)` of each field that is embedded in a comment.

    MoNA quotes `"key=value"` in its comments; NIST and MassBank write `Parent=` and `DB#=`.
    """
    for label, value in _QUOTED_FIELD.findall(comment):
        key = canonical_key(label)
        if key not in ("comment", "name") and (key != "precursor_mz" or parse_number(value)):
            yield label, value
    if parent := re.search(r"(?:^|\s)Parent=(\d+(?:\.\d+)?)(?!\S)", comment):
        yield "precursor_mz", parent[1]
    if accession := re.search(r"(?:^|\s)DB#=([^\s;]+)", comment):
        yield "accession", accession[1]
