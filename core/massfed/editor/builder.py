"""A record that MassBank takes, from a spectrum and its details. What nobody stated stays out."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from massfed.chemistry.adduct import adduct_or_none
from massfed.chemistry.annotation import UNIT_RESOLUTION, gives_radicals, precursor_ion
from massfed.chemistry.formula import Formula
from massfed.editor.compound import Compound, derive_compound
from massfed.editor.details import Details, Notes
from massfed.editor.gaps import joined_details
from massfed.editor.header import compound_fields, condition_fields, credit_fields
from massfed.editor.peaks import annotation_table, record_peaks
from massfed.editor.profile import LabProfile
from massfed.editor.wording import one_line, standardised
from massfed.formats.detection import RUN_FORMATS
from massfed.formats.fields import ion_mode
from massfed.formats.selection import as_centroids
from massfed.numbers import parse_number
from massfed.records.instruments import measures_accurate_mass
from massfed.records.vocabulary import NOT_AVAILABLE
from massfed.records.writer import field_lines, format_record
from massfed.spectrum import Floats, Spectrum
from massfed.validation.codes import finding
from massfed.validation.findings import Finding
from massfed.validation.validator import validate_text

REQUIRED = ("names", "authors", "license", "instrument", "instrument_type", "ms_type", "ion_mode")
_WANTED_FOR_MSN = ("precursor_mz", "adduct", "collision_energy")


class BuiltRecord(NamedTuple):
    """A newly built record: its text, the validator's findings, and what it still lacks."""

    text: str
    findings: list[Finding]
    """The validator's findings, whose lines refer to `text`, then what was changed or assumed."""
    lacks: list[str]
    """Fields of `Details`, or `peaks`, without which the record is not valid."""
    could_add: list[str]
    """Fields that a valid record may lack, though its users will miss them."""
    details: Details
    """The details that were used, whether typed or from the file or the profile."""

    @property
    def is_valid(self) -> bool:
        return not any(found.severity == "error" for found in self.findings)

    @property
    def problems(self) -> list[Finding]:
        """The findings to show a user, without line numbers.

        Those that only repeat `lacks` or `could_add` are left out.
        """
        return [
            replace(found, line=None)
            for found in self.findings
            if found.code != "no-structure" and not (found.code == "missing-tag" and self.lacks)
        ]


def build_record(
    spectrum: Spectrum,
    typed: Details,
    lab: LabProfile,
    accession: str,
    *,
    typed_wins: bool = True,
    today: date | None = None,
    processing: Iterable[tuple[str, str]] = (),
) -> BuiltRecord:
    """Build a record of a spectrum, and check it as MassBank would. Faults become findings.

    A field comes from `typed`, else from the spectrum's file, else from `lab`. For a library,
    pass `typed_wins=False`, so that what was typed once only fills the entries' gaps.
    `processing` holds the subtags and values that say what was done to the peaks.
    """
    notes = Notes()
    details = standardised(joined_details(spectrum, typed, lab, typed_wins, notes), notes)
    compound = derive_compound(details.structure, details.formula, spectrum.metadata)
    for subject, original, reason in compound.set_aside:
        notes.set_aside(subject, original, reason)
    centroids = as_centroids(spectrum)
    deprofiled = centroids is not spectrum
    binary = spectrum.metadata.get("format") in RUN_FORMATS
    mz, intensity = record_peaks(centroids, deprofiled or binary, notes)
    fields = [
        ("ACCESSION:", accession),
        *credit_fields(details, notes.comments, today or date.today()),
        *compound_fields(details, compound, spectrum),
        *condition_fields(details, spectrum),
        ("MS$DATA_PROCESSING: DEPROFILE", "massfed, upper half of each peak" if deprofiled else ""),
        *((f"MS$DATA_PROCESSING: {subtag}", value) for subtag, value in processing),
    ]
    header = field_lines((tag, one_line(value)) for tag, value in fields)
    # The fragments of a derivative are no parts of the compound's formula.
    ion = None if spectrum.metadata.get("derivative") else _annotated_ion(details, compound, mz)
    annotation = annotation_table(mz, ion)
    text = format_record(header, mz, intensity, annotation=annotation, min_relative=1)

    findings = validate_text(text, for_massbank=True) + notes.warnings
    if compound.fault:
        findings.insert(0, finding("structure", compound.fault, None, None, accession))
    lacks = [name for name in REQUIRED if not getattr(details, name)]
    lacks += ["structure"] * (not compound.stated_formula) + ["peaks"] * (not len(mz))
    could_add = ["structure"] * (compound.smiles == NOT_AVAILABLE and "structure" not in lacks)
    if details.ms_type != "MS":
        could_add += [name for name in _WANTED_FOR_MSN if not getattr(details, name)]
    return BuiltRecord(text, findings, lacks, could_add, details)


def _annotated_ion(details: Details, compound: Compound, mz: Floats) -> Formula | None:
    """The ion whose subformulas are used to annotate the peaks.

    None unless the masses are accurate and the ion is beyond doubt.
    """
    accurate = measures_accurate_mass(details.instrument_type) and (mz.round(2) != mz).any()
    if not (accurate and compound.formula):
        return None
    precursor, radical = parse_number(details.precursor_mz), gives_radicals(details.instrument_type)
    mode = ion_mode(details.ion_mode)
    ion = precursor_ion(compound.formula, details.adduct, mode, precursor, radical)
    stated = adduct_or_none(details.adduct)
    if stated and ion not in (stated.ion(compound.formula), compound.formula):
        return None
    if ion and precursor:
        return ion if abs(ion.mz - precursor) <= UNIT_RESOLUTION else None
    return ion if details.adduct or radical else None
