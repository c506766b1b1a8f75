"""Features as an mzTab-M file: a summary row and a feature row each, and a row for each match."""

import re
import shutil
import statistics
import tempfile
from collections.abc import Iterable, Iterator
from typing import TextIO

from massfed.api.hits import Hit, Match
from massfed.chemistry.adduct import adduct_or_none, standard_spelling
from massfed.chemistry.elements import ELECTRON_MASS
from massfed.chemistry.formula import formula_or_none
from massfed.records.instruments import is_ei
from massfed.records.summary import DETAIL_FIELDS
from massfed.reports.features import Feature, SearchedSpectrum
from massfed.reports.mztab import terms
from massfed.reports.mztab.layout import ADDUCT, NULL, TABLES
from massfed.reports.mztab.metadata import Metadata
from massfed.reports.mztab.terms import value, values
from massfed.reports.spreadsheet import Cell

_OPTIONAL_COLUMNS = {
    "SML": ("inchikey", "probability", "missing_nodes", "user_decision", "user_note"),
    "SMF": ("mz_source", "charge_source", "spectra_ref", "spectrum_name", "feature_id"),
    "SME": (
        *("inchikey", "matched_peaks", "node", "license", "authors"),
        *(f"library_{name}" for name in DETAIL_FIELDS),
    ),
}


def write_mztab(out: TextIO, metadata: Metadata, features: Iterable[Feature]) -> None:
    """Write the whole file. `metadata` must already include every feature."""
    out.writelines(f"MTD\t{name}\t{text}\n" for name, text in metadata.entries())
    out.writelines(f"COM\t{value(comment)}\n" for comment in metadata.comments)
    counts = {
        "assay": len(metadata.assays),
        "study_variable": len(metadata.groups),
        "id_confidence_measure": len(metadata.measures),
    }
    with _spool() as feature_rows, _spool() as evidence_rows:
        for table, file in zip(TABLES, (out, feature_rows, evidence_rows), strict=True):
            optional = (f"opt_global_{name}" for name in _OPTIONAL_COLUMNS[table.prefix])
            file.write("\n" + _line(table.header, [*table.named_columns(counts), *optional]))
        written = 0
        for position, feature in enumerate(features, 1):
            number = feature.id if metadata.keeps_ids else position
            first = written + 1
            for cells in _evidence(feature, metadata):
                written += 1
                evidence_rows.write(_line("SME", [str(written), *cells]))
            references = values(range(first, written + 1))
            out.write(_line("SML", [str(number), str(number), *_summary(feature, metadata)]))
            feature_rows.write(_line("SMF", [str(number), references, *_ion(feature, metadata)]))
        for file in (feature_rows, evidence_rows):
            file.seek(0)
            shutil.copyfileobj(file, out)


def _spool() -> TextIO:
    return tempfile.TemporaryFile("w+", encoding="utf-8", newline="")


def _line(prefix: str, cells: list[str]) -> str:
    return "\t".join([prefix, *cells]) + "\n"


def _summary(feature: Feature, metadata: Metadata) -> list[str]:
    """The cells of a feature's SML row, after its id and references."""
    named = feature.annotation.compounds
    compounds = [_compound(match.hit, metadata) for match in named] or [[None] * 6]
    masses = [match.hit.exact_mass for match in named]
    comparable = [
        abundance if run.abundance_unit == metadata.abundance_unit else None
        for run, abundance in zip(metadata.assays, feature.abundances, strict=True)
    ]
    measured = [
        [abundance for run in runs if (abundance := comparable[run]) is not None]
        for runs in metadata.groups.values()
    ]
    return [
        *map(values, zip(*compounds, strict=True)),
        # The reference parser takes no null inside a list of numbers.
        NULL if None in masses else values(masses),
        value(_feature_adduct(feature)),
        value(feature.annotation.reliability),
        metadata.measures[-1] if named else NULL,
        value(named[0].hit.score if named else None),
        *map(value, feature.abundances),
        *(value(statistics.fmean(group) if group else None) for group in measured),
        *(value(_variation(group)) for group in measured),
        values(match.hit.inchikey for match in named),
        values(match.probability for match in named),
        values(feature.missing_nodes),
        value(feature.user_decision),
        value(feature.user_note),
    ]


def _variation(abundances: list[float]) -> float | None:
    """The coefficient of variation. None for fewer than two values, or if all are zero."""
    if len(abundances) < 2 or not any(abundances):
        return None
    return statistics.stdev(abundances) / statistics.fmean(abundances)


