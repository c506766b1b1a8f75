"""An assay that has passed its checks: the samples, their groups and their files."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from massfed.errors import InputError
from massfed.spectrum import IonMode
from massfed.study import assay_layout as layout
from massfed.study.assay_check import (
    ASSIGNMENT_FILE_NAME,
    Fault,
    check_assay,
    stated_ion_mode,
    submission_warnings,
    summarise_faults,
)
from massfed.study.sheet import SAMPLE_NAME, Row, Sheet, read_sheet
from massfed.text import shorten

MAX_FAULTS_SHOWN = 200

_OPEN_FORMAT = re.compile(r"\.(mzml|mzxml|mgf|msp)(\.gz)?$", re.IGNORECASE)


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


def read_assay(path: Path, skip_missing: bool = False, ion_mode: IonMode | None = None) -> Assay:
    """Read and check an assay table, and find each sample's group and data file.

    Rules that matter only to a submission give warnings. Raises InputError if the table would be
    misread, its polarity is not settled by `ion_mode` either, or data files are missing. With
    `skip_missing`, rows without a data file are left out with a warning, if any row remains.
    """
    sheet = read_sheet(path)
    if not sheet.rows:
        raise InputError("has no row for any sample", source=str(path))
    faults = check_assay(sheet)
    if stopping := [fault for fault in faults if fault.stops]:
        raise _error_listing(path, "would be misread", stopping)
    warnings = submission_warnings(faults)
    ion_mode, rows = _polarity(sheet, ion_mode)
    if others := len(sheet.rows) - len(rows):
        warnings.append(f"Left out the rows that are not {ion_mode}: {others:,}.")
    sheet = replace(sheet, rows=rows)
    absent = {row.number: fault for row in rows if (fault := _absent_file(sheet, row))}
    some_left = len(absent) < len(rows)
    if absent and not (skip_missing and some_left):
        cause = f"data files are missing for {len(absent)} of {len(rows)} rows"
        hint = " (--skip-missing goes on without them)" if some_left else ""
        raise _error_listing(path, cause + hint, list(absent.values()))
    warnings += [f"Left out {line}" for line in summarise_faults(absent.values())]
    if sheet.legacy_encoding:
        warnings.append("The assay is not UTF-8, and was read as Windows-1252; check the names.")
    groups = _sample_sheet_groups(sheet, warnings)
    samples = [
        Sample(
            name := _sample_name(sheet, row),
            label,
            sheet.factors(row) or groups.get(name) or None,
            _data_path(sheet, _data_file(sheet, row)),
        )
        for row, label in zip(rows, _labels(sheet), strict=True)
        if row.number not in absent
    ]
    if repeated := [f.name for f, count in Counter(s.file for s in samples).items() if count > 1]:
        warnings.append(
            f"Several rows name the same data file: {shorten(', '.join(repeated), 300)}."
        )
    return Assay(path, ion_mode, _assignment_file(sheet, warnings), samples, warnings)


def _polarity(sheet: Sheet, chosen: IonMode | None) -> tuple[IonMode, list[Row]]:
    """The polarity to work in, and the rows that do not state the other one."""
    cells = [sheet.cell(row, layout.POLARITY) for row in sheet.rows]
    modes = [stated_ion_mode(cell) for cell in cells]
    if chosen is None:
        stated = {mode for mode, cell in zip(modes, cells, strict=True) if cell}
        if len(stated) != 1 or (chosen := stated.pop()) is None:
            found = shorten(" and ".join(f"'{c}'" for c in dict.fromkeys(cells) if c), 200)
            cause = f"is {found or 'not given'}; choose with --ion-mode positive or negative"
            raise InputError(cause, source=str(sheet.path), field=layout.POLARITY)
    rows = [row for row, mode in zip(sheet.rows, modes, strict=True) if mode in (None, chosen)]
    if not rows:
        raise InputError(f"the assay is {modes[0]}", field="--ion-mode")
    return chosen, rows


def _assignment_file(sheet: Sheet, warnings: list[str]) -> str:
    """The one valid name that the rows give the MAF, or else one made from the table's own."""
    names = {sheet.cell(row, layout.ASSIGNMENT_FILE) for row in sheet.rows} - {""}
    if len(names) == 1 and ASSIGNMENT_FILE_NAME.fullmatch(name := names.pop()):
        return name
    stem = re.sub(r"[^\w.-]", "_", sheet.path.stem.removeprefix("a_"), flags=re.ASCII)
    name = f"m_{stem[:150]}_maf.tsv"
    warnings.append(
        f"The assay gives no single valid name for the assignment file, so it is {name}."
    )
    return name


def _data_file(sheet: Sheet, row: Row) -> str:
    """The name of a row's data file: the derived one, unless only the raw one can be read."""
    derived, raw = (sheet.cell(row, name) for name in (layout.DERIVED_FILE, layout.RAW_FILE))
    if not _OPEN_FORMAT.search(raw):
        return derived
    usable = _OPEN_FORMAT.search(derived) and os.path.isfile(_data_path(sheet, derived))
    return (
        raw if not derived or (not usable and os.path.isfile(_data_path(sheet, raw))) else derived
    )


def _sample_name(sheet: Sheet, row: Row) -> str:
    """A row's sample name, or else that of its data file."""
    return sheet.cell(row, SAMPLE_NAME) or _data_path(sheet, _data_file(sheet, row)).stem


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
    derived, raw = _data_file(sheet, row), sheet.cell(row, layout.RAW_FILE)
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
    name = layout.RAW_FILE if derived and derived == raw else layout.DERIVED_FILE
    column = next((i + 1 for i in sheet.columns(name)), None)
    sample = shorten(sheet.cell(row, SAMPLE_NAME))
    return Fault(row.number, column, name, f"{cause} (sample {sample})")


def _labels(sheet: Sheet) -> list[str]:
    """A unique label for each row: sample names, else assay names, else names with row numbers."""
    samples = [_sample_name(sheet, row) for row in sheet.rows]
    for names in (samples, [sheet.cell(row, layout.ASSAY_NAME) for row in sheet.rows]):
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"{_sample_name(sheet, row)} (row {row.number})" for row in sheet.rows]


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
