"""The validator: one record as it is typed, or many files with the checks across them."""

import codecs
import re
from collections.abc import Iterator
from typing import Self

from massfed.records.reader import MAX_RECORD_BYTES, split_records
from massfed.records.vocabulary import ORDER, is_accession
from massfed.text import shorten, sniff_encoding
from massfed.validation.annotations import check_annotations
from massfed.validation.codes import as_massbank_judges, finding
from massfed.validation.collection import Collection
from massfed.validation.compound import check_compound
from massfed.validation.description import check_description, check_identity
from massfed.validation.findings import Finding
from massfed.validation.inspection import SAVE_ANEW, Inspection
from massfed.validation.layout import check_layout
from massfed.validation.massbank.checks import check_for_massbank
from massfed.validation.peaks import check_peaks
from massfed.validation.precursor import check_precursor

MAX_TAGGED_LINES = 2000


def validate_text(
    data: bytes | str, file: str | None = None, *, for_massbank: bool = False
) -> list[Finding]:
    """Every finding about one file or pasted text, by line. Never raises.

    With `file`, its name must be the accession's. Safe to call from several threads.
    """
    with Validator(for_massbank=for_massbank) as validator:
        raw = data.encode("utf-8", "replace") if isinstance(data, str) else data
        return [*validator.check_file(raw, file), *validator.check_across()]


class Validator:
    """Checks files one by one, then what only shows across them.

    With `for_massbank`, all that MassBank's own parser and validator refuse is an error too.

    >>> with Validator() as validator:
    ...     findings = [*validator.check_file(b"//", "a.txt"), *validator.check_across()]
    """

    def __init__(self, *, for_massbank: bool = False) -> None:
        self.for_massbank = for_massbank
        self.records = 0
        self.older_records = 0
        """How many of the records are not yet in format 2.6."""
        self._collection = Collection()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._collection.close()

    def check_file(self, data: bytes, file: str | None = None) -> Iterator[Finding]:
        """The findings of each record in a file, including any accession that was seen before."""
        faults = _check_encoding(data, file)
        yield from map(as_massbank_judges, faults) if self.for_massbank else faults
        for position, (part, first_line) in enumerate(split_records(data)):
            if len(part) > MAX_RECORD_BYTES:
                message = f"the record is larger than the limit of {MAX_RECORD_BYTES >> 20} MiB"
                yield finding("unreadable", message, file, first_line)
                continue
            record = inspect(part, file, first_line, for_massbank=self.for_massbank)
            if not record.counts["not-a-record"]:
                self.records += 1
                self.older_records += record.is_older
                if part is data:
                    _check_file_name(record)
                elif position == 1:
                    record.report(
                        "several-records", first_line, "a second record starts", SAVE_ANEW
                    )
                self._collection.add(record)
            yield from sorted(record.findings, key=lambda found: found.line or 0)

    def check_across(self) -> Iterator[Finding]:
        """The findings of spectra filed under two compounds. Call it after the last file."""
        return self._collection.shared_spectra()


def inspect(
    data: bytes,
    file: str | None = None,
    first_line: int = 1,
    upgrading: bool = False,
    for_massbank: bool = False,
) -> Inspection:
    """Make every check that needs only one record."""
    record = Inspection(data, file, first_line, upgrading, for_massbank)
    if record.accession is None and sum("$" in n and n in ORDER for _, n in record.named) < 2:
        subject = "the text after '//'" if first_line > 1 else "this"
        message = f"{subject} is not a MassBank record" if record.fields else "the file is empty"
        record.report("not-a-record", first_line, message)
        return record
    if len(record.fields) > MAX_TAGGED_LINES:
        message = f"the record has more than the limit of {MAX_TAGGED_LINES:,} tagged lines"
        record.report("unreadable", first_line, message)
        return record
    check_identity(record)
    if record.record.deprecated is None:
        check_layout(record)
        check_description(record)
        check_precursor(record, check_compound(record))
        check_peaks(record)
        check_annotations(record)
    if for_massbank:
        check_for_massbank(record)
    return record


def foreign_byte(data: bytes) -> int | None:
    """The offset of the first byte that is not UTF-8, in a file of some legacy code page.

    None for valid UTF-8, and for a file that is recognised as being in a wider encoding.
    """
    if sniff_encoding(data).startswith("utf-8"):
        try:
            data.decode("utf-8")
        except UnicodeDecodeError as error:
            return error.start
    return None


def _check_encoding(data: bytes, file: str | None) -> Iterator[Finding]:
    encoding = sniff_encoding(data)
    if (at := foreign_byte(data)) is not None:
        message = f"byte 0x{data[at]:02X} is not UTF-8, and is read as Windows-1252"
        yield finding("encoding", message, file, len(data[: at + 1].splitlines()))
    elif data.startswith(codecs.BOM_UTF8):
        yield finding("encoding", "the file starts with a byte-order mark", file, 1, fixable=True)
    elif encoding != "utf-8":
        yield finding("encoding", f"the file is in {encoding.upper()}", file, 1, fixable=True)


def _check_file_name(record: Inspection) -> None:
    field = record.field("ACCESSION")
    if record.file and field and is_accession(field.value):
        name = re.split(r"[/\\:]", record.file)[-1]
        if name != f"{field.value}.txt":
            record.report(
                "file-name",
                field.line,
                f"the file is named '{shorten(name)}'",
                SAVE_ANEW,
                f"Rename it {field.value}.txt",
            )
