"""One record while it is being checked: its lines, its findings, and the edits that fix them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from massfed.errors import InputError
from massfed.records.reader import read_fields, read_record
from massfed.records.record import Field, Record
from massfed.records.vocabulary import ORDER, order_key
from massfed.text import decode_text, shorten
from massfed.validation.codes import as_massbank_judges, finding
from massfed.validation.findings import Finding

MAX_FINDINGS_PER_CODE = 10
"""The most findings of one code in one record. More are fixed but not listed."""

DECIMAL = re.compile(r"\d+(?:\.\d+)?(?:[eE][+-]?\d+)?", re.ASCII)

Edit = Mapping[int, Sequence[str]]
"""A fix to a record: line numbers, each with the lines that replace it."""
SAVE_ANEW: Edit = {}
"""The edit for a fault of the file, which goes when each record is saved under its accession."""


class Inspection:
    """One record under validation, which every check reads and reports its findings to.

    It can be made from any bytes, however broken.
    """

    def __init__(
        self,
        data: bytes,
        file: str | None = None,
        first_line: int = 1,
        upgrading: bool = False,
        for_massbank: bool = False,
    ) -> None:
        self.file, self.first_line, self.for_massbank = file, first_line, for_massbank
        text = decode_text(data)
        self.ends_with_line_break = text.endswith("\n")
        self.lines = dict(enumerate(text.removesuffix("\n").split("\n"), first_line))
        self.unreadable: InputError | None = None
        try:
            self.record = read_record(data, file, first_line)
        except InputError as error:
            self.unreadable = error
            self.record = Record(data, read_fields(text, first_line)[0], np.empty(0), np.empty(0))
        self.fields = self.record.fields
        self.accession = next(iter(self.record.values("ACCESSION")), None)
        is_new = (self.accession or "MSBNK").upper().startswith("MSBNK")
        self.is_older = not is_new
        self.current = upgrading or for_massbank or is_new
        """Whether it must meet format 2.6. Any other passes what either 2016 or 2.5 allows."""
        self.findings: list[Finding] = []
        self.edits: list[tuple[str, Edit]] = []
        self.counts: Counter[str] = Counter()

    def report(
        self, code: str, line: int, message: str, edit: Edit | None = None, remedy: str = ""
    ) -> None:
        """Add a finding. Give `edit` only where the right text is certain."""
        self.counts[code] += 1
        if edit:
            self.edits.append((code, edit))
        if self.counts[code] <= MAX_FINDINGS_PER_CODE:
            accession = shorten(self.accession, 128) if self.accession else None
            found = finding(code, message, self.file, line, accession, remedy, edit is not None)
            self.findings.append(as_massbank_judges(found) if self.for_massbank else found)

    def report_value(
        self, code: str, field: Field, message: str, right: str | None, certain: bool = True
    ) -> None:
        """Add a finding about a field's value, fixable if `right` is given and `certain`."""
        line = f"{field.tag}: {right}"
        edit = {field.line: [line]} if right and certain else None
        remedy = f"Write '{shorten(line, 200)}'" if edit else ""
        self.report(code, field.line, message, edit, remedy)

    def has_reported(self, code: str, field: Field) -> bool:
        return any((each.code, each.line) == (code, field.line) for each in self.findings)

    def as_written(self, field: Field) -> str:
        """A field's value with any padding that it has after `TAG: `."""
        line, start = self.lines[field.line], f"{field.tag}: "
        return line.removeprefix(start) if line.startswith(start) else field.value

    def field(self, tag: str, *subtags: str) -> Field | None:
        """The first line of a tag, or of any of its given subtags, that has a value."""
        for field in self.fields:
            if field.tag == tag and field.value:
                if not subtags:
                    return field
                subtag, value = field.subtag
                if value and subtag.upper().rstrip(":") in subtags:
                    return field
        return None

    def rows(self, field: Field) -> list[tuple[int, str]]:
        """The rows below a field, with their line numbers."""
        numbered, line = [], field.line
        for row in field.rows:
            line += 1
            while self.lines[line] != row:
                line += 1
            numbered.append((line, row))
        return numbered

    def insertion(self, text: str) -> Edit:
        """An edit that adds a tagged line where the format wants it."""
        tag, _, value = text.partition(": ")
        line = self.line_after(order_key(tag, value))
        return {line: [text, self.lines[line]]}

    def line_after(self, name: str) -> int:
        """The first line that belongs after the tag `name`; failing that, the last tagged one."""
        later = (f.line for f, each in self.named if ORDER.get(each, -1) > ORDER[name])
        return next(later, self.fields[-1].line)

    @cached_property
    def named(self) -> list[tuple[Field, str]]:
        """Each field with its key in the order of tags."""
        return [(field, order_key(field.tag, field.value)) for field in self.fields]


def last_digit(number: str) -> float:
    """The unit of a written number's last digit: 0.01 for `492.27`."""
    return 10.0 ** -min(len(number.replace(",", ".").partition(".")[2]), 12)


def and_more(count: int, noun: str) -> str:
    """The end of a message that stands for `count` faults of a kind."""
    return f" (and {count - 1} more {noun}{'s' if count > 2 else ''})" if count > 1 else ""
