"""Checks of the peaks, the annotations and the record's end against MassBank's grammar."""

from decimal import Decimal
from itertools import pairwise

from massfed.text import shorten
from massfed.validation.inspection import DECIMAL, Inspection, and_more
from massfed.validation.massbank.names import stray_character
from massfed.validation.massbank.values import accepted_number

_HEADER_MARKS = " -+,()[]{}\\/.:$^'`_*?<>="
_ROW_MARKS = _HEADER_MARKS + "#"


def check_tables(record: Inspection) -> None:
    if (table := record.field("PK$PEAK")) and not record.counts["peak-row"]:
        _check_rows(record, record.rows(table), are_peaks=True)
    if not record.counts["annotation-row"]:
        _check_annotations(record)
    _check_end(record)


def _check_rows(record: Inspection, rows: list[tuple[int, str]], are_peaks: bool) -> None:
    """Check the numbers and spacing of a table, with one finding for each kind of fault."""
    numbers: dict[int, list[str]] = {}
    blanks: dict[int, list[str]] = {}
    example = ""
    for line, row in rows:
        cells = row.split()
        right = list(cells)
        for at, cell in enumerate(cells[: 3 if are_peaks else 1]):
            right[at] = accepted_number(cell, is_intensity=at == 1) or cell
            if right[at] != cell and not example:
                example = f"MassBank writes {shorten(cell)} as {shorten(right[at])}"
        if row != (text := "  " + " ".join(right)):
            (blanks if right == cells else numbers)[line] = [text]
    for code, edit, message in (
        ("massbank-number", numbers, example),
        ("massbank-blank", blanks, "the row has a tab or a blank too many"),
    ):
        if edit:
            record.report(code, min(edit), message + and_more(len(edit), "row"), edit)


def _check_annotations(record: Inspection) -> None:
    table = record.field("PK$ANNOTATION")
    if table is None:
        return
    rows, columns = record.rows(table), table.value.split()
    if not rows:
        message = "PK$ANNOTATION has no rows"
        record.report("massbank-annotation", table.line, message, {table.line: []}, "Delete it")
        return
    if columns[0] != "m/z" or len(columns) < 2:
        message = "the columns must be m/z and at least one more"
        right = " ".join(["m/z", *columns[1:]])
        certain = columns[0].lower() == "m/z" and len(columns) > 1
        record.report_value("massbank-annotation", table, message, right, certain)
        return
    texts = [(table.line, table.value, _HEADER_MARKS), *((*row, _ROW_MARKS) for row in rows)]
    for line, text, marks in texts:
        if stray := stray_character(" ".join(text.split()), marks):
            message = f"MassBank takes no '{shorten(stray)}' in an annotation"
            record.report("massbank-annotation", line, message, None, "Write it otherwise")
            break
    _check_rows(record, rows, are_peaks=False)
    mz = [Decimal(accepted_number(row.split()[0]) or 0) for _, row in rows]
    if late := [at for at, (before, here) in enumerate(pairwise(mz), 1) if here < before]:
        order = sorted(range(len(rows)), key=mz.__getitem__)
        edit = {line: [rows[at][1]] for (line, _), at in zip(rows, order, strict=True)}
        message = "the annotations do not ascend by m/z"
        record.report("massbank-annotation", rows[late[0]][0], message, edit, "Sort them")


def check_exact_mass(record: Inspection) -> None:
    field = record.field("CH$EXACT_MASS")
    if field and DECIMAL.fullmatch(field.value):
        right = accepted_number(field.value)
        if right != field.value:
            message = f"MassBank does not write {shorten(field.value)} back as it stands"
            record.report_value("massbank-number", field, message, right)


def _check_end(record: Inspection) -> None:
    """Check that the text ends with `//` and one line break."""
    closing = next((n for n, line in record.lines.items() if line.startswith("//")), None)
    if closing is None or record.counts["missing-end"]:
        return
    after = [number for number in record.lines if number > closing]
    if record.lines[closing] != "//" or after or not record.ends_with_line_break:
        edit = {closing: ["//"]} | {number: [] for number in after}
        is_padding = not "".join(record.lines[n] for n in edit)[2:].strip(" \t\xa0\x1a\x00")
        message = "'//' must be followed by one line break and nothing else"
        record.report("massbank-blank", closing, message, edit if is_padding else None)
