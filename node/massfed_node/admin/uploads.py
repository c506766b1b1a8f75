"""An upload on its way into the store: checked first, and imported when its owner agrees."""

import shutil
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from massfed.errors import InputError, MassfedError
from massfed.libraries.remarks import Remarks
from massfed.libraries.sources import ImportSource, LibraryFile
from massfed.records.sources import RecordFile
from massfed.reports.spreadsheet import row
from massfed.validation.findings import Finding
from massfed.validation.validator import Validator
from massfed_node.admin.forms import ReceivedFile
from massfed_node.store.editing import ConflictError
from massfed_node.store.importing import ImportReport, import_files
from massfed_node.store.library_files import EntryOptions
from massfed_node.store.preview import ImportPlan, plan_import
from massfed_node.store.store import Store

EXAMPLES = 20
"""How many findings of one code are kept."""


class Findings:
    """The validator's findings for an upload: a count and a few examples of each code."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.examples: dict[str, list[Finding]] = defaultdict(list)

    def add(self, findings: Iterator[Finding]) -> None:
        for finding in findings:
            self.counts[finding.code] += 1
            if self.counts[finding.code] <= EXAMPLES:
                self.examples[finding.code].append(finding)

    def total(self, severity: str) -> int:
        return sum(size for _, size in self.codes(severity))

    def codes(self, severity: str) -> list[tuple[str, int]]:
        """The codes of one severity with their counts, the most frequent first."""
        ranked = self.counts.most_common()
        return [each for each in ranked if self.examples[each[0]][0].severity == severity]


class Upload:
    """Uploaded files, with their findings and the plan of their import.

    `check` and `commit` run in a thread, while pages read their progress from `done` and `total`.
    """

    def __init__(
        self,
        folder: Path,
        files: list[ReceivedFile],
        library: str | None,
        private: bool,
        entries: EntryOptions,
    ) -> None:
        self.files, self.library, self.private = files, library, private
        self.findings = Findings()
        self.remarks = Remarks()
        """The remarks on the entries of library files, which the validator does not see."""
        self.report_path = folder / "report.tsv"
        self.has_records = False
        self.passed_over: list[str] = []
        self.plan: ImportPlan | None = None
        self.activity = ""
        self.done = self.total = self.converted = 0
        self._entries = replace(entries, on_progress=self._count_entry)
        self._folder = folder
        self._sources: list[ImportSource] = []
        self._is_discarded = threading.Event()

    def check(self, store: Store) -> None:
        """Validate the files and plan their import, without changing the store."""
        self.activity, self.plan, self.findings = "Checking", None, Findings()
        self._sources = [ImportSource(file.path, file.name) for file in self.files]
        self.passed_over = [name for source in self._sources for name in source.passed_over]
        if not any(self._sources):
            raise InputError("the upload holds no record files, which end in .txt, and no library")
        # With the byte-order mark, Excel reads names that are not ASCII.
        with self.report_path.open("w", encoding="utf-8-sig", errors="replace", newline="") as out:
            self.remarks = Remarks(lambda cells: out.write(row(cells)))
            entries = replace(self._entries, remarks=self.remarks)
            self.plan = plan_import(store, self._validated(), self.library, self.private, entries)

    def commit(self, store: Store, public: bool = False) -> ImportReport:
        """Import what can be read. Raises ConflictError if the plan no longer holds.

        `public` publishes a new library whose entries lack a licence.
        """

        def files() -> Iterator[RecordFile | LibraryFile]:
            # This runs inside the import's transaction, so nobody can come between.
            if self.plan is None or store.libraries() != self.plan.state:
                raise ConflictError("the store has changed since the upload was checked")
            yield from self._read()

        self.activity = "Importing"
        entries = replace(self._entries, remarks=Remarks(), public=public, is_reviewed=True)
        report = import_files(
            store,
            files(),
            library=self.library,
            private=self.private,
            skip_invalid=True,
            entries=entries,
        )
        self.discard()
        return report

    def discard(self) -> None:
        """Delete the files, and end a check or an import that is still reading them."""
        self._is_discarded.set()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _validated(self) -> Iterator[RecordFile | LibraryFile]:
        """Yield the files, and collect the validator's findings for records on the way."""
        with Validator() as validator:
            for file in self._read():
                self.has_records |= isinstance(file, RecordFile)
                if isinstance(file, RecordFile) and not file.problem:
                    self.findings.add(validator.check_file(file.data, file.name))
                yield file
            self.findings.add(validator.check_across())

    def _read(self) -> Iterator[RecordFile | LibraryFile]:
        """Yield the files and count them. Raises MassfedError once discarded."""
        self.done, self.total = 0, sum(map(len, self._sources))
        for source in self._sources:
            for file in source:
                self._count_entry(file.name, 0)
                yield file
                self.done += 1

    def _count_entry(self, file: str, converted: int) -> None:
        if self._is_discarded.is_set():
            raise MassfedError("the upload was discarded")
        self.converted = converted
