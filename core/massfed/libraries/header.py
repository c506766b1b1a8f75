"""Where an entry's fields stand in its MassBank record."""

import re

from massfed.formats.massbank import ENTRY_MARK, SOURCE_FIELD, SOURCE_ID
from massfed.records.vocabulary import CHROMATOGRAPHY, FOCUSED_ION, ION_MODE, MS, MS_TYPE
from massfed.records.writer import field_lines

# The fields that have a MassBank tag, in the format's order. The other fields go between these.
_CREDIT_TAGS = {
    "authors": "AUTHORS:",
    "license": "LICENSE:",
    "copyright": "COPYRIGHT:",
    "publication": "PUBLICATION:",
}
TAGS = {
    "name": "CH$NAME:",
    "synonyms": "CH$NAME:",
    "compound_class": "CH$COMPOUND_CLASS:",
    "formula": "CH$FORMULA:",
    "exact_mass": "CH$EXACT_MASS:",
    "smiles": "CH$SMILES:",
    "inchi": "CH$IUPAC:",
    "cas": "CH$LINK: CAS",
    "chemont": "CH$LINK: ChemOnt",
    "inchikey": "CH$LINK: INCHIKEY",
    "instrument": "AC$INSTRUMENT:",
    "instrument_type": "AC$INSTRUMENT_TYPE:",
    "ms_type": MS_TYPE,
    "ion_mode": ION_MODE,
    "ccs": f"{MS}: CCS",
    "collision_energy": f"{MS}: COLLISION_ENERGY",
    "fragmentation_mode": f"{MS}: FRAGMENTATION_MODE",
    "ionization": f"{MS}: IONIZATION",
    "column": f"{CHROMATOGRAPHY}: COLUMN_NAME",
    "retention_index": f"{CHROMATOGRAPHY}: RETENTION_INDEX",
    "retention_time": f"{CHROMATOGRAPHY}: RETENTION_TIME",
    "derivative": f"{FOCUSED_ION}: DERIVATIVE_TYPE",
    "precursor_mz": f"{FOCUSED_ION}: PRECURSOR_M/Z",
    "adduct": f"{FOCUSED_ION}: PRECURSOR_TYPE",
}
_TITLE = ("name", "instrument_type", "ms_type", "collision_energy", "adduct")


def header_lines(
    accession: str, own_id: str, tagged: dict[str, str], others: dict[str, str]
) -> list[str]:
    """A record's lines above its peaks. The fields without a MassBank tag become comments."""

    def under(tags: dict[str, str]) -> list[tuple[str, str]]:
        return [(tags[key], line) for key in tags for line in _lines(key, tagged)]

    # A comment must not pass for an id or a field.
    comments = [
        f"{SOURCE_FIELD} comment={line}" if line.startswith("SOURCE_") else line
        for line in _lines("comment", others)
    ]
    comments += [
        f"{SOURCE_FIELD} {_field_name(key)}={others[key]}"
        for key in sorted(others.keys() - {"comment"})
        if others[key].strip()
    ]
    return field_lines(
        [
            ("ACCESSION:", accession),
            ("RECORD_TITLE:", "; ".join(filter(None, map(tagged.get, _TITLE)))),
            *under(_CREDIT_TAGS),
            (f"COMMENT: {SOURCE_ID}", own_id),
            *(("COMMENT:", comment) for comment in comments),
            *under(TAGS),
            ("MS$DATA_PROCESSING:", ENTRY_MARK),
        ]
    )


def _lines(key: str, fields: dict[str, str]) -> list[str]:
    """The values of a field: one, except for synonyms and comments."""
    text = fields.get(key, "")
    return [line.strip() for line in text.split("\n")] if key in ("synonyms", "comment") else [text]


def _field_name(key: str) -> str:
    """A key in a form that MSP and MGF can hold too."""
    name = re.sub(r"\W+", "_", key)[:70]
    return name if name[:1].isalpha() else f"field_{name}".rstrip("_")
