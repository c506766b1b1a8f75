"""The many ways in which MSP files write their peaks."""

import re
from collections.abc import Iterator

from massfed.formats.peak_cells import check_third_cell, is_mistyped_peak, not_a_peak
from massfed.numbers import parse_number, without_digit_groups

_ANNOTATION = re.compile(r'"[^"]*"?')
_BETWEEN_PAIRS = re.compile(r"[;()\[\]{}]")
_WITHIN_PAIR = re.compile(r"\s*:\s*|,\s+|\s+")


def peak_pairs(text: str, line: int) -> Iterator[tuple[str, str]]:
    """The peaks of `40 147; 41 57;`, `(40 147) (41 57)`, `40:147 41:57` or `40 147 "C3H4+"`."""
    bare = "\t".join(map(without_digit_groups, text.split("\t"))) if "\t" in text else text
    bare = _ANNOTATION.sub(";", bare)
    if re.fullmatch(r"[^\s;]+;\s*[^\s;]+", bare):
        bare = bare.replace(";", " ")
    first = True
    for group in _BETWEEN_PAIRS.split(bare):
        cells = [cell for cell in _WITHIN_PAIR.split(group.strip(" \t,")) if cell]
        if all(cell.count(",") == 1 for cell in cells) and (len(cells) == 1 or "." in group):
            cells = [part for cell in cells for part in cell.split(",")]
        numbers = next((i for i, cell in enumerate(cells) if not _is_numeric(cell)), len(cells))
        mistyped = cells and not numbers and (first or is_mistyped_peak(group.strip()))
        if mistyped or numbers == 1 or (numbers % 2 and numbers > 3):
            raise not_a_peak(text, line)
        if numbers == 3 and "\t" not in group:
            check_third_cell(cells, line)
        first = first and not cells
        # A lone third number is a relative intensity or a charge.
        yield from zip(cells[0:numbers:2], cells[1:numbers:2], strict=False)
        if numbers < len(cells):
            # The rest of the line is an annotation without quotes.
            return


def _is_numeric(cell: str) -> bool:
    return parse_number(cell.replace(",", "")) is not None or cell.lower() in ("nan", "inf")
