"""A record of format 2.6 from a spectrum and its details. What nobody stated stays out."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from massfed.chemistry.adduct import adduct_or_none, standard_spelling
from massfed.chemistry.annotation import UNIT_RESOLUTION, precursor_ion
from massfed.chemistry.formula import Formula
from massfed.editor.compound import Compound, derive_compound
from massfed.editor.details import Details, configured_instrument_type, ionization, stated_details
from massfed.editor.peaks import annotation_table, record_peaks
from massfed.editor.profile import LabProfile
from massfed.errors import InputError
from massfed.formats.fields import ion_mode
from massfed.formats.selection import as_centroids
from massfed.numbers import parse_number
from massfed.records.instruments import measures_accurate_mass
from massfed.records.record import canonical_ms_type
from massfed.records.vocabulary import (
    CHROMATOGRAPHY,
    FOCUSED_ION,
    MS,
    NOT_AVAILABLE,
    standard_instrument_type,
    standard_license,
)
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
    """The validator's findings, with lines that refer to `text`."""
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
) -> BuiltRecord:
    """Build a record of a spectrum, and validate it. Faults become findings, and are not raised.

    A field comes from `typed`, else from the spectrum's file, else from `lab`. For a library,
    pass `typed_wins=False`, so that what was typed once only fills the entries' gaps.
    """
    stated = stated_details(spectrum)
    details = typed.filled_from(stated) if typed_wins else stated.filled_from(typed)
    details = _standardised(_with_lab(details, lab, spectrum))
    compound = derive_compound(details.structure, details.formula, spectrum.metadata)
    centroids = as_centroids(spectrum)
    deprofiled = centroids is not spectrum
    binary = spectrum.metadata.get("format") in ("mzml", "mzxml")
    mz, intensity = record_peaks(centroids, computed=deprofiled or binary)
    fields = [
        ("ACCESSION:", accession),
        *_credit(details, today or date.today()),
        *_compound(details, compound, spectrum),
        *_conditions(details, spectrum),
        ("MS$DATA_PROCESSING: DEPROFILE", "massfed, upper half of each peak" if deprofiled else ""),
    ]
    header = field_lines((tag, _one_line(value)) for tag, value in fields)
    annotation = annotation_table(mz, _annotated_ion(details, compound, mz))
    text = format_record(header, mz, intensity, annotation=annotation, min_relative=1)

    findings = validate_text(text)
    if compound.fault:
        findings.insert(0, finding("structure", compound.fault, None, None, accession))
    lacks = [name for name in REQUIRED if not getattr(details, name)]
    lacks += ["structure"] * (not compound.stated_formula) + ["peaks"] * (not len(mz))
    could_add = ["structure"] * (compound.smiles == NOT_AVAILABLE and "structure" not in lacks)
    if details.ms_type != "MS":
        could_add += [name for name in _WANTED_FOR_MSN if not getattr(details, name)]
    return BuiltRecord(text, findings, lacks, could_add, details)


def _with_lab(details: Details, lab: LabProfile, spectrum: Spectrum) -> Details:
    """Fill empty details from the lab's profile, where it applies to this spectrum."""
    # The remembered type belongs to the remembered instrument, and the rights to the lab's own.
    one, other = (set(re.findall(r"\w+", each.instrument.casefold())) for each in (details, lab))
    known_type = lab.instrument_type if one <= other or other <= one else ""
    own_work = details.authors in ("", lab.authors)
    remembered = Details(
        authors=lab.authors,
        license=lab.license if own_work else "",
        copyright=lab.copyright if own_work else "",
        instrument=lab.instrument,
        instrument_type=known_type or configured_instrument_type(spectrum),
    )
    return details.filled_from(remembered)


def _standardised(details: Details) -> Details:
    """The details in MassBank's spellings, with ion mode and MS type inferred if they are missing.

    A value whose meaning is not plain stays, for the validator to report.
    """
    adduct = details.adduct.strip()
    with suppress(InputError):
        adduct = standard_spelling(adduct)
    ion, precursor = adduct_or_none(adduct), parse_number(details.precursor_mz)
    mode = ion_mode(details.ion_mode) or details.ion_mode or (ion.ion_mode if ion else "")
    instrument_type = standard_instrument_type(details.instrument_type) or details.instrument_type
    stage = canonical_ms_type(details.ms_type.strip())
    if not stage and "EI" in instrument_type.split("-"):
        stage = "" if precursor else "MS"
    elif not stage and precursor:
        stage = "MS2"
    return replace(
        details,
        names=tuple(dict.fromkeys(filter(None, map(_one_line, details.names)))),
        adduct=adduct,
        precursor_mz=details.precursor_mz.replace(",", "."),
        ion_mode=mode.upper(),
        ms_type=stage,
        license=standard_license(details.license) or details.license,
        instrument_type=instrument_type,
    )


