"""Checks an assay table against the MetaboLights rules for LC-MS.

Most of them matter only to a submission, so most faults do not stop the work.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from massfed.spectrum import IonMode
from massfed.study.assay_layout import (
    ASSIGNMENT_FILE,
    COLUMNS,
    DERIVED_FILE,
    POLARITY,
    PROTOCOL,
    TERM_COLUMNS,
    AssayColumn,
)
from massfed.study.sheet import SAMPLE_NAME, Row, Sheet
from massfed.text import shorten

# No folder, drive or character that Windows refuses: the file is written under this name.
ASSIGNMENT_FILE_NAME = re.compile(r'm_[^/\\:*?"<>|\x00-\x1f]{1,200}\.tsv')
_ION_MODES: dict[str, IonMode] = {"positive": "positive", "negative": "negative"}


class Fault(NamedTuple):
    """A violation of the rules, at one row and column of the table."""

    row: int
    column: int | None
    """From 1. None for a column that is missing."""
    name: str
    cause: str
    stops: bool = False
    """Whether the table would be misread."""

    def __str__(self) -> str:
        column = f"column {self.column} ({self.name})" if self.column else f"column {self.name}"
        return f"row {self.row}, {column}: {self.cause}"


def stated_ion_mode(cell: str) -> IonMode | None:
    """The polarity in a cell such as `positive` or `Negative scan`, else None."""
    return _ION_MODES.get(cell.casefold().removesuffix(" scan"))


def check_assay(sheet: Sheet) -> list[Fault]:
    """Check an assay table, and return every violation, ordered by row and column."""
    faults = list(_surplus_cells(sheet))
    protocols = _protocol_columns(sheet)
    for column in COLUMNS:
        indexes = sheet.columns(column.name)
        if column.protocol:
            indexes = [protocols[column.protocol]] if column.protocol in protocols else []
        if indexes:
            faults += _check_column(sheet, column, indexes)
        elif column.min_length:
            cause = f"is missing for '{column.protocol}'" if column.protocol else "is missing"
            faults.append(Fault(sheet.header.number, None, column.name, cause))
    faults += _check_alike(sheet, POLARITY, stated_ion_mode, "positive or negative")
    faults += _check_alike(
        sheet,
        ASSIGNMENT_FILE,
        lambda cell: cell if ASSIGNMENT_FILE_NAME.fullmatch(cell) else None,
        "a name like m_study.tsv, without a folder",
    )
    return sorted(faults, key=lambda fault: (fault.row, fault.column or 0))


def submission_warnings(faults: Sequence[Fault]) -> list[str]:
    """A few lines on what MetaboLights would refuse, however many rows there are."""
    absent = [f.name + f.cause.removeprefix("is missing") for f in faults if f.column is None]
    tasks = [f"add the columns {', '.join(absent)}"] if absent else []
    tasks += [f"correct {line}" for line in summarise_faults(f for f in faults if f.column)]
    return [f"Before you submit, {task}." for task in tasks]


def summarise_faults(faults: Iterable[Fault]) -> list[str]:
    """One line for each column at fault: its first fault, and how many more rows have one."""
    by_column: dict[tuple[int | None, str], list[Fault]] = {}
    for fault in faults:
        by_column.setdefault((fault.column, fault.name), []).append(fault)
    lines = []
    for first, *others in by_column.values():
        rows = [str(fault.row) for fault in others if fault.row != first.row]
        causes = "".join(f"; {fault.cause}" for fault in others if fault.row == first.row)
        alike = all(fault.cause == first.cause for fault in others)
        where = f"{len(rows):,} more rows" if len(rows) > 3 else f"row {', '.join(rows)}"
        more = f" ({'likewise' if alike else 'also at fault:'} {where})" if rows else ""
        lines.append(f"{first}{causes}{more}")
    return lines


def _surplus_cells(sheet: Sheet) -> Iterator[Fault]:
    width = len(sheet.header.cells)
    for row in sheet.rows:
        if surplus := [i for i in range(width, len(row.cells)) if row.cells[i]]:
            cause = "stands beyond the last column; the cells of this row may have shifted"
            yield Fault(row.number, surplus[0] + 1, "no header", cause, stops=True)


def _protocol_columns(sheet: Sheet) -> dict[str, int]:
    """The index of each protocol's column.

    Protocol columns share one name, so each is known by its terms, and else by its order.
    """
    terms = [column.protocol for column in COLUMNS if column.protocol]
    indexes = sheet.columns(PROTOCOL)
    known: dict[str, int] = {}
    for index in indexes:
        usual = Counter(row.cells[index].casefold() for row in sheet.rows).most_common(1)
        for term in terms:
            if term.casefold() in dict(usual):
                known.setdefault(term, index)
    left = [term for term in terms if term not in known]
    unclaimed = [index for index in indexes if index not in known.values()]
    return known | (dict(zip(left, unclaimed, strict=True)) if len(left) == len(unclaimed) else {})


def _check_column(sheet: Sheet, column: AssayColumn, indexes: list[int]) -> Iterator[Fault]:
    """Check a column's header and cells. `indexes` are all the columns that have its name."""
    index, top = indexes[0], sheet.header.number
    if len(indexes) > 1 and (column.min_length or column.name == DERIVED_FILE):
        differ = any(len({row.cells[i] for i in indexes} - {""}) > 1 for row in sheet.rows)
        stops = differ and column.name in (SAMPLE_NAME, POLARITY, DERIVED_FILE)
        yield Fault(top, indexes[1] + 1, column.name, f"repeats column {index + 1}", stops)
    if column.ontology and not all(
        index + offset in sheet.columns(name) for offset, name in enumerate(TERM_COLUMNS, 1)
    ):
        yield Fault(top, index + 1, column.name, f"needs {' and '.join(TERM_COLUMNS)} after it")
    for row in sheet.rows:
        if cause := _cell_fault(column, row.cells[index]):
            yield Fault(row.number, index + 1, column.name, cause)


def _cell_fault(column: AssayColumn, cell: str) -> str | None:
    if column.protocol and cell.casefold() != column.protocol.casefold():
        return f"must be '{column.protocol}', not '{shorten(cell)}'"
    if len(cell) >= column.min_length:
        return None
    if not cell:
        return "is empty, and a value is required"
    return f"'{shorten(cell)}' is shorter than {column.min_length} characters"


def _check_alike(
    sheet: Sheet, name: str, read: Callable[[str], str | None], wanted: str
) -> Iterator[Fault]:
    """Check that a column holds one valid value throughout.

    `read` parses a cell, giving None if it is invalid. `wanted` describes a valid one.
    """
    for index in sheet.columns(name)[:1]:
        first: Row | None = None
        for row in sheet.rows:
            if not (cell := row.cells[index]):
                continue
            if read(cell) is None:
                yield Fault(row.number, index + 1, name, f"'{shorten(cell)}' is not {wanted}")
            elif first is None:
                first = row
            elif read(cell) != read(first.cells[index]):
                cause = (
                    f"'{shorten(cell)}' differs from '{shorten(first.cells[index])}' in row "
                    f"{first.number}; give each its own assay table"
                )
                yield Fault(row.number, index + 1, name, cause)
