"""`record new --compounds`: records from a run of standards, and a report by compound."""

import tempfile
from collections import ChainMap, Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click

from massfed.editor.builder import BuiltRecord
from massfed.editor.details import Details
from massfed.editor.folder import RecordFolder, SavedSpectra
from massfed.editor.profile import LabProfile
from massfed.editor.standards.compound_list import (
    CompoundList,
    MissingTimeUnitError,
    list_text,
    parse_compound_list,
)
from massfed.editor.standards.found import Candidate, Finding
from massfed.editor.standards.records import record_of
from massfed.editor.standards.run import Run
from massfed.editor.standards.search import RT_TOLERANCE, Tolerances, find_compounds
from massfed.errors import InputError
from massfed.formats.fields import ion_mode
from massfed.formats.reading import SpectrumFile
from massfed.records.reader import parse_record
from massfed_cli.options.entries import time_unit_option
from massfed_cli.options.values import option_group
from massfed_cli.output.console import note, warn
from massfed_cli.output.tables import write_table

mix_options: Callable[[Any], Any] = option_group(
    click.option(
        "--compounds",
        type=click.Path(dir_okay=False, path_type=Path),
        help="A CSV or TSV list of the standards in the run FILE.",
    ),
    time_unit_option,
    click.option(
        "--mz-tolerance",
        type=float,
        metavar="DA",
        help="With --compounds, of a precursor. Default: 0.01, or 0.5 for nominal masses.",
    ),
    click.option(
        "--rt-tolerance",
        type=float,
        metavar="SECONDS",
        help=f"With --compounds, of a listed retention time. Default: {RT_TOLERANCE:g}.",
    ),
)

_DONE = ("written", "already there", "found")
_OUTCOMES = (*_DONE, "not written", "needs a choice", "not found")
"""The outcomes, best first. A compound has the best that any of its spectra has."""


class _Row(NamedTuple):
    """The report on one row of the list. The fields are the report's columns."""

    line: int
    name: str
    outcome: str
    accessions: str = ""
    spectra: str = ""
    remarks: str = ""


def read_list(table: Path, time_unit: str | None, adduct: str) -> CompoundList:
    """Read the list of compounds, and warn of what was passed over. Raises InputError."""
    text, guess = list_text(table, str(table))
    try:
        listed = parse_compound_list(text, str(table), time_unit, adduct)
    except MissingTimeUnitError as error:
        error.cause += ", or give --time-unit"
        raise
    for each in filter(None, (guess, *listed.notes)):
        warn(f"{table}: {each}")
    return listed


class StandardMix:
    """Makes records of the standards in a run, from the spectra that are beyond doubt.

    Without a folder, it only reports them. A spectrum that the folder or `stored` already has is
    not saved again.
    """

    def __init__(
        self,
        typed: Details,
        lab: LabProfile,
        folder: RecordFolder | None,
        stored: SavedSpectra,
    ) -> None:
        self._typed, self._lab, self._folder, self._stored = typed, lab, folder, stored
        self.lacks: dict[str, None] = {}
        """The fields of `Details` for want of which records were not written."""
        self.could_add: dict[str, None] = {}
        self._written = 0

    def convert(self, file: str, listed: CompoundList, tolerances: Tolerances) -> bool:
        """Make the records, print a row for each compound, and say whether each has a record."""
        mode = ion_mode(self._typed.ion_mode)
        if self._typed.ion_mode and not mode:
            raise InputError("must be positive or negative", field="--ion-mode")
        with tempfile.TemporaryDirectory(prefix="massfed-") as scratch:
            with SpectrumFile(file, skip_option=None) as source:
                run = Run(source, Path(scratch), mode, self._lab.instrument_type)
            findings = find_compounds(run, listed.compounds, tolerances)
        for each in run.notes:
            warn(f"{run.name}: {each}")
        rows = [self._report(finding, run.name) for finding in findings]
        rows += [_Row(e.line or 0, name, "bad row", remarks=str(e)) for name, e in listed.faults]
        write_table(_Row._fields, sorted(rows))

        outcomes = Counter(row.outcome for row in rows)
        counts = ", ".join(f"{outcome} ({count})" for outcome, count in outcomes.most_common())
        note(f"Compounds: {counts}.")
        if self._folder:
            note(f"New records in {self._folder.path}: {self._written}.")
        else:
            note("Nothing was saved; give -o FOLDER for that.")
        if outcomes["needs a choice"]:
            note("To choose a spectrum, give its compound's retention time and adduct in the list.")
        return all(outcome in _DONE for outcome in outcomes)

    def _report(self, finding: Finding, run_name: str) -> _Row:
        """Save a compound's spectra, and describe what became of them."""
        outcomes, accessions, spectra, remarks = {"not found"}, [], [], []
        for candidate in finding.candidates:
            outcome, accession, reasons = self._save(candidate, run_name)
            outcomes.add(outcome)
            if outcome in _DONE:
                accessions.append(accession)
                spectra.append(f"{candidate.label}, {candidate.evidence}")
            if reasons:
                lead = "check" if outcome in _DONE else "left out"
                remarks.append(f"{lead} {candidate.label}: {', and '.join(reasons)}")
        return _Row(
            finding.compound.line,
            finding.compound.name,
            min(outcomes, key=_OUTCOMES.index),
            " ".join(accessions).strip(),
            "; ".join(spectra),
            "; ".join(remarks + finding.remarks),
        )

    def _save(self, candidate: Candidate, run_name: str) -> tuple[str, str, list[str]]:
        """The outcome for one spectrum, its accession, and what the user must know of it."""
        folder = self._folder
        accession = folder.next_accession if folder else f"MSBNK-{self._lab.contributor}-NEW"
        built = record_of(candidate, run_name, self._typed, self._lab, accession)
        record = parse_record(built.text) if built.is_valid else None
        saved = ChainMap(folder.spectra if folder else {}, self._stored)
        duplicate = saved.get((record.splash, record.collision_energy)) if record else None
        if duplicate and duplicate[1] == candidate.compound.name:
            return "already there", duplicate[0], candidate.cautions
        if candidate.doubts:
            return "needs a choice", "", candidate.doubts + candidate.cautions
        if duplicate:
            return "not written", "", [f"it is already saved as {duplicate[1]}, in {duplicate[0]}"]
        if not built.is_valid:
            return "not written", "", self._faults(built)
        self.could_add |= dict.fromkeys(built.could_add)
        said = candidate.cautions + [problem.message for problem in built.problems]
        if folder is None:
            return "found", "", said
        folder.add(built.text)
        self._written += 1
        return "written", accession, said

    def _faults(self, built: BuiltRecord) -> list[str]:
        self.lacks |= dict.fromkeys(built.lacks)
        lacking = [f"it lacks {', '.join(built.lacks)}"] * bool(built.lacks)
        return lacking + [each.message for each in built.problems if each.severity == "error"]