def _credit(details: Details, today: date) -> list[tuple[str, str]]:
    """The fields from `RECORD_TITLE` to `COMMENT`."""
    title = [*details.names[:1], details.instrument_type, details.ms_type]
    complete = len(title) == 3 and all(title)
    title += [details.collision_energy and f"CE: {details.collision_energy}", details.adduct]
    return [
        ("RECORD_TITLE:", "; ".join(filter(None, title)) if complete else ""),
        ("DATE:", f"{today:%Y.%m.%d}"),
        ("AUTHORS:", details.authors),
        ("LICENSE:", details.license),
        ("COPYRIGHT:", details.copyright),
        ("PUBLICATION:", details.publication),
        *(("COMMENT:", comment) for comment in details.comments),
    ]


def _compound(details: Details, compound: Compound, spectrum: Spectrum) -> list[tuple[str, str]]:
    """The `CH$` fields, which describe the compound."""
    # The format wants the mass of a labelled compound without its labels.
    mass = f"{compound.formula.unlabelled().monoisotopic_mass:.5f}" if compound.formula else ""
    cas = "" if details.structure else spectrum.metadata.get("cas", "")
    return [
        *(("CH$NAME:", name) for name in details.names),
        ("CH$COMPOUND_CLASS:", details.compound_class or NOT_AVAILABLE),
        ("CH$FORMULA:", compound.stated_formula),
        ("CH$EXACT_MASS:", mass),
        ("CH$SMILES:", compound.smiles),
        ("CH$IUPAC:", compound.inchi),
        ("CH$LINK: CAS", cas if re.fullmatch(r"[1-9]\d{1,6}-\d\d-\d", cas) else ""),
        ("CH$LINK: INCHIKEY", compound.inchikey),
    ]


def _conditions(details: Details, spectrum: Spectrum) -> list[tuple[str, str]]:
    """The `AC$` and `MS$FOCUSED_ION` fields, which describe the measurement."""
    settings = spectrum.metadata
    return [
        ("AC$INSTRUMENT:", details.instrument),
        ("AC$INSTRUMENT_TYPE:", details.instrument_type),
        (f"{MS}: MS_TYPE", details.ms_type),
        (f"{MS}: ION_MODE", details.ion_mode),
        (f"{MS}: COLLISION_ENERGY", details.collision_energy),
        (f"{MS}: FRAGMENTATION_MODE", settings.get("fragmentation_mode", "")),
        (f"{MS}: IONIZATION", ionization(spectrum)),
        (f"{MS}: MASS_RANGE_M/Z", settings.get("scan_window", "")),
        (f"{MS}: RESOLUTION", settings.get("resolution", "")),
        (f"{CHROMATOGRAPHY}: RETENTION_TIME", details.retention_time),
        (
            f"{FOCUSED_ION}: {'ION' if details.ms_type == 'MS' else 'PRECURSOR'}_TYPE",
            details.adduct,
        ),
        (f"{FOCUSED_ION}: PRECURSOR_M/Z", details.precursor_mz),
    ]


def _annotated_ion(details: Details, compound: Compound, mz: Floats) -> Formula | None:
    """The ion whose subformulas are used to annotate the peaks.

    None unless the masses are accurate and the ion is beyond doubt.
    """
    accurate = measures_accurate_mass(details.instrument_type) and (mz.round(2) != mz).any()
    if not (accurate and compound.formula):
        return None
    precursor, radical = parse_number(details.precursor_mz), "EI-" in details.instrument_type
    mode = ion_mode(details.ion_mode)
    ion = precursor_ion(compound.formula, details.adduct, mode, precursor, radical)
    stated = adduct_or_none(details.adduct)
    if stated and ion not in (stated.ion(compound.formula), compound.formula):
        return None
    if ion and precursor:
        return ion if abs(ion.mz - precursor) <= UNIT_RESOLUTION else None
    return ion if details.adduct or radical else None


def _one_line(text: str) -> str:
    """Text as one line of printable characters, so that it cannot start a field of its own."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
