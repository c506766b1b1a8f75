"""Placing the entries of other programs' libraries in a store, and following their files' edits."""

import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from massfed.errors import InputError
from massfed.formats.fields import TimeUnit
from massfed.formats.massbank import ENTRY_MARK
from massfed.formats.reading import SpectrumFile
from massfed.libraries.conversion import NamedEntry, named_entries
from massfed.libraries.entries import GapFillers
from massfed.libraries.remarks import Remark, Remarks
from massfed.libraries.sources import LibraryFile
from massfed.libraries.spellings import allows_sharing
from massfed.records.reader import read_record
from massfed.records.sources import ARCHIVE_FAULTS
from massfed.spectrum import Spectrum
from massfed_node.store.columns import Entry, entry_of
from massfed_node.store.entry_files import (
    entries_of_file,
    files_of_entry,
    match_keys_of,
    remember_entries,
)
from massfed_node.store.file_reading import convert_entries
from massfed_node.store.integrity import TEXT, WITH_TEXTS
from massfed_node.store.writer import EDITED, StoreWriter


@dataclass(frozen=True)
class EntryOptions:
    """How library files are imported. None of it concerns MassBank records."""

    fillers: GapFillers = field(default_factory=GapFillers)
    time_unit: TimeUnit | None = None
    public: bool = False
    """A new library is public even if some entries have no licence that allows sharing."""
    replace: bool = False
    """A file takes the place of the earlier one of its name, however little they share, and its
    entries that of the owner's changes."""
    remarks: Remarks = field(default_factory=Remarks)
    on_progress: Callable[[str, int], None] = lambda file, entries: None
    """Told a file's name and how many of its entries are converted: 0 while it is being read."""
    is_reviewed: bool = False
    """The user has seen what the import would replace or publish, and agreed."""


@dataclass
class FileOutcome:
    """What one library file gave, compared with the last import of its name into that library."""

    name: str
    key: str
    library: str
    accessions: set[str] = field(default_factory=set)
    unlicensed: int = 0
    """The entries without a licence that allows sharing."""
    earlier: int = 0
    """How many entries the library had from a file of this name."""
    absent: set[str] = field(default_factory=set)
    """The earlier entries that it did not give this time."""
    removed: list[str] = field(default_factory=list)
    """Those of `absent` that go to the history."""
    kept: list[str] = field(default_factory=list)
    """The entries that the owner has edited or removed, and that the file still has as before."""
    overruled: list[str] = field(default_factory=list)
    """The entries that the owner has edited or removed, and that the file's version replaces."""
    is_whole: bool = False
    """False if any entry was skipped. Nothing is removed then."""
    is_unlike_earlier: bool = False
    """It shares so little with the earlier file that it may be another one of the same name."""


