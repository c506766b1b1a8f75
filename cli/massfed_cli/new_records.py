"""What `massfed record new` makes of one spectrum or of a library, and how it reports that."""

import sys
from collections import Counter
from collections.abc import Iterable

import click

from massfed.chemistry.structure import read_structure
from massfed.editor.builder import BuiltRecord, build_record
from massfed.editor.details import Details
from massfed.editor.folder import RecordFolder
from massfed.editor.profile import LabProfile
from massfed.editor.scans import likely_scans
from massfed.reports import spreadsheet
from massfed.spectrum import Spectrum
from massfed.text import shorten
from massfed_cli.output.console import note, warn

OF_ONE_COMPOUND = ("names", "structure", "formula", "precursor_mz", "retention_time")


def which_scan(spectra: Iterable[Spectrum], typed: Details) -> str:
    """The message that asks for --scan, listing the scans that fit the structure."""
    message = "the file holds many spectra; choose one with --scan"
    if not typed.structure:
        return f"{message}, or give --structure to see which may be your compound's"
    rows = [
        f"\n  --scan '{shorten(spectrum.id or '', 100)}'  {adduct} at {spectrum.precursor_mz:.4f}, "
        f"{len(spectrum.mz)} peaks"
        + (f", {spectrum.retention_time / 60:.2f} min" if spectrum.retention_time else "")
        for spectrum, adduct in likely_scans(spectra, read_structure(typed.structure).formula)
    ]
    if not rows:
        return f"{message}. No precursor fits the structure"
    return f"{message}. These fit the structure, the most intense first:{''.join(rows)}"


def finish_record(built: BuiltRecord, folder: RecordFolder | None) -> bool:
    """Report on one record, print or save it if it is valid and new, and say whether it was."""
    for problem in built.problems:
        note(str(problem))
    if not built.is_valid:
        lacking = f": it lacks {options_for(built.lacks)}" if built.lacks else ""
        note(f"Error: no record was made{lacking}.")
        return False
    if built.could_add:
        warn(f"the record would be more useful with {options_for(built.could_add)}.")
    if folder is None:
        click.echo(built.text, nl=False)
    elif existing := folder.holding(built.text):
        note(
            f"Error: {folder.path} already has this spectrum as {existing}; delete that to redo it."
        )
        return False
    else:
        click.echo(folder.add(built.text))
    return True


def convert_library(
    spectra: Iterable[Spectrum], typed: Details, lab: LabProfile, folder: RecordFolder
) -> bool:
    """Make a record of each library entry, print a TSV report, and say whether all were valid."""
    outcomes: Counter[str] = Counter()
    gaps: Counter[str] = Counter()
    findings: Counter[tuple[str, str]] = Counter()
    header = ("entry", "name", "outcome", "accession", "lacks", "could_add", "findings")
    sys.stdout.write(spreadsheet.row(header))
    for spectrum in spectra:
        accession = folder.next_accession
        built = build_record(spectrum, typed, lab, accession, typed_wins=False)
        if not built.is_valid:
            outcome, accession = "not written", ""
        elif existing := folder.holding(built.text):
            outcome, accession = "already there", existing
        else:
            outcome = "written"
            folder.add(built.text)
        outcomes[outcome] += 1
        gaps.update(built.lacks)
        findings.update({(found.severity, found.code) for found in built.problems})
        entry = (f"index={spectrum.index}", "".join(built.details.names[:1]), outcome, accession)
        report = (
            ", ".join(built.lacks),
            ", ".join(built.could_add),
            " ".join(map(str, built.problems)),
        )
        sys.stdout.write(spreadsheet.row((*entry, *report)))
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.most_common())
    note(f"{outcomes.total():,} entries for {folder.path}: {counts}.")
    for field, count in gaps.most_common():
        advice = "" if field in (*OF_ONE_COMPOUND, "peaks") else f"; give {option_for(field)}"
        note(f"{count:>7,} without {field}{advice}")
    for (severity, code), count in sorted(findings.items()):
        note(f"{count:>7,} with the {severity} [{code}]; see the report")
    return not outcomes["not written"]


def option_for(field: str) -> str:
    """The option that supplies a field of `Details`, for use in messages."""
    return {"names": "--name", "peaks": "peaks"}.get(field, f"--{field.replace('_', '-')}")


def options_for(fields: list[str]) -> str:
    return ", ".join(map(option_for, fields))
