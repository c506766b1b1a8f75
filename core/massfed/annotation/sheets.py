"""Annotated features as a table: the user's own with more columns, or a new one; text or Excel."""

import re
from collections.abc import Iterator, Sequence
from typing import IO, Any

from massfed.annotation.naming import COLUMNS, cells
from massfed.annotation.review import Review
from massfed.annotation.table_text import TableText, value_of
from massfed.api.review import AnnotatedFeature
from massfed.errors import InputError
from massfed.reports.spreadsheet import Cell, one_line
from massfed.version import __version__

_OWN_TITLES = ("id", "mz", "rt_seconds", "ion_mode", "spectra", "best_spectrum")
_MAX_ROWS, _MAX_COLUMNS = 1_048_576, 16_384
_NUMBER = re.compile(r"-?(?!0\d)\d[\d.,]{0,24}(?:[eE][+-]?\d{1,3})?")


def write_text(out: IO[bytes], review: Review, delimiter: str = "\t") -> None:
    """Write the user's table in its own dialect or, without one, a table with this delimiter."""
    if table := review.table:
        added = {
            row.line.number: cells(f) for row, f in zip(table.rows, review.features, strict=True)
        }
        table.text.write(out, COLUMNS, added, table.decimal_comma)
        return
    text = TableText(delimiter.join(_OWN_TITLES).encode(), "", lambda cells: len(cells) > 1)
    out.write(text.row([*_OWN_TITLES, *COLUMNS]))
    for feature in review.features:
        out.write(text.row([*_own_cells(review, feature), *cells(feature)]))


def _own_cells(review: Review, feature: AnnotatedFeature) -> list[Cell]:
    spectrum, _ = review.load(feature.spectra[0])
    place = feature.id or feature.number, feature.mz, feature.retention_time, feature.ion_mode
    return [*place, len(feature.spectra), spectrum.name or spectrum.id]


def write_workbook(out: IO[bytes], review: Review) -> None:
    """Write an Excel workbook: the table, and a sheet that says how it was made.

    Every text is stored as text, so none can run as a formula.
    """
    # Slow to import, and few commands need it.
    import xlsxwriter

    with xlsxwriter.Workbook(out, {"constant_memory": True}) as book:
        sheet, bold = book.add_worksheet("Features"), book.add_format({"bold": True})
        own = book.add_format({"bold": True, "bg_color": "#EAF1FA"})
        last = 0
        for last, values in enumerate(_rows(review)):
            if last >= _MAX_ROWS or len(values) > _MAX_COLUMNS:
                raise InputError("the table is too large for Excel; write it as text")
            is_header = list(values[-len(COLUMNS) :]) == list(COLUMNS)
            if is_header:
                header, first = (last, len(values) - 1), len(values) - len(COLUMNS)
                sheet.freeze_panes(last + 1, 1)
                sheet.set_column(0, first - 1, 13)
                for at, width in enumerate((34, 18, 31, 17, 15, 21, 18, 16, 15, 30, 18, 60), first):
                    sheet.set_column(at, at, width)
            for at, value in enumerate(values):
                style = (own if at >= first else bold) if is_header else None
                _write(sheet, last, at, value, style)
        sheet.autofilter(header[0], 0, last, header[1])
        about = book.add_worksheet("Method")
        about.set_column(0, 0, 28)
        about.set_column(1, 1, 110)
        for number, (name, text) in enumerate(_method(review)):
            _write(about, number, 0, name, bold)
            _write(about, number, 1, text, None)


def _write(sheet: Any, row: int, column: int, value: Cell, style: Any) -> None:
    if value and isinstance(value, str):
        # Bytes that were in no encoding cannot stand in XML.
        sheet.write_string(row, column, value.encode(errors="replace").decode(), style)
    elif isinstance(value, int | float):
        sheet.write_number(row, column, value, style)


def _rows(review: Review) -> Iterator[Sequence[Cell]]:
    def own(feature: AnnotatedFeature) -> list[Cell]:
        return [one_line(each) if isinstance(each, str) else each for each in cells(feature)]

    if not (table := review.table):
        yield [*_OWN_TITLES, *COLUMNS]
        yield from ([*_own_cells(review, each), *own(each)] for each in review.features)
        return
    added = {row.line.number: own(f) for row, f in zip(table.rows, review.features, strict=True)}
    for line, kept, new in table.text.extended(COLUMNS, added):
        texts = list(map(value_of, kept))
        if line.number in added:
            numbers = (table.number(text) if _NUMBER.fullmatch(text) else None for text in texts)
            yield [*(t if n is None else n for t, n in zip(texts, numbers, strict=True)), *new]
        else:
            yield [
                *[None] * (table.text.unnamed_columns * (line is table.text.header)),
                *texts,
                *new,
            ]


def _method(review: Review) -> Iterator[tuple[str, str]]:
    yield "Made by", f"massfed {__version__}"
    yield "Spectra", review.file.name
    yield "Levels", "1: confirmed by a standard. 2: a library match. 3: tentative. 4: unknown."
    yield from (("Note", note) for note in review.notes)
    for name, value in review.settings.items():
        yield name, ", ".join(value) if isinstance(value, list | tuple) else str(value)
    for name, version in review.library_versions.items():
        yield f"Library {name}", f"version {version}"