class EntryReader:
    """Reads the library files of one import, and finds each entry its place. It writes nothing."""

    def __init__(
        self, options: EntryOptions, problems: list[InputError], seen: dict[str, str]
    ) -> None:
        """`seen` holds the file of each accession that the import has given so far."""
        self.outcomes: list[FileOutcome] = []
        self._options, self._problems, self._seen = options, problems, seen
        self._given: dict[str, int] = {}

    def entries(self, db: sqlite3.Connection, file: LibraryFile, library: str) -> Iterator[Entry]:
        """The file's entries, to be stored in `library`. Its outcome is the last of `outcomes`."""
        outcome, faults = FileOutcome(file.name, file.key, library), len(self._problems)
        same_name = [e.name for e in self.outcomes if (e.key, e.library) == (file.key, library)]
        self.outcomes.append(outcome)
        if same_name:
            cause = f"{same_name[0]} has the same name; rename one, or use another library"
            self._problems.append(InputError(cause, source=file.name))
            return
        earlier = entries_of_file(db, library, file.key)
        changed = _changed_by_owner(db, library, file.key)
        match_keys: set[int] = set()
        for named, converted, remarks in self._converted(file, library):
            entry, had_spare = converted, named.spare_accession in earlier
            if not self._is_free(db, entry, outcome, had_spare):
                remark = Remark("contradictory", "an id that another record has", entry.accession)
                entry, remarks = _renamed(entry, named.spare_accession), [*remarks, remark]
                if not self._is_free(db, entry, outcome, False):
                    cause = f"its accession {entry.accession} is that of another record"
                    self._problems.append(
                        InputError(cause, source=file.name, line=named.place.line)
                    )
                    continue
            for remark in remarks:
                self._options.remarks.add(named.place, entry.accession, remark)
            self._seen[entry.accession], self._given[entry.accession] = file.name, hash(entry.data)
            outcome.accessions.add(entry.accession)
            outcome.unlicensed += not allows_sharing(entry.summary.license)
            match_keys.update(match_keys_of(entry.summary) if earlier else ())
            if (before := changed.get(entry.accession)) and not _is_stored(db, entry):
                if hash(entry.data) in before and not self._options.replace:
                    outcome.kept.append(entry.accession)
                    continue
                outcome.overruled.append(entry.accession)
            yield entry
        if not outcome.accessions and len(self._problems) == faults:
            self._problems.append(InputError("holds no entry with peaks", source=file.name))
        outcome.is_whole = len(self._problems) == faults
        outcome.earlier, outcome.absent = len(earlier), earlier.keys() - outcome.accessions
        recognised = sum(not match_keys.isdisjoint(each) for each in earlier.values())
        outcome.is_unlike_earlier = 2 * recognised < min(len(earlier), len(outcome.accessions))
        outcome.removed = [
            accession
            for accession in sorted(outcome.absent if outcome.is_whole else ())
            if files_of_entry(db, library, accession) == {file.key} and accession not in self._seen
        ]

    def _converted(
        self, file: LibraryFile, library: str
    ) -> Iterator[tuple[NamedEntry, Entry, list[Remark]]]:
        options = self._options
        batches = named_entries(
            self._spectra(file), file.name, library, options.fillers, options.remarks
        )
        try:
            for number, (named, result) in enumerate(convert_entries(batches), 1):
                options.on_progress(file.name, number)
                if isinstance(result, InputError):
                    self._problems.append(result)
                else:
                    yield named, *result
        except InputError as problem:
            self._problems.append(problem)

    def _spectra(self, file: LibraryFile) -> Iterator[Spectrum]:
        unit = self._options.time_unit
        try:
            with SpectrumFile(
                file.content, file.name, skip_invalid=True, time_unit=unit
            ) as spectra:
                for spectrum in spectra:
                    self._options.on_progress(file.name, 0)
                    yield spectrum
        except ARCHIVE_FAULTS as error:
            raise InputError(f"cannot be read: {error}", source=file.name) from None
        self._problems += spectra.skipped
        for note in spectra.notes:
            self._options.remarks.add_note(file.name, note)

    def _is_free(
        self, db: sqlite3.Connection, entry: Entry, file: FileOutcome, had_spare: bool
    ) -> bool:
        """Whether storing an entry would replace nothing but an earlier version of itself."""
        if entry.accession in self._seen:
            return self._given.get(entry.accession) == hash(entry.data)
        stored = db.execute(
            f"""SELECT library, splash, instr({TEXT}, ?) FROM {WITH_TEXTS}
                WHERE collection = 'measured' AND accession = ?""",
            [ENTRY_MARK.encode(), entry.accession],
        ).fetchone()
        if stored is None:
            return True
        library, splash, is_entry = stored
        if library != file.library:
            return False
        if (files := files_of_entry(db, library, entry.accession)) == {file.key}:
            return True
        # The same id and peaks under another file's name are the same entry, as after renaming.
        return bool(is_entry) and not had_spare and (not files or splash == entry.summary.splash)


def _changed_by_owner(db: sqlite3.Connection, library: str, file: str) -> dict[str, set[int]]:
    """A file's entries whose latest changes are the owner's, with hashes of the texts they ended.

    An import that removes an entry also forgets its file, so any removal here is the owner's.
    """
    ended: dict[str, set[int]] = {}
    for accession, action, text in db.execute(
        """SELECT accession, action, text FROM history CROSS JOIN entry_files
           USING (library, accession) WHERE library = ? AND file = ? ORDER BY history.id""",
        [library, file],
    ):
        if action in (EDITED, "removed"):
            ended.setdefault(accession, set()).add(hash(bytes(text)))
        else:
            ended.pop(accession, None)
    return ended


def _is_stored(db: sqlite3.Connection, entry: Entry) -> bool:
    query = "SELECT sha256 FROM records WHERE collection = 'measured' AND accession = ?"
    return bool(db.execute(query, [entry.accession]).fetchone() == (entry.columns["sha256"],))


def finish_file(db: sqlite3.Connection, writer: StoreWriter, file: FileOutcome) -> None:
    """Note which entries a file has given, and move those that it no longer has to the history."""
    for accession in file.removed:
        writer.remove(accession)
    gone = file.absent if file.is_whole else ()
    remember_entries(db, file.library, file.key, file.accessions, gone)


def _renamed(entry: Entry, accession: str) -> Entry:
    rest = entry.data.partition(b"\n")[2]
    return entry_of(read_record(f"ACCESSION: {accession}\n".encode() + rest))
