"""A whole library as records, in batches that any process can convert."""

import pickle
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from massfed.errors import InputError
from massfed.libraries.entries import GapFillers, entry_text
from massfed.libraries.naming import Accessions, EntryKey, own_id
from massfed.libraries.remarks import Place, Remark, Remarks
from massfed.records.reader import MAX_RECORD_BYTES
from massfed.spectrum import Spectrum

NO_PEAKS = Remark("missing", "peaks, so left out")

_ENTRIES_PER_BATCH = 200
_PEAKS_PER_BATCH = 50_000


class NamedEntry(NamedTuple):
    """An entry with its accessions, and so with all that its conversion needs."""

    spectrum: Spectrum
    place: Place
    accession: str
    spare_accession: str
    has_repeated_id: bool
    fillers: GapFillers

    def convert(self) -> tuple[bytes, list[Remark]]:
        """The record's text and the remarks. Raises InputError if it is too large for a record."""
        text, remarks = entry_text(self.spectrum, self.accession, self.fillers)
        if len(data := text.encode(errors="replace")) > MAX_RECORD_BYTES:
            cause = f"entry {self.place.number:,} is over a record's {MAX_RECORD_BYTES >> 20} MiB"
            raise InputError(cause, source=self.place.file, line=self.place.line)
        if self.has_repeated_id:
            remarks.append(Remark("contradictory", "an id that another entry has too"))
        return data, remarks


def named_entries(
    spectra: Iterable[Spectrum],
    file: str,
    library: str | None,
    fillers: GapFillers,
    remarks: Remarks,
) -> Iterator[list[NamedEntry]]:
    """The entries that have peaks, in batches. The others get a remark.

    Whether an id is unique is known only at the end of the file, so the entries wait in an unnamed
    temporary file. Any fault of the file is therefore raised before the first batch. Without a
    `library`, as for a pipe, the accessions have a name that is made from the content.
    """
    ids: Counter[str] = Counter()
    batches = content = 0
    with tempfile.TemporaryFile() as spool:
        for batch in _batches(spectra, file, remarks):
            for _, _, key in batch:
                ids[key.id] += 1
                content += int(key.content, 16)
            pickle.dump(batch, spool)
            batches += 1
        accessions = Accessions(library or f"input_{content % 2**32:08x}", ids)
        spool.seek(0)
        for _ in range(batches):
            yield [
                NamedEntry(
                    entry, place, *accessions.give(key), accessions.is_repeated(key), fillers
                )
                for entry, place, key in pickle.load(spool)
            ]


def _batches(
    spectra: Iterable[Spectrum], file: str, remarks: Remarks
) -> Iterator[list[tuple[Spectrum, Place, EntryKey]]]:
    batch, peaks = [], 0
    for spectrum in spectra:
        number = (spectrum.index or 0) + 1
        place = Place(file, spectrum.line, number, own_id(spectrum), spectrum.name or "")
        if not len(spectrum.mz):
            remarks.add(place, "", NO_PEAKS)
            continue
        batch.append((spectrum, place, EntryKey.of(spectrum)))
        peaks += len(spectrum.mz)
        if len(batch) >= _ENTRIES_PER_BATCH or peaks >= _PEAKS_PER_BATCH:
            yield batch
            batch, peaks = [], 0
    if batch:
        yield batch
