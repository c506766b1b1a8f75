"""The compounds of an annotated file, for a terminal."""

import shutil
from collections.abc import Sequence
from typing import TextIO

from rich.cells import cell_len, set_cell_size

from massfed.annotation.review import by_compound
from massfed.api.review import AnnotatedFeature
from massfed.reports.spreadsheet import one_line
from massfed.web.typography import count, minutes, percent

_MIN_NAME_WIDTH, _PIPED_WIDTH = 24, 120
_DROP_ORDER = ("Record", "Features", "q", "Adduct", "Score", "ppm", "Formula", "Min", "m/z")
_LEFT_ALIGNED = ("Compound", "Formula", "Adduct", "Record")


def write_compounds(out: TextIO, features: Sequence[AnnotatedFeature]) -> None:
    """Write a line for each compound, the most certain first, in the columns that fit."""
    groups = by_compound(features)
    width = shutil.get_terminal_size((_PIPED_WIDTH, 0)).columns
    rows = list(map(_row, groups))
    titles = [title for title in (rows[0] if rows else ()) if any(row[title] for row in rows)]
    widths = {
        title: max(cell_len(title), *(cell_len(row[title]) for row in rows)) for title in titles
    }

    def room() -> int:
        return width - sum(widths[title] + 2 for title in titles if title != "Compound")

    for title in _DROP_ORDER:
        if title in titles and room() < min(_MIN_NAME_WIDTH, widths["Compound"]):
            titles.remove(title)
    for row in [{title: title for title in titles}, *rows] if rows else ():
        widths["Compound"] = max(min(widths["Compound"], room()), 8)
        out.write(
            "  ".join(_fitted(row[t], widths[t], t in _LEFT_ALIGNED) for t in titles).rstrip()
            + "\n"
        )
    named = sum(map(len, groups))
    out.write(
        f"{count(len(groups), 'compound')} in {named:,} of {count(len(features), 'feature')}.\n"
    )


def _row(group: list[AnnotatedFeature]) -> dict[str, str]:
    best = group[0]
    return {
        "Level": str(best.level),
        "Prob.": "" if best.probability is None else percent(best.probability),
        "Compound": one_line(best.name or ""),
        "Formula": one_line(best.formula or "")[:24],
        "m/z": f"{best.mz:.4f}" if best.mz else "",
        "Min": minutes(best.retention_time),
        "Adduct": one_line(best.adduct or "")[:16],
        "ppm": "" if best.ppm is None else f"{best.ppm:+.1f}",
        "Score": f"{best.score or 0:.2f}",
        "q": "" if best.q_value is None else f"{best.q_value:.3f}",
        "Features": str(len(group)),
        "Record": one_line(best.accession or "")[:48],
    }


def _fitted(text: str, width: int, is_left: bool) -> str:
    """The text cut or padded to `width` terminal cells."""
    if cell_len(text) > width:
        return set_cell_size(text, width - 1) + "…"
    padding = " " * (width - cell_len(text))
    return text + padding if is_left else padding + text
