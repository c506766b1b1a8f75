"""Drafting an assay table from the metadata of the data files."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from massfed.formats.reading import SpectrumFile
from massfed.reports.spreadsheet import row
from massfed.study import assay_layout as layout
from massfed.study.sheet import SAMPLE_NAME

_DESCRIBED = {
    layout.INSTRUMENT: "instrument",
    layout.ION_SOURCE: "ionization",
    layout.ANALYZER: "analyzer",
}
_TERM_URL = "http://purl.obolibrary.org/obo/"


@dataclass(frozen=True)
class DraftRow:
    """What one data file gives for its row of the assay table, by column name."""

    values: dict[str, str]
    accessions: dict[str, str]
    """Of the ontology columns whose term the file gives."""
    polarities: frozenset[str]


def draft_row(path: Path, folder: Path, assignment_file: str) -> DraftRow:
    """Draft the row of one data file, reading all of it. `folder` is where the table will be."""
    polarities: set[str] = set()
    low, high = math.inf, 0.0
    with SpectrumFile(path, skip_option=None) as file:
        for spectrum in file:
            polarities.update([spectrum.ion_mode] if spectrum.ion_mode else [])
            window = spectrum.metadata.get("scan_window", "")
            if limits := _limits(window) or spectrum.mz[:: max(len(spectrum.mz) - 1, 1)].tolist():
                low, high = min(low, limits[0]), max(high, limits[-1])
    name = Path(path.name.removesuffix(".gz")).stem
    values = {
        SAMPLE_NAME: name,
        layout.ASSAY_NAME: name,
        layout.POLARITY: min(polarities) if len(polarities) == 1 else "",
        layout.SCAN_RANGE: f"{math.floor(low)}-{math.ceil(high)}" if high else "",
        layout.DERIVED_FILE: _relative(path, folder),
        layout.ASSIGNMENT_FILE: assignment_file,
        **{column: file.metadata.get(key, "") for column, key in _DESCRIBED.items()},
    }
    accessions = {
        column: accession
        for column, key in _DESCRIBED.items()
        if (accession := file.metadata.get(f"{key}_accession"))
    }
    return DraftRow(values, accessions, frozenset(polarities))


def _limits(window: str) -> list[float]:
    """The numbers of a scan window such as `50-1000`. Empty if it cannot be parsed."""
    try:
        return [limit for part in window.split("-") if math.isfinite(limit := float(part))]
    except ValueError:
        return []


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On another Windows drive.
        return path.resolve().as_posix()


def write_draft(out: TextIO, rows: Sequence[DraftRow]) -> None:
    """Write the assay table, with empty cells for what the files do not say."""
    out.write(
        row(
            name
            for column in layout.COLUMNS
            for name in (column.name, *(layout.TERM_COLUMNS if column.ontology else ()))
        )
    )
    for draft in rows:
        cells = []
        for column in layout.COLUMNS:
            cells.append(column.protocol or draft.values.get(column.name, ""))
            if column.ontology:
                term = draft.accessions.get(column.name, "")
                cells += [term.partition(":")[0], term and _TERM_URL + term.replace(":", "_")]
        out.write(row(cells))


def left_to_do(rows: Sequence[DraftRow]) -> list[str]:
    """What the user must fill in or decide before the table is valid."""
    tasks = []
    for column in layout.COLUMNS:
        empty = [
            str(number)
            for number, draft in enumerate(rows, 2)
            if column.min_length and not column.protocol and not draft.values.get(column.name)
        ]
        if empty:
            where = "every row" if len(empty) == len(rows) else f"rows {', '.join(empty)}"
            tasks.append(f"Fill in {column.name} ({where}).")
    if len({polarity for draft in rows for polarity in draft.polarities}) > 1:
        tasks.append("The files hold both polarities: make one assay table for each.")
    if len({draft.values[SAMPLE_NAME] for draft in rows}) < len(rows):
        tasks.append(f"Several files have one name: check {SAMPLE_NAME} and {layout.ASSAY_NAME}.")
    return tasks
