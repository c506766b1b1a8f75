"""The one reader of MassBank records, in the formats 2010, 2016, 2.5 and 2.6.

It asks for an accession and peaks and nothing else. Checking the rest is the validator's job.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from massfed.errors import InputError
from massfed.numbers import parse_peak_columns
from massfed.records.accession import ACCESSION
from massfed.records.record import Field, Record
from massfed.spectrum import Floats
from massfed.text import PADDING, decode_text, shorten, sniff_encoding

MAX_RECORD_BYTES = 3 * 2**20
"""About ten times the largest published record, and small enough for one gRPC message."""

_TAG = re.compile(r"[A-Za-z][A-Za-z0-9_$/]*")
_MAX_TAG_LENGTH = 200
_INDENTED_TAG = re.compile(r"\s+(?:ACCESSION|[A-Z]{2}\$[A-Z_]+)\s*:", re.IGNORECASE)
_CLOSING_MARK = re.compile(rb"//[ \t]*(?:\r{0,3}\n|\r|\Z)")


def parse_record(data: bytes | str, source: str | None = None) -> Record:
    """Read one record. Raises InputError, with `source` and the line, if it cannot be used."""
    parts = list(split_records(data.encode() if isinstance(data, str) else data))
    if len(parts) > 1:
        raise InputError("a second record starts here", source=source, line=parts[1][1])
    return read_record(parts[0][0], source)


def parse_records(data: bytes, source: str | None = None) -> Iterator[Record]:
    """Read every record of a file that holds one or many."""
    for part, first_line in split_records(data):
        yield read_record(part, source, first_line)


def split_records(data: bytes) -> Iterator[tuple[bytes, int]]:
    """Cut a file after each `//` into `(bytes, first line)`. A lone record keeps every byte."""
    wide = not sniff_encoding(data).startswith("utf-8")
    body = decode_text(data).encode() if wide else data
    content_ends = len(body.rstrip(b" \t\r\n\x1a\x00"))
    start, line = 0, 1
    for closing in _CLOSING_MARK.finditer(body, 0, content_ends):
        if closing.end() < content_ends and _starts_line(body, closing.start()):
            part = body[start : closing.end()]
            yield part, line
            start, line = closing.end(), line + decode_text(part).count("\n")
    yield (body[start:] if start else data), line


def _starts_line(body: bytes, position: int) -> bool:
    """Whether only spaces and tabs precede `position` on its line."""
    while position and body[position - 1] in b" \t":
        position -= 1
    return not position or body[position - 1] in b"\r\n"


def read_fields(text: str, first_line: int = 1) -> tuple[list[Field], bool]:
    """Split a record's text into fields, and say whether `//` closed it. Never fails."""
    fields: list[Field] = []
    rows: list[str] = []
    for number, line in enumerate(text.split("\n"), first_line):
        content = line.strip(PADDING)
        if not content:
            continue
        if content == "//":
            return fields, True
        if line[0] in " \t\xa0" and fields and not (":" in line and _INDENTED_TAG.match(line)):
            rows.append(line)
            continue
        label, colon, value = content.partition(":")
        if not (tag := colon and _tag(label[:_MAX_TAG_LENGTH])):
            # Format 2.5 writes CH$CDK_DEPICT lines without a colon.
            label, _, value = content.partition(" ")
            if not (tag := _tag(label[:_MAX_TAG_LENGTH]) if "$" in label else ""):
                if fields and fields[-1].tag in ("PK$PEAK", "PK$ANNOTATION"):
                    rows.append(line)
                    continue
                value = content
        rows = []
        fields.append(Field._make((tag, value.strip(), number, rows)))
    return fields, False


@lru_cache(maxsize=1024)
def _tag(label: str) -> str:
    """The tag that a label spells, or nothing. Cached, since all records use the same few."""
    label = label.rstrip()
    return label.upper() if _TAG.fullmatch(label) else ""


def read_record(data: bytes, source: str | None = None, first_line: int = 1) -> Record:
    """Parse the bytes of exactly one record, as `split_records` gives them. Raises InputError."""
    if len(data) > MAX_RECORD_BYTES:
        cause = f"the record is larger than the limit of {MAX_RECORD_BYTES >> 20} MiB"
        raise InputError(cause, source=source, line=first_line)
    text = decode_text(data)
    fields, closed = read_fields(text, first_line)
    record = Record(data, fields, np.empty(0), np.empty(0))
    _check_accession(record, source, first_line)
    try:
        record.mz, record.intensity = _read_peaks(record, closed, source, text, first_line)
    except InputError:
        # The format allows anything at all after DEPRECATED.
        if record.deprecated is None:
            raise
    return record


def _check_accession(record: Record, source: str | None, first_line: int) -> None:
    if not record.fields:
        raise InputError("the file is empty", source=source)
    stated = [field for field in record.fields if field.tag == "ACCESSION"]
    if not stated:
        cause = "no ACCESSION line, so this is not a MassBank record"
        raise InputError(cause, source=source, line=first_line)
    if len(stated) > 1:
        cause = "a second ACCESSION; close the record before it with a line '//'"
        raise InputError(cause, source=source, line=stated[1].line)
    if not ACCESSION.fullmatch(stated[0].value):
        cause = (
            f"ACCESSION '{shorten(stated[0].value)}' must be 1 to 128 letters, digits and "
            "'_.+-', such as MSBNK-MyLab-ML000001"
        )
        raise InputError(cause, source=source, line=stated[0].line)


def _read_peaks(
    record: Record, closed: bool, source: str | None, text: str, first_line: int
) -> tuple[Floats, Floats]:
    """Parse the `PK$PEAK` table. Raises InputError if it is missing, malformed or cut short."""
    tables = [field for field in record.fields if field.tag == "PK$PEAK"]
    if not tables:
        cause = "no PK$PEAK block" + ("" if closed else " and no closing '//': is it cut short?")
        raise InputError(cause, source=source, line=record.fields[-1].line)
    if len(tables) > 1:
        raise InputError("a second PK$PEAK block", source=source, line=tables[1].line)
    table = tables[0]
    if not table.rows:
        raise InputError("PK$PEAK lists no peaks", source=source, line=table.line)

    lines = _row_lines(table, text, first_line)
    cells = [row.split() for row in table.rows]
    widths = range(2, max(3, len(table.value.split())) + 1)
    if not set(map(len, cells)).issubset(widths):
        row, line = next(
            each for each in zip(cells, lines, strict=True) if len(each[0]) not in widths
        )
        cause = f"expected 'm/z int. rel.int.' but found '{shorten(' '.join(row))}'"
        raise InputError(cause, source=source, line=line)
    if not closed and (
        record.value("PK$NUM_PEAK") != str(len(cells)) or len(cells[-1]) < len(cells[0])
    ):
        cause = f"the record ends after {len(cells)} peaks without '//': is it cut short?"
        raise InputError(cause, source=source, line=lines[-1])
    mz, intensity, *_ = zip(*cells, strict=False)
    return parse_peak_columns(mz, intensity, lines, source)


def _row_lines(table: Field, text: str, first_line: int) -> Sequence[int]:
    """The line number of each row of a table, between whose rows blank lines may stand."""
    below = text.split("\n", table.line - first_line + 1)[-1]
    if below.startswith("\n".join(table.rows)):
        return range(table.line + 1, table.line + 1 + len(table.rows))
    numbered = enumerate(below.split("\n"), table.line + 1)
    return [number for number, row in numbered if row.strip(PADDING)][: len(table.rows)]
