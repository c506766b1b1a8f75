"""Spectra and records written as MSP or MGF. An unknown field is left out."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Literal, TextIO

from massfed.formats.detection import RUN_FORMATS
from massfed.formats.massbank import record_spectrum
from massfed.numbers import format_exactly, format_number
from massfed.records.record import Record
from massfed.records.splash import splash
from massfed.spectrum import Spectrum
from massfed.text import LINE_BREAKS_AND_CONTROLS

Flavour = Literal["msp", "msp-msdial", "mgf"]

_FLAVOURS = ("msp", "msp-msdial", "mgf")
# A field's label in each of the flavours, in the order of writing.
_LABELS = {
    "name": ("Name", "NAME", "NAME"),
    "synonyms": ("Synon", "SYNONYM", "SYNONYM"),
    "id": ("DB#", "DB#", "SPECTRUMID"),
    "precursor_mz": ("PrecursorMZ", "PRECURSORMZ", "PEPMASS"),
    "adduct": ("Precursor_type", "PRECURSORTYPE", "ADDUCT"),
    "charge": ("Charge", "CHARGE", "CHARGE"),
    "ion_mode": ("Ion_mode", "IONMODE", "IONMODE"),
    "ms_level": ("Spectrum_type", "MSLEVEL", "MSLEVEL"),
    "retention_time": ("RetentionTime", "RETENTIONTIME", "RTINSECONDS"),
    "retention_index": ("Retention_index", "RETENTIONINDEX", "RETENTION_INDEX"),
    "ccs": ("CCS", "CCS", "CCS"),
    "column": ("Column", "COLUMN", "COLUMN"),
    "derivative": ("Derivative", "DERIVATIVE", "DERIVATIVE"),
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
# The reader's own remark, and what would end a header or contradict the peaks.
_NEVER_WRITTEN = frozenset({"format", "accession", "num_peaks", "title"})
_FIELD_NAME = re.compile(r"[^\W\d]\w{0,79}")
_SIGNS = {"positive": "+", "negative": "-", None: ""}


def write_records(out: TextIO, records: Iterable[Record], flavour: Flavour) -> None:
    """Write a library for NIST MS Search (`msp`), MS-DIAL or MGF readers.

    Deprecated records are left out, since those programs would search them.
    """
    live = (record for record in records if record.deprecated is None)
    for spectrum in map(record_spectrum, live):
        # MSP needs a name, and an id in its place would come back as the compound's.
        spectrum.name = spectrum.name or "Unknown"
        write_spectra(out, [spectrum], flavour)


def write_spectra(out: TextIO, spectra: Iterable[Spectrum], flavour: Flavour) -> None:
    """Write spectra as MSP or MGF, with the field names of the chosen flavour."""
    labels = _labels(flavour)
    entry = _mgf_entry if flavour == "mgf" else _msp_entry
    for spectrum in spectra:
        out.write("\n".join([*entry(spectrum, labels), "", ""]))


@cache
def _labels(flavour: Flavour) -> dict[str, str]:
    column = _FLAVOURS.index(flavour)
    return {key: row[column] for key, row in _LABELS.items()}


def _mgf_entry(spectrum: Spectrum, labels: dict[str, str]) -> list[str]:
    fields = _fields(spectrum)
    if spectrum.charge:
        fields["charge"] += _SIGNS[spectrum.ion_mode]
    # Readers take a title for the name of a spectrum that has none.
    fields["title"] = spectrum.metadata.get("title") or fields.get("id", "")
    header = _lines(fields, {"title": "TITLE", **labels}, "=") + _other_lines(spectrum, "=")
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
    if spectrum.charge and spectrum.ion_mode == "negative":
        fields["charge"] = f"-{spectrum.charge}"
    if not nist:
        fields |= _for_msdial(fields)
    if (title := spectrum.metadata.get("title")) and title not in (spectrum.id, spectrum.name):
        fields["title"] = title
    header = _lines(fields, labels | {"title": "TITLE"}, ": ") + _other_lines(spectrum, ": ")
    peaks = _peaks(spectrum, " " if nist else "\t")
    return [*header, f"Num Peaks: {len(peaks)}", *peaks]


def _for_msdial(fields: dict[str, str]) -> dict[str, str]:
    """The fields that MS-DIAL reads in a way of its own.

    It takes the id only from the one comment that it keeps, and a class only by ChemOnt's name.
    """
    comments = [f"DB#={fields['id']}"] if "id" in fields else []
    comments += fields.get("comment", "").split("\n")
    ontology = fields.get("chemont", "").rpartition(";")[2] or fields.get("compound_class", "")
    return {"comment": "; ".join(filter(None, comments)), "compound_class": ontology}


def _other_lines(spectrum: Spectrum, separator: str) -> list[str]:
    """The stated fields that no flavour has a label for, under their own names."""
    if spectrum.metadata.get("format") in RUN_FORMATS:
        return []
    labels = {
        key: key.upper()
        for key in spectrum.metadata
        # A retention time among the metadata has no unit, so it must not get a label with one.
        if key not in _LABELS or key in ("id", "retention_time")
        if key not in _NEVER_WRITTEN and _FIELD_NAME.fullmatch(key)
    }
    return _lines(spectrum.metadata, labels, separator)


def _fields(spectrum: Spectrum) -> dict[str, str]:
    """A spectrum's metadata and attributes as text, by canonical key."""
    own = {
        "id": spectrum.id,
        "title": None,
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
            if value := LINE_BREAKS_AND_CONTROLS.sub(" ", value).strip():
                lines.append(f"{label}{separator}{value}")
    return lines


def _peaks(spectrum: Spectrum, separator: str) -> list[str]:
    return [f"{format_exactly(mz)}{separator}{format_exactly(i)}" for mz, i in spectrum.peaks]
