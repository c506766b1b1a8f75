"""Importing record files: all or nothing, with every fault listed."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from massfed.api.nodes import LibraryInfo
from massfed.errors import InputError, MassfedError
from massfed.records.accession import contributor
from massfed.records.libraries import check_library_name
from massfed.records.sources import RecordFile
from massfed.web.typography import count
from massfed_node.store.advice import node_command
from massfed_node.store.columns import Entry
from massfed_node.store.file_reading import read_files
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
    hidden: list[LibraryInfo] = field(default_factory=list)
    """The public libraries that the import made private, as they were before it."""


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
    files: Iterable[RecordFile],
    *,
    library: str | None = None,
    private: bool = False,
    skip_invalid: bool = False,
) -> ImportReport:
    """Add the files' records and update those that changed, in one transaction.

    `private` makes every library that they go into private. Raises ImportRefusedError on any
    fault, unless `skip_invalid` and some record is sound.
    """
    if library is not None:
        check_library_name(library)
    report = ImportReport()
    with store.write() as writer:
        public = [each for each in store.libraries() if not each.private]
        for file, record in distinct_records(files, report.problems):
            try:
                target = writer.library(library or default_library(writer, file, record, private))
            except InputError as problem:
                report.problems.append(problem)
                continue
            report.outcomes[writer.put(record, target)] += 1
            report.libraries.add(target)
        if report.problems and not (skip_invalid and report.outcomes):
            raise ImportRefusedError(report)
        for name in report.libraries if private else ():
            writer.set_private(name, True)
        report.hidden = [each for each in public if private and each.name in report.libraries]
        report.displaced = writer.displaced
    return report


def hidden_notice(store: Path, library: LibraryInfo) -> str:
    """The words that tell an owner that an import has made a public library private."""
    return (
        f"the library {library.name} was public and is now private, with the "
        f"{count(library.records, 'record')} that it already had. To make all of it public, "
        f"the imported records too: {node_command('library', store, library.name, '--public')}"
    )


def distinct_records(
    files: Iterable[RecordFile], problems: list[InputError]
) -> Iterator[tuple[RecordFile, Entry]]:
    """Every readable record whose accession is new so far. The rest is added to `problems`."""
    seen: dict[str, str] = {}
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
