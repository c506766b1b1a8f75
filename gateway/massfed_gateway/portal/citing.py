"""How people and search engines refer to a record."""

import re
from typing import Any

from massfed.records.record import Record
from massfed.records.summary import RecordSummary
from massfed_gateway.portal.outside_links import license_link

_CONFORMS_TO = "http://purl.org/dc/terms/conformsTo"
_MASS_SPECTRUM = {
    "@type": "DefinedTerm",
    "name": "Mass spectrometry data",
    "termCode": "data_2536",
    "url": "http://edamontology.org/data_2536",
}


def _date(record: Record) -> str | None:
    found = re.match(r"(\d{4})[.-](\d\d)[.-](\d\d)", record.value("DATE") or "")
    return "-".join(found.groups()) if found else None


def _license(text: str) -> dict[str, str]:
    """A licence as JSON-LD. It has its name too, as one page explains several licences."""
    url = license_link(text).url
    return {"@type": "CreativeWork", "name": text} | ({"url": url} if url else {})


def citation(record: Record, summary: RecordSummary, url: str) -> str:
    """Authors, year, title, library, accession and address, as far as the record states them."""
    year = f" ({date[:4]})" if (date := _date(record)) else ""
    parts = (
        f"{summary.authors or summary.library}{year}",
        summary.title or summary.name,
        f"Mass spectrum {record.accession}, library {summary.library}",
        summary.license and f"Licence: {summary.license}",
    )
    return " ".join([*(f"{part.rstrip('.')}." for part in parts if part), url])


def bioschemas(record: Record, summary: RecordSummary, url: str, site: str, home: str) -> list[Any]:
    """The record as JSON-LD: a dataset, and the substance that it is about."""

    def typed(profile: str, **properties: Any) -> dict[str, Any]:
        kind = profile.partition("/")[0]
        return {
            "@context": "https://schema.org",
            "@type": kind,
            "@id": f"{url}#{kind}",
            _CONFORMS_TO: {
                "@type": "CreativeWork",
                "@id": f"https://bioschemas.org/profiles/{profile}",
            },
            "identifier": record.accession,
            "url": url,
        } | {name: value for name, value in properties.items() if value}

    name = summary.name or record.accession
    molecule = typed(
        "MolecularEntity/0.5-RELEASE",
        name=name,
        inChI=record.inchi,
        inChIKey=summary.inchikey,
        smiles=summary.smiles,
        molecularFormula=summary.formula,
        monoisotopicMolecularWeight=summary.exact_mass,
    )
    dataset = typed(
        "Dataset/1.0-RELEASE",
        name=summary.title or name,
        description=f"A mass spectrum of {name}: {record.accession}, library {summary.library}.",
        license=summary.license and _license(summary.license),
        creditText=summary.authors,
        datePublished=_date(record),
        citation=record.value("PUBLICATION"),
        keywords=[_MASS_SPECTRUM],
        measurementTechnique=summary.instrument_type,
        includedInDataCatalog={"@type": "DataCatalog", "name": site, "url": home},
        about={"@id": f"{url}#ChemicalSubstance"},
    )
    substance = typed(
        "ChemicalSubstance/0.4-RELEASE",
        name=name,
        alternateName=record.names[1:],
        chemicalComposition=summary.formula,
        subjectOf={"@id": dataset["@id"]},
        hasBioChemEntityPart=[molecule],
    )
    return [dataset, substance]
