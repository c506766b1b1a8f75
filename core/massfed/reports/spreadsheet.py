"""Tab-separated rows in which text stays text when a spreadsheet opens them."""

from collections.abc import Iterable

from massfed.numbers import format_number
from massfed.text import LINE_BREAKS_AND_CONTROLS

Cell = str | int | float | None

# A spreadsheet strips an opening quote and then runs the formula behind it.
_FORMULA_STARTS = ("=", "+", "-", "@", '"')
_REMEMBERED_CELLS = 50_000


def one_line(text: str) -> str:
    """Text without tabs, line ends and other control characters."""
    return (text if text.isprintable() else LINE_BREAKS_AND_CONTROLS.sub(" ", text)).strip()


def cell(value: Cell) -> str:
    """A value as one cell. Text that could run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        text = one_line(value)
        return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
    if value is None:
        return ""
    return format_number(value) if isinstance(value, float) else str(value)


def row(values: Iterable[Cell]) -> str:
    """One line of a TSV file, with its line end."""
    return "\t".join(map(cell, values)) + "\n"


class Cells(dict[Cell, str]):
    """A cache of `cell`, for a long table in which most values recur."""

    def __missing__(self, value: Cell) -> str:
        if len(self) >= _REMEMBERED_CELLS:
            self.clear()
        text = self[value] = cell(value)
        return text

    def joined(self, values: Iterable[Cell]) -> str:
        return "\t".join(map(self.__getitem__, values))
