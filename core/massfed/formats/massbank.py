"""Files of MassBank records, one or many, read as spectra."""

from collections.abc import Iterable, Iterator

from massfed.formats.read_log import ReadLog
from massfed.numbers import format_exactly
from massfed.records.reader import MAX_RECORD_BYTES, read_record
from massfed.records.record import Record
from massfed.spectrum import Spectrum
from massfed.text import PADDING

SOURCE_ID = "SOURCE_ID"
SOURCE_FIELD = "SOURCE_FIELD"
"""In the record of another library's entry, these start the comments with its id and fields."""
ENTRY_MARK = "COMMENT Converted from a library entry by massfed"
"""The `MS$DATA_PROCESSING` of such a record."""


def read_records(lines: Iterable[tuple[int, str]], log: ReadLog) -> Iterator[Record]:
    """Stream the records in numbered lines, each of which ends at a line `//`."""
    pending: list[str] = []
    size = first_line = 0
    for number, line in lines:
        content = line.strip(PADDING)
        if not pending:
            if not content:
                continue
            size, first_line = 0, number
        pending.append(line)
        size += len(line) + 1
        if size > MAX_RECORD_BYTES:
            # read_record refuses what has grown too large, and its end may never come.
            read_record("\n".join([*pending, ""]).encode(), None, first_line)
        if content == "//":
            with log.skipping(first_line):
                yield read_record("\n".join([*pending, ""]).encode(), None, first_line)
            pending = []
    if pending:
        with log.skipping(first_line):
            yield read_record("\n".join(pending).encode(), None, first_line)


def record_spectrum(record: Record) -> Spectrum:
    """A record's spectrum, with its compound, conditions and credit as metadata.

    That of another library's entry has the entry's own id, and all its other fields.
    """
    fields = {
        "accession": record.source_id or record.accession,
        "synonyms": "\n".join(record.names[1:]),
        "adduct": record.adduct,
        "collision_energy": record.collision_energy,
        "fragmentation_mode": record.value(
            "AC$MASS_SPECTROMETRY", "FRAGMENTATION_MODE", "FRAGMENTATION_METHOD"
        ),
        "ionization": record.value("AC$MASS_SPECTROMETRY", "IONIZATION"),
        "instrument": record.value("AC$INSTRUMENT"),
        "instrument_type": record.instrument_type,
        "formula": record.formula,
        "exact_mass": record.value("CH$EXACT_MASS"),
        "smiles": record.smiles,
        "inchi": record.inchi,
        "inchikey": record.inchikey,
        "cas": record.value("CH$LINK", "CAS"),
        "compound_class": record.value("CH$COMPOUND_CLASS"),
        "chemont": record.value("CH$LINK", "CHEMONT"),
        "column": record.column,
        "retention_index": record.retention_index and format_exactly(record.retention_index),
        "ccs": record.ccs and format_exactly(record.ccs),
        "derivative": record.derivative,
        "spectrum_type": record.ms_type if record.ms_type == "MSn" else None,
        "authors": record.authors,
        "license": record.license,
        "copyright": record.value("COPYRIGHT"),
        "publication": record.value("PUBLICATION"),
        "deprecated": record.deprecated,
    }
    spectrum = record.spectrum()
    spectrum.id = record.source_id or record.accession
    spectrum.metadata = _source_fields(record) | {k: str(v) for k, v in fields.items() if v}
    if (charge := spectrum.metadata.pop("charge", "")[:3]).isdecimal():
        spectrum.charge = int(charge) or None
    return spectrum


def _source_fields(record: Record) -> dict[str, str]:
    """An entry's fields that have no MassBank tag, and its comments."""
    fields, comments = {}, []
    for comment in record.values("COMMENT"):
        kind, _, field = comment.partition(" ")
        key, _, value = field.partition("=")
        if kind == SOURCE_FIELD and key != "comment":
            fields[key] = value
        elif kind != SOURCE_ID:
            comments.append(value if kind == SOURCE_FIELD else comment)
    if comments and ENTRY_MARK in record.values("MS$DATA_PROCESSING"):
        fields["comment"] = "\n".join(comments)
    return fields
