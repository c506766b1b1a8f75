"""Spectra and records written as MSP, MGF or MassBank text. An unknown field is left out."""

import re
from collections.abc import Iterable
from typing import Literal, TextIO

from massfed.formats.massbank import record_spectrum
from massfed.numbers import format_exactly, format_number
from massfed.records.accession import ACCESSION
from massfed.records.record import Record
from massfed.records.splash import splash
from massfed.records.writer import format_record
from massfed.spectrum import Spectrum

Flavour = Literal["msp", "msp-msdial", "mgf"]

_FLAVOURS = ("msp", "msp-msdial", "mgf")
# A field's label in each of the flavours, in the order of writing.
_LABELS = {
    "name": ("Name", "NAME", "NAME"),
    "synonyms": ("Synon", None, None),
    "id": ("DB#", "DB#", "SPECTRUMID"),
    "precursor_mz": ("PrecursorMZ", "PRECURSORMZ", "PEPMASS"),
    "adduct": ("Precursor_type", "PRECURSORTYPE", "ADDUCT"),
    "charge": ("Charge", "CHARGE", "CHARGE"),
    "ion_mode": ("Ion_mode", "IONMODE", "IONMODE"),
    "ms_level": ("Spectrum_type", "MSLEVEL", "MSLEVEL"),
    "retention_time": ("RetentionTime", "RETENTIONTIME", "RTINSECONDS"),
    "retention_index": ("Retention_index", "RETENTIONINDEX", "RETENTION_INDEX"),
    "ccs": ("CCS", "CCS", "CCS"),
    "collision_energy": ("Collision_energy", "COLLISIONENERGY", "COLLISION_ENERGY"),
    "fragmentation_mode": ("Fragmentation_mode", "FRAGMENTATIONMODE", "FRAGMENTATION_MODE"),
    "ionization": ("Ionization", "IONIZATION", "IONIZATION"),
    "instrument_type": ("Instrument_type", "INSTRUMENTTYPE", "INSTRUMENT_TYPE"),
    "instrument": ("Instrument", "INSTRUMENT", "INSTRUMENT"),
    "formula": ("Formula", "FORMULA", "FORMULA"),
    "exact_mass": ("ExactMass", "EXACTMASS", "EXACTMASS"),
    "smiles": ("SMILES", "SMILES", "SMILES"),
    "inchi": ("InChI", "INCHI", "INCHI"),
    "inchikey": ("InChIKey", "INCHIKEY", "INCHIKEY"),
    "cas": ("CAS#", "CAS", "CAS"),
    "compound_class": ("Compound_class", "ONTOLOGY", "COMPOUND_CLASS"),
    "feature_id": ("Feature_id", "FEATURE_ID", "FEATURE_ID"),
    "scans": ("Scans", "SCANS", "SCANS"),
    "spectype": ("SpecType", "SPECTYPE", "SPECTYPE"),
    "splash": ("Splash", "SPLASH", "SPLASH"),
    "authors": ("Authors", "AUTHORS", "AUTHORS"),
    "license": ("License", "LICENSE", "LICENSE"),
    "copyright": ("Copyright", "COPYRIGHT", "COPYRIGHT"),
    "publication": ("Publication", "PUBLICATION", "PUBLICATION"),
    "deprecated": ("Deprecated", "DEPRECATED", "DEPRECATED"),
    "comment": ("Comments", "COMMENT", "COMMENT"),
}
_RECORD_TAGS = {
    "id": "ACCESSION:",
    "authors": "AUTHORS:",
    "license": "LICENSE:",
    "copyright": "COPYRIGHT:",
    "publication": "PUBLICATION:",
    "comment": "COMMENT:",
    "name": "CH$NAME:",
    "synonyms": "CH$NAME:",
    "compound_class": "CH$COMPOUND_CLASS:",
    "formula": "CH$FORMULA:",
    "exact_mass": "CH$EXACT_MASS:",
    "smiles": "CH$SMILES:",
    "inchi": "CH$IUPAC:",
    "cas": "CH$LINK: CAS",
    "inchikey": "CH$LINK: INCHIKEY",
    "instrument": "AC$INSTRUMENT:",
    "instrument_type": "AC$INSTRUMENT_TYPE:",
    "ms_level": "AC$MASS_SPECTROMETRY: MS_TYPE",
    "ion_mode": "AC$MASS_SPECTROMETRY: ION_MODE",
    "collision_energy": "AC$MASS_SPECTROMETRY: COLLISION_ENERGY",
    "fragmentation_mode": "AC$MASS_SPECTROMETRY: FRAGMENTATION_MODE",
    "ionization": "AC$MASS_SPECTROMETRY: IONIZATION",
    "retention_time": "AC$CHROMATOGRAPHY: RETENTION_TIME",
    "precursor_mz": "MS$FOCUSED_ION: PRECURSOR_M/Z",
    "adduct": "MS$FOCUSED_ION: PRECURSOR_TYPE",
}
_SIGNS = {"positive": "+", "negative": "-", None: ""}
_LINE_BREAKS_AND_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


