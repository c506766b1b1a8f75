"""The Metabolite Assignment File (MAF) that a MetaboLights assay names."""

from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from massfed.errors import InputError
from massfed.reports.features import Feature
from massfed.reports.mztab.metadata import Metadata
from massfed.reports.spreadsheet import Cell, cell, row
from massfed.study.analysis import Study
from massfed.version import __version__

COLUMNS = (
    *("database_identifier", "chemical_formula", "smiles", "inchi", "metabolite_identification"),
    *("mass_to_charge", "fragmentation", "modifications", "charge", "retention_time", "taxid"),
    *("species", "database", "database_version", "reliability", "uri", "search_engine"),
    *("search_engine_score", "smallmolecule_abundance_sub", "smallmolecule_abundance_stdev_sub"),
    "smallmolecule_abundance_std_error_sub",
)
_SEARCH_ENGINE = "massfed"


def check_replaceable(path: Path) -> None:
    """Raise InputError if the file holds assignments that are not massfed's own."""
    if path.is_file():
        with path.open("rb") as file:
            rows = file.read(1_000_000).split(b"\n")[1:2]
        if rows and rows[0].strip() and _SEARCH_ENGINE.encode() not in rows[0]:
            cause = "holds assignments that massfed did not write; move it or choose another folder"
            raise InputError(cause, source=str(path))


def write_assignments(out: TextIO, study: Study) -> None:
    """Write the MAF: a row for each feature, ending in its abundance in each sample."""
    out.write(row([*COLUMNS, *(run.sample.label for run in study.runs)]))
    for feature in study.features:
        cells = _cells(feature, study.metadata)
        out.write(row([*map(cells.get, COLUMNS), *feature.abundances]))


def _cells(feature: Feature, metadata: Metadata) -> dict[str, Cell]:
    hits = [match.hit for match in feature.annotation.compounds]
    return {
        "database_identifier": _listed(hit.accession for hit in hits),
        "chemical_formula": _listed(hit.formula for hit in hits),
        "smiles": _listed(hit.smiles for hit in hits),
        "metabolite_identification": _listed(hit.name or hit.accession for hit in hits)
        or "unknown",
        "mass_to_charge": feature.mz,
        "modifications": _listed(hit.adduct for hit in hits),
        "charge": feature.charge,
        "retention_time": feature.retention_time,
        "database": _listed(hit.library for hit in hits),
        "database_version": _listed(metadata.version(hit.library) for hit in hits),
        "reliability": feature.annotation.reliability,
        "uri": _listed(metadata.network.record_url(hit) for hit in hits),
        "search_engine": "; ".join(
            filter(None, (f"{_SEARCH_ENGINE} {__version__}", feature.user_decision))
        ),
        "search_engine_score": _listed(hit.score for hit in hits),
    }


def _listed(values: Iterable[Cell]) -> str:
    """Join values with `|`, one for each compound that the feature may be."""
    texts = [cell(value).replace("|", "/") for value in values]
    return "|".join(texts) if any(texts) else ""