def _ion(feature: Feature, metadata: Metadata) -> list[str]:
    """The cells of a feature's SMF row, after its id and references."""
    adduct = _feature_adduct(feature)
    return [
        value(_ambiguity_code(feature)),
        value(adduct),
        NULL,
        value(feature.mz),
        value(_charge(feature, adduct)),
        value(feature.retention_time),
        *map(value, feature.retention_span or (None, None)),
        *map(value, feature.abundances),
        feature.mz_source,
        "file" if feature.charge else "assumed",
        "|".join(_reference(spectrum, metadata) for spectrum in feature.spectra) or NULL,
        value(feature.name),
        value(feature.id),
    ]


def _ambiguity_code(feature: Feature) -> int | None:
    """The code that says why a feature has several evidence rows, or None if it has fewer.

    1: several compounds. 2: one compound, shown several times. 3: several of both.
    """
    compounds = [match.hit.compound for spectrum in feature.spectra for match in spectrum.matches]
    if len(compounds) < 2:
        return None
    if len(set(compounds)) == 1:
        return 2
    return 3 if sum(bool(spectrum.matches) for spectrum in feature.spectra) > 1 else 1


def _evidence(feature: Feature, metadata: Metadata) -> Iterator[list[str]]:
    """The cells of an SME row, after its id, for each match of each of a feature's spectra."""
    for spectrum in feature.spectra:
        reference = _reference(spectrum, metadata)
        for match in spectrum.matches:
            hit, adduct = match.hit, _adduct(match.hit)
            yield [
                f"ms_run[{spectrum.run + 1}]:index={spectrum.index}",
                *map(value, _compound(hit, metadata)),
                terms.derivatized_form(hit.derivative),
                value(adduct),
                value(spectrum.mz),
                value(_charge(feature, adduct)),
                _library_mz(hit),
                reference,
                terms.LIBRARY_SEARCH,
                terms.ms_level(spectrum.ms_level or _library_level(hit)),
                *map(value, _confidences(match)[-len(metadata.measures) :]),
                value(match.rank),
                *map(value, (hit.inchikey, hit.matched_peaks, hit.node, hit.license, hit.authors)),
                *(value(getattr(hit, name)) for name in DETAIL_FIELDS),
            ]


def _confidences(match: Match) -> list[Cell]:
    return [match.probability, match.hit.score]


def _compound(hit: Hit, metadata: Metadata) -> list[Cell]:
    """The cells of `COMPOUND_COLUMNS` for a hit."""
    return [
        f"{metadata.prefixes[hit.library]}:{hit.accession}",
        formula.hill if (formula := formula_or_none(hit.formula or "")) else None,
        hit.smiles.partition(" ")[0] if hit.smiles else None,
        None,
        hit.name,
        metadata.network.record_url(hit),
    ]


def _reference(spectrum: SearchedSpectrum, metadata: Metadata) -> str:
    """The `spectra_ref` of a spectrum, such as `ms_run[1]:index=5`."""
    file_format = metadata.runs[spectrum.run].file.format
    reference, _ = terms.spectrum_reference(file_format, spectrum.id, spectrum.index)
    return f"ms_run[{spectrum.run + 1}]:{reference}"


def _adduct(hit: Hit) -> str | None:
    """The record's adduct, if the format can spell it. It has no mark for a radical."""
    if not adduct_or_none(hit.adduct) or not hit.adduct or re.search("[/,]", hit.adduct):
        return None
    text = standard_spelling(hit.adduct).rstrip("*")
    return text if ADDUCT.fullmatch(text) else None


def _feature_adduct(feature: Feature) -> str | None:
    """The adduct of the compounds that a feature is annotated with, if they all have the same."""
    adducts = {_adduct(match.hit) for match in feature.annotation.compounds}
    return adducts.pop() if len(adducts) == 1 else None


def _charge(feature: Feature, adduct: str | None) -> int:
    """The feature's charge. One is mandatory, so where the file has none, the adduct's or 1."""
    ion = adduct_or_none(adduct)
    return feature.charge or (abs(ion.charge) if ion else 1)


def _library_mz(hit: Hit) -> str:
    """The record's precursor or, for EI, its molecular ion. Null is not allowed, NaN is."""
    if hit.precursor_mz:
        return value(hit.precursor_mz)
    if hit.exact_mass and is_ei(hit.instrument_type):
        return value(hit.exact_mass - ELECTRON_MASS)
    return "NaN"


def _library_level(hit: Hit) -> int:
    """The MS level of a record: as it states, or else 2 with a precursor and 1 without."""
    level = re.fullmatch(r"MS([1-9])", hit.ms_type or "")
    return int(level[1]) if level else 2 if hit.precursor_mz else 1
