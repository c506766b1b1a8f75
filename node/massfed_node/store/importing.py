"""Importing record files and library files: all or nothing, with every fault listed."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import cast

from massfed.api.nodes import LibraryInfo
from massfed.errors import InputError, MassfedError
from massfed.libraries.sources import LibraryFile
from massfed.records.accession import contributor
from massfed.records.libraries import check_library_name
from massfed.records.sources import RecordFile
from massfed.web.typography import count
from massfed_node.store.advice import node_command
from massfed_node.store.columns import Entry
from massfed_node.store.entry_files import forget_entry, library_of_file
from massfed_node.store.file_reading import read_files
from massfed_node.store.history import is_earlier_version
from massfed_node.store.library_access import Access, decide_access
from massfed_node.store.library_files import EntryOptions, EntryReader, FileOutcome, finish_file
from massfed_node.store.listing import library_or_none
from massfed_node.store.store import Store
from massfed_node.store.writer import Outcome, StoreWriter


@dataclass
class ImportReport:
    """What an import did to records and libraries, and the faults that it found."""

    outcomes: Counter[Outcome] = field(default_factory=Counter)
    libraries: set[str] = field(default_factory=set)
    problems: list[InputError] = field(default_factory=list)
    displaced: list[str] = field(default_factory=list)
    """The updated accessions that were another compound's or in another library."""
    reverted: list[str] = field(default_factory=list)
    """The records that went back to a text that had been replaced, deprecated or removed."""
    hidden: list[LibraryInfo] = field(default_factory=list)
    """The public libraries that the import made private, as they were before it."""
    files: list[FileOutcome] = field(default_factory=list)
    """The outcome of each library file."""
    access: list[Access] = field(default_factory=list)
    """The access of each library that those files went into."""

    @property
    def removed(self) -> int:
        """How many entries went to the history because their files no longer have them."""
        return sum(len(file.removed) for file in self.files)


class ImportRefusedError(MassfedError):
    """Some files could not be taken, so none was."""

    def __init__(self, report: ImportReport) -> None:
        faulty, sound = len(report.problems), report.outcomes.total()
        faults = "1 fault" if faulty == 1 else f"{faulty:,} faults"
        advice = f"; --skip-invalid takes the rest ({sound:,} sound)" if sound else ""
        listing = "".join(f"\n  {problem}" for problem in report.problems)
        super().__init__(f"nothing was imported because of {faults}{advice}:{listing}")
        self.report = report


def import_files(
    store: Store,
    files: Iterable[RecordFile | LibraryFile],
    *,
    library: str | None = None,
    private: bool = False,
    skip_invalid: bool = False,
    entries: EntryOptions | None = None,
) -> ImportReport:
    """Add the files' records and entries and update those that changed, in one transaction.

    `private` makes every library that they go into private. Raises ImportRefusedError on any
    fault, unless `skip_invalid` and some record is sound.
    """
    if library is not None:
        check_library_name(library)
    report, options, db = ImportReport(), entries or EntryOptions(), store.db.conn
    seen: dict[str, str] = {}
    reader = EntryReader(options, report.problems, seen)
    with store.write() as writer:
        before = store.libraries()
        for item in records_and_libraries(files, report.problems, seen):
            if isinstance(item, LibraryFile):
                name = library or library_of_file(db, item.key, item.library)
                target = known.name if (known := library_or_none(store, name)) else name
                for entry in reader.entries(db, item, target):
                    report.outcomes[writer.put(entry, target)] += 1
                if (read := reader.outcomes[-1]).accessions:
                    report.libraries.add(target)
                if read.is_unlike_earlier and not (options.replace or options.is_reviewed):
                    raise _unlike_earlier(read)
                is_meant = library or private or options.public or options.is_reviewed
                if not is_meant and _is_published_by_its_name(read, before):
                    raise _published_by_its_name(read)
                finish_file(db, writer, read)
                continue
            file, record = item
            try:
                target = writer.library(library or default_library(writer, file, record, private))
            except InputError as problem:
                report.problems.append(problem)
                continue
            outcome = writer.put(record, target)
            report.outcomes[outcome] += 1
            report.libraries.add(target)
            if outcome in ("added", "updated"):
                forget_entry(db, record.accession)
                if is_earlier_version(store, record.accession, record.data):
                    report.reverted.append(record.accession)
        if report.problems and not (skip_invalid and report.outcomes):
            raise ImportRefusedError(report)
        report.files = reader.outcomes
        report.access = decide_access(report.files, before, private, options.public)
        withheld = [each.library for each in report.access if each.private and each.is_new]
        for name in report.libraries if private else withheld:
            writer.set_private(name, True)
        public = (each for each in before if not each.private)
        report.hidden = [each for each in public if private and each.name in report.libraries]
        report.displaced = writer.displaced
    return report


