"""An assay that has passed its checks: the samples, their groups and their files."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from massfed.errors import InputError
from massfed.spectrum import IonMode
from massfed.study import assay_layout as layout
from massfed.study.assay_check import Fault, check_assay, stated_ion_mode
from massfed.study.sheet import SAMPLE_NAME, Row, Sheet, read_sheet
from massfed.text import shorten

MAX_FAULTS_SHOWN = 200


@dataclass(frozen=True)
class Sample:
    """One row of the assay."""

    name: str
    label: str
    """Unique in the assay, even where one sample was injected several times."""
    group: str | None
    file: Path


@dataclass(frozen=True)
class Assay:
    """A checked assay table: its polarity, its samples and the assignment file that it names."""

    path: Path
    ion_mode: IonMode
    assignment_file: str
    """A bare name, safe to join to a folder."""
    samples: list[Sample]
    warnings: list[str]


def read_assay(path: Path, skip_missing: bool = False) -> Assay:
    """Read and check an assay table, and find each sample's group and data file.

    Raises InputError that lists every violation of the format and every missing data file. With
    `skip_missing`, rows without a data file are left out with a warning, if any row remains.
    """
    sheet = read_sheet(path)
    if not sheet.rows:
        raise InputError("has no row for any sample", source=str(path))
    faults = check_assay(sheet)
    absent = {row.number: fault for row in sheet.rows if (fault := _absent_file(sheet, row))}
    ion_mode = stated_ion_mode(sheet.cell(sheet.rows[0], layout.POLARITY))
    if faults or ion_mode is None:
        raise _error_listing(
            path, "breaks the rules for an LC-MS assay", [*faults, *absent.values()]
        )
    some_left = len(absent) < len(sheet.rows)
    if absent and not (skip_missing and some_left):
        cause = f"data files are missing for {len(absent)} of {len(sheet.rows)} rows"
        hint = " (--skip-missing goes on without them)" if some_left else ""
        raise _error_listing(path, cause + hint, list(absent.values()))
    warnings = [f"Left out {fault}" for fault in absent.values()]
    if sheet.legacy_encoding:
        warnings.append("The assay is not UTF-8, and was read as Windows-1252; check the names.")
    groups = _sample_sheet_groups(sheet, warnings)
    samples = [
        Sample(
            name := sheet.cell(row, SAMPLE_NAME),
            label,
            sheet.factors(row) or groups.get(name) or None,
            _data_path(sheet, sheet.cell(row, layout.DERIVED_FILE)),
        )
        for row, label in zip(sheet.rows, _labels(sheet), strict=True)
        if row.number not in absent
    ]
    for file, count in Counter(sample.file for sample in samples).items():
        if count > 1:
            warnings.append(f"{count} rows name the same data file, {shorten(file.name)}.")
    assignment_file = sheet.cell(sheet.rows[0], layout.ASSIGNMENT_FILE)
    return Assay(path, ion_mode, assignment_file, samples, warnings)


def _error_listing(path: Path, cause: str, faults: Sequence[Fault]) -> InputError:
    """An error that states a cause and lists the faults under it."""
    lines = [f"{cause}:", *(f"  {fault}" for fault in faults[:MAX_FAULTS_SHOWN])]
    if len(faults) > MAX_FAULTS_SHOWN:
        lines.append(f"  and {len(faults) - MAX_FAULTS_SHOWN:,} more")
    return InputError("\n".join(lines), source=str(path))


def _data_path(sheet: Sheet, name: str) -> Path:
    """The path of a file that the table names, relative to the table's folder."""
    return sheet.path.parent / name.replace("\\", "/")


def _absent_file(sheet: Sheet, row: Row) -> Fault | None:
    """The fault to report if a row's data file is missing, else None."""
    derived, raw = (sheet.cell(row, name) for name in (layout.DERIVED_FILE, layout.RAW_FILE))
    # Unlike Path's methods, these answer False for a name that no file could have.
    if derived and os.path.isfile(_data_path(sheet, derived)):
        return None
    if derived:
        cause = f"there is no file {shorten(derived, 200)}"
    elif not raw:
        cause = "is empty; name the sample's mzML file"
    elif os.path.exists(_data_path(sheet, raw)):
        cause = f"is empty; convert {shorten(raw, 200)} to mzML and name that"
    else:
        cause = f"is empty, and the raw file {shorten(raw, 200)} is missing too"
    column = next((i + 1 for i in sheet.columns(layout.DERIVED_FILE)), None)
    sample = shorten(sheet.cell(row, SAMPLE_NAME))
    return Fault(row.number, column, layout.DERIVED_FILE, f"{cause} (sample {sample})")


def _labels(sheet: Sheet) -> list[str]:
    """A unique label for each row: sample names, else assay names, else names with row numbers."""
    for column in (SAMPLE_NAME, layout.ASSAY_NAME):
        names = [sheet.cell(row, column) for row in sheet.rows]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"{sheet.cell(row, SAMPLE_NAME)} (row {row.number})" for row in sheet.rows]


def _sample_sheet_groups(assay: Sheet, warnings: list[str]) -> dict[str, str]:
    """Each sample's factors, from the sheet beside the assay that knows most of its samples."""
    wanted = {assay.cell(row, SAMPLE_NAME) for row in assay.rows}
    best: dict[str, str] = {}
    for path in sorted(assay.path.parent.glob("s_*.txt")):
        try:
            sheet = read_sheet(path)
        except (InputError, OSError) as error:
            warnings.append(f"Took no groups from {error}")
            continue
        groups = {sheet.cell(row, SAMPLE_NAME): sheet.factors(row) for row in sheet.rows}
        best = max(best, groups, key=lambda each: len(wanted & each.keys()))
    if best and (unlisted := sorted(wanted - best.keys())):
        names = shorten(", ".join(unlisted), 500)
        warnings.append(f"The sample sheet gives no group for {names}.")
    return best
