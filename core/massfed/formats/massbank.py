"""Files of MassBank records, one or many, read as spectra."""

from collections.abc import Iterable, Iterator

from massfed.records.reader import MAX_RECORD_BYTES, read_record
from massfed.records.record import Record
from massfed.spectrum import Spectrum
from massfed.text import PADDING


def read_records(lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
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
        # read_record refuses what has grown too large.
        if content == "//" or size > MAX_RECORD_BYTES:
            yield read_record("\n".join([*pending, ""]).encode(), None, first_line)
            pending = []
    if pending:
        yield read_record("\n".join(pending).encode(), None, first_line)


def record_spectrum(record: Record) -> Spectrum:
    """A record's spectrum, with its compound, conditions and credit as metadata."""
    fields = {
        "accession": record.accession,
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
        "authors": record.authors,
        "license": record.license,
        "copyright": record.value("COPYRIGHT"),
        "publication": record.value("PUBLICATION"),
        "deprecated": record.deprecated,
    }
    spectrum = record.spectrum()
    spectrum.metadata = {key: value for key, value in fields.items() if value}
    return spectrum