def _unlike_earlier(file: FileOutcome) -> InputError:
    return InputError(
        f"nothing was imported, as this has little in common with the {file.key} that gave the "
        f"library {file.library} {count(file.earlier, 'entry', 'entries')}. To keep both, rename "
        "it or name another --library. To put it in the other's place, add --replace",
        source=file.name,
    )


def _is_published_by_its_name(file: FileOutcome, before: Iterable[LibraryInfo]) -> bool:
    """Whether a new file's unlicensed entries would join a public library of the file's name."""
    is_public = any(each.name == file.library and not each.private for each in before)
    return is_public and bool(file.unlicensed) and not file.earlier


def _published_by_its_name(file: FileOutcome) -> InputError:
    return InputError(
        f"nothing was imported, as its name would put {count(file.unlicensed, 'entry', 'entries')} "
        f"without a licence that allows sharing into the public library {file.library}. Name "
        "another --library, or add --public to publish them",
        source=file.name,
    )


def hidden_notice(store: Path, library: LibraryInfo) -> str:
    """The words that tell an owner that an import has made a public library private."""
    return (
        f"the library {library.name} was public and is now private, with the "
        f"{count(library.records, 'record')} that it already had. To make all of it public, "
        f"the imported records too: {node_command('library', store, library.name, '--public')}"
    )


def records_and_libraries(
    files: Iterable[RecordFile | LibraryFile], problems: list[InputError], seen: dict[str, str]
) -> Iterator[tuple[RecordFile, Entry] | LibraryFile]:
    """The `distinct_records` of the record files, and the library files as they are, in order."""
    for kind, run in groupby(files, type):
        if kind is LibraryFile:
            yield from cast(Iterator[LibraryFile], run)
        else:
            yield from distinct_records(cast(Iterator[RecordFile], run), problems, seen)


def distinct_records(
    files: Iterable[RecordFile], problems: list[InputError], seen: dict[str, str]
) -> Iterator[tuple[RecordFile, Entry]]:
    """Every readable record whose accession is not yet in `seen`. The rest goes to `problems`."""
    for file, parsed in read_files(files):
        for found in parsed:
            if isinstance(found, InputError):
                problems.append(found)
                continue
            line, record = found
            if record.accession in seen:
                cause = f"duplicate accession {record.accession}, also in {seen[record.accession]}"
                problems.append(InputError(cause, source=file.name, line=line))
            else:
                seen[record.accession] = file.name
                yield file, record


def default_library(writer: StoreWriter, file: RecordFile, record: Entry, private: bool) -> str:
    """The library for a record when none was named.

    That is its subfolder's name, or else its present library, or else its contributor. Raises
    InputError if that would move it from a private library to a public one.
    """
    present = writer.library_of(record.accession)
    target = file.subfolder or present or contributor(record.accession)
    if present and not private and writer.is_private(present) and not writer.is_private(target):
        raise InputError(
            f"{record.accession} is in the private library {present}, and its folder would "
            f"publish it in {target}; name the library that you mean with --library",
            source=file.name,
        )
    return check_library_name(target, file.name)
