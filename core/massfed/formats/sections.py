"""Cutting a text file into the sections that each describe one compound or spectrum."""

from collections.abc import Callable, Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.peak_cells import MAX_TEXT_PEAKS
from massfed.text import PADDING

Line = tuple[int, str]

MAX_SECTION_LINES = MAX_TEXT_PEAKS + 10_000
MAX_SECTION_CHARACTERS = 2**25


def sections(
    lines: Iterable[Line], opens: Callable[[str], object], fills: Callable[[str], object]
) -> Iterator[list[Line]]:
    """Stream the lines that are not blank, a section at a time. Raises InputError past the limits.

    A line that `opens` starts the next section, once the present one has a line that `fills`.
    """
    section: list[Line] = []
    size, filled = 0, False
    for number, text in lines:
        if not (bare := text.strip(PADDING)):
            continue
        if filled and opens(bare):
            yield section
            section, size, filled = [], 0, False
        section.append((number, text))
        size, filled = size + len(text), filled or bool(fills(bare))
        if len(section) > MAX_SECTION_LINES or size > MAX_SECTION_CHARACTERS:
            raise InputError(
                f"the entry at line {section[0][0]} is over the limit of "
                f"{MAX_SECTION_LINES:,} lines or {MAX_SECTION_CHARACTERS:,} characters",
                line=number,
            )
    if section:
        yield section
