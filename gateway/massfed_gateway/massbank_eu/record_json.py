"""A record in the JSON of massbank.eu, where empty fields are left out."""

import re
from itertools import zip_longest
from typing import Any

from massfed.api.record_document import deprecation
from massfed.numbers import parse_number
from massfed.records.record import Record
from massfed.spectrum import BASE_PEAK

_COMMENT_SUBTAG = re.compile(r"(\[[^\]]+\]|CONFIDENCE|INTERNAL_ID)\s+(.*)")
_DATE = r"(\d{4})\.(\d\d)\.(\d\d)"


def full_record(record: Record) -> Any:
    withdrawn = deprecation(record)
    conditions = record.subtags("AC$MASS_SPECTROMETRY")
    return _without_empties(
        {
            "accession": record.accession,
            "deprecated": withdrawn and {"date": withdrawn.date, "reason": withdrawn.reason},
            "title": record.title,
            "date": _dates(record.value("DATE") or ""),
            "authors": [{"name": name} for name in _items(record.authors, r"[,;](?![^(]*\))")],
            "license": record.license,
            "copyright": record.value("COPYRIGHT"),
            "publication": record.value("PUBLICATION"),
            "project": record.value("PROJECT"),
            "comments": [_comment(text) for text in record.values("COMMENT")],
            "compound": {
                "names": record.names,
                "classes": _items(record.value("CH$COMPOUND_CLASS")),
                "formula": record.formula,
                "mass": parse_number(record.value("CH$EXACT_MASS") or ""),
                "smiles": record.smiles,
                "inchi": record.inchi,
                "link": _links(record.links),
            },
            "species": {
                "name": record.value("SP$SCIENTIFIC_NAME"),
                "lineage": _items(record.value("SP$LINEAGE")),
                "link": _links(record.subtags("SP$LINK")),
                "sample": record.values("SP$SAMPLE"),
            },
            "acquisition": {
                "instrument": record.value("AC$INSTRUMENT"),
                "instrument_type": record.instrument_type,
                "mass_spectrometry": {
                    "ms_type": record.ms_type,
                    "ion_mode": (record.ion_mode or "").upper(),
                    "subtags": _tags(
                        [c for c in conditions if c[0] not in ("MS_TYPE", "ION_MODE")]
                    ),
                },
                "chromatography": _tags(record.subtags("AC$CHROMATOGRAPHY")),
                "general": _tags(record.subtags("AC$GENERAL")),
                "ion_mobility": _tags(record.subtags("AC$ION_MOBILITY")),
            },
            "mass_spectrometry": {
                "focused_ion": _tags(record.subtags("MS$FOCUSED_ION")),
                "data_processing": _tags(record.subtags("MS$DATA_PROCESSING")),
            },
            "peak": {"splash": record.splash, "annotation": _annotation(record), **_peaks(record)},
        }
    )


def simple_record(record: Record) -> Any:
    """A record's short form: its accession, title, SMILES and peaks."""
    fields = {"accession": record.accession, "title": record.title}
    return _without_empties(
        fields | {"compound": {"smiles": record.smiles}, "peak": _peaks(record)}
    )


def _without_empties(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    pruned = {key: _without_empties(item) for key, item in value.items()}
    return {key: item for key, item in pruned.items() if item not in (None, "", [], {})}


def _items(text: str | None, separator: str = ";") -> list[str]:
    return [item.strip() for item in re.split(separator, (text or "")[:10_000]) if item.strip()]


def _tags(subtags: list[tuple[str, str]]) -> list[dict[str, str]]:
    return [{"subtag": subtag, "value": value} for subtag, value in subtags]


def _links(links: list[tuple[str, str]]) -> list[dict[str, str]]:
    return [{"database": database, "identifier": identifier} for database, identifier in links]


def _comment(text: str) -> dict[str, str]:
    found = _COMMENT_SUBTAG.fullmatch(text)
    return {"subtag": found[1], "value": found[2]} if found else {"value": text}


def _dates(stated: str) -> dict[str, str | None]:
    """The ISO dates in a DATE line: updated, created and modified."""

    def date(prefix: str) -> str | None:
        found = re.search(prefix + _DATE, stated, re.IGNORECASE)
        return "-".join(found.groups()) if found else None

    updated = date("^")
    return {
        "updated": updated,
        "created": date("created ") or updated,
        "modified": date("modified "),
    }


def _peaks(record: Record) -> dict[str, Any]:
    """The peak table, with relative intensities as the record states them, or else computed."""
    table = record.field("PK$PEAK")
    rows = (row.split() for row in (table.rows if table else ()))
    stated = {parse_number(row[0]): parse_number(row[2]) for row in rows if len(row) > 2}
    base = float(record.intensity.max(initial=0)) or 1
    values = [
        {"mz": mz, "intensity": i, "rel": round(stated.get(mz) or i / base * BASE_PEAK)}
        for mz, i in record.spectrum().peaks
    ]
    return {
        "numPeak": len(values),
        "peak": {"header": ["m/z", "int.", "rel.int."], "values": values},
    }


def _annotation(record: Record) -> dict[str, Any]:
    """The PK$ANNOTATION table, with its values listed by column."""
    table = record.field("PK$ANNOTATION")
    if table is None:
        return {}
    header = table.value.split()[:100]
    rows = [row.strip().split(None, max(len(header) - 1, 0)) for row in table.rows]
    return {"header": header, "values": [list(each) for each in zip_longest(*rows, fillvalue="")]}