def write_records(out: TextIO, records: Iterable[Record], flavour: Flavour) -> None:
    """Write a library for NIST MS Search (`msp`), MS-DIAL or MGF readers.

    Deprecated records are left out, since those programs would search them.
    """
    live = (record for record in records if record.deprecated is None)
    write_spectra(out, map(record_spectrum, live), flavour)


def write_spectra(out: TextIO, spectra: Iterable[Spectrum], flavour: Flavour) -> None:
    """Write spectra as MSP or MGF, with the field names of the chosen flavour."""
    column = _FLAVOURS.index(flavour)
    labels = {key: label for key, row in _LABELS.items() if (label := row[column])}
    entry = _mgf_entry if flavour == "mgf" else _msp_entry
    for spectrum in spectra:
        out.write("\n".join([*entry(spectrum, labels), "", ""]))


def record_text(spectrum: Spectrum, number: int) -> str:
    """A spectrum with peaks as a MassBank record: enough to import, seldom to publish.

    Its accession is the spectrum's own if it has one, else made from `number`.
    """
    fields = _fields(spectrum)
    accession = fields.get("accession", "")
    if not ACCESSION.fullmatch(accession):
        accession = f"SP{number:06d}"
        if spectrum.id and not spectrum.id.startswith("index="):
            fields["comment"] = f"Source spectrum {fields['id']}\n{fields.get('comment', '')}"
    fields["id"] = accession
    if spectrum.ms_level:
        fields["ms_level"] = f"MS{spectrum.ms_level if spectrum.ms_level > 1 else ''}"
    if spectrum.ion_mode:
        fields["ion_mode"] = spectrum.ion_mode.upper()
    if spectrum.retention_time is not None:
        fields["retention_time"] += " sec"
    header = _lines(fields, _RECORD_TAGS, " ")
    return format_record(header, spectrum.mz, spectrum.intensity, known_splash=fields.get("splash"))


def _mgf_entry(spectrum: Spectrum, labels: dict[str, str]) -> list[str]:
    fields = _fields(spectrum)
    if spectrum.charge:
        fields["charge"] += _SIGNS[spectrum.ion_mode]
    header = _lines(fields, {"title": "TITLE", **labels}, "=")
    return ["BEGIN IONS", *header, *_peaks(spectrum, " "), "END IONS"]


def _msp_entry(spectrum: Spectrum, labels: dict[str, str]) -> list[str]:
    nist = labels["name"] == "Name"
    fields = _fields(spectrum)
    # Programs find the start of an entry by its name.
    fields.setdefault("name", fields.get("id", ""))
    if spectrum.ion_mode:
        fields["ion_mode"] = spectrum.ion_mode.upper() if nist else spectrum.ion_mode.title()
    if spectrum.ms_level and nist:
        fields["ms_level"] = f"MS{spectrum.ms_level}"
    if spectrum.retention_time is not None:
        # MS-DIAL wants a bare number of minutes.
        fields["retention_time"] = format_number(spectrum.retention_time / 60, 12) + " min" * nist
    peaks = _peaks(spectrum, " " if nist else "\t")
    return [*_lines(fields, labels, ": "), f"Num Peaks: {len(peaks)}", *peaks]


def _fields(spectrum: Spectrum) -> dict[str, str]:
    """A spectrum's metadata and attributes as text, by canonical key."""
    own = {
        "id": spectrum.id,
        "title": spectrum.id,
        "name": spectrum.name,
        "ms_level": spectrum.ms_level,
        "precursor_mz": spectrum.precursor_mz,
        "charge": spectrum.charge,
        "ion_mode": spectrum.ion_mode,
        "retention_time": spectrum.retention_time,
        "splash": splash(spectrum.mz, spectrum.intensity),
    }
    return {
        key: format_exactly(value) if isinstance(value, float) else str(value)
        for key, value in (spectrum.metadata | own).items()
        if value is not None
    }


def _lines(fields: dict[str, str], labels: dict[str, str], separator: str) -> list[str]:
    """Format the fields that have a label and a value, in the order of `labels`.

    A line break in someone's text must never start a field or a peak.
    """
    lines = []
    for key, label in labels.items():
        text = fields.get(key, "")
        for value in text.split("\n") if key in ("synonyms", "comment") else [text]:
            if value := _LINE_BREAKS_AND_CONTROLS.sub(" ", value).strip():
                lines.append(f"{label}{separator}{value}")
    return lines


def _peaks(spectrum: Spectrum, separator: str) -> list[str]:
    return [f"{format_exactly(mz)}{separator}{format_exactly(i)}" for mz, i in spectrum.peaks]
