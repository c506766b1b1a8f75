"""A folder of new records: numbering them, and never writing one spectrum twice."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from massfed.editor.numbering import has_lost_count, next_accession
from massfed.errors import InputError
from massfed.records.reader import parse_record, parse_records
from massfed.records.record import Record
from massfed.records.sources import record_files

SavedSpectra = dict[tuple[str | None, str | None], tuple[str, str]]
"""By SPLASH and collision energy, the accession and name of the record that has the spectrum."""


class RecordFolder:
    """A folder that new records are saved to, and the next free accession in it.

    Knows the records in a folder, so that converting a library again adds only what is new.
    """

    def __init__(self, path: Path, contributor: str, taken: Iterable[str] = ()) -> None:
        self.path, self._contributor = path, contributor
        self._accession_by_identity: dict[tuple[str | None, ...], str] = {}
        self.spectra: SavedSpectra = {}
        accessions = list(taken)
        for file in record_files([path] if path.exists() else []):
            # A file that cannot be read still reserves its name.
            accessions.append(Path(file.name).stem)
            with suppress(InputError):
                for record in parse_records(file.data):
                    accessions.append(record.accession)
                    self._note(record)
        self.next_accession = next_accession(contributor, accessions)
        self.has_lost_count = has_lost_count(contributor, accessions)
        self.last_added: str | None = None

    def holding(self, text: str) -> str | None:
        """The accession of the folder's record of the same measurement, or None if it has none."""
        return self._accession_by_identity.get(_identity(parse_record(text)))

    def add(self, text: str) -> Path:
        """Save a record that was built with `next_accession`. Never overwrites."""
        record = parse_record(text)
        self.path.mkdir(parents=True, exist_ok=True)
        path = self.path / f"{record.accession}.txt"
        file = path.open("xb")
        try:
            with file:
                file.write(record.data)
        except BaseException:
            path.unlink()
            raise
        self._note(record)
        self.last_added = record.accession
        self.next_accession = next_accession(self._contributor, [record.accession])
        return path

    def _note(self, record: Record) -> None:
        self._accession_by_identity[_identity(record)] = record.accession
        self.spectra[record.splash, record.collision_energy] = record.accession, record.name or ""


def _identity(record: Record) -> tuple[str | None, ...]:
    """What two records of one measurement share: SPLASH, name and collision energy."""
    return record.splash, record.name, record.collision_energy
