"""The editor's review of a run of standards: what was found, and saving the ticked spectra."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from msgspec.structs import replace

from massfed.editor.builder import BuiltRecord
from massfed.editor.details import Details
from massfed.editor.numbering import issued_accessions, next_accession
from massfed.editor.profile import LAB_FIELDS, LabProfile, load_profile
from massfed.editor.standards.compound_list import (
    CompoundList,
    MissingTimeUnitError,
    parse_compound_list,
)
from massfed.editor.standards.found import Candidate, Finding
from massfed.editor.standards.records import record_of
from massfed.editor.standards.run import Run
from massfed.editor.standards.search import checked_tolerances, find_compounds
from massfed.errors import InputError
from massfed.formats.fields import ion_mode
from massfed.formats.reading import SpectrumFile
from massfed.numbers import parse_number
from massfed.records.reader import parse_record
from massfed_node.admin.draft import FIELD_LABELS, MAX_FIELD
from massfed_node.admin.forms import Form, ReceivedFile, chosen_library, whole_number
from massfed_node.store.accessions import saved_spectra, taken_accessions
from massfed_node.store.listing import Library
from massfed_node.store.store import Store


class OpenRun:
    """An uploaded run, with the folder that holds its scans."""

    def __init__(self, received: ReceivedFile, form: Form) -> None:
        self._folder = received.path.parent
        with SpectrumFile(received.path, received.name, skip_option=None) as source:
            self.run = Run(
                source, self._folder, ion_mode(form["ion_mode"]), form["instrument_type"]
            )
        received.path.unlink()

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


class Saved(NamedTuple):
    """What saving did: the new accessions, and the ticked spectra that the library already had."""

    library: Library
    lab: LabProfile
    added: list[tuple[str, Candidate]]
    duplicates: list[tuple[str, str, Candidate]]
    """The spectra that the library had, each with its accession and name there."""
    warnings: list[str]


@dataclass(frozen=True)
class Review:
    """What one list found in one run. A tick is the position of a spectrum in `candidates`."""

    run_name: str
    listed: CompoundList
    findings: list[Finding]
    notes: list[str]

    @property
    def candidates(self) -> list[Candidate]:
        return [each for finding in self.findings for each in finding.candidates]

    def save(self, store: Store, form: Form) -> Saved:
        """Add the ticked spectra to a library, all or none. Raises InputError."""
        ticked, (typed, lab) = self._ticked(form["ticks"]), _lab_details(form)
        with store.write() as writer:
            library = chosen_library(store, form, lab.contributor)
            saved, known = Saved(library, lab, [], [], []), saved_spectra(store, library.name)
            taken = chain(taken_accessions(store), issued_accessions())
            accession = next_accession(lab.contributor, taken)
            for each in ticked:
                built = record_of(each, self.run_name, typed, lab, accession)
                _check(built, each)
                record = parse_record(built.text)
                key = record.splash, record.collision_energy
                if key in known:
                    saved.duplicates.append((*known[key], each))
                    continue
                writer.put(record, writer.library(library.name, library.private))
                known[key] = accession, each.compound.name
                saved.added.append((accession, each))
                saved.warnings.extend(f"{accession}: {found.message}" for found in built.problems)
                accession = next_accession(lab.contributor, [accession])
        return saved

    def _ticked(self, ticks: str) -> list[Candidate]:
        candidates = dict(enumerate(self.candidates))
        numbers = dict.fromkeys(map(whole_number, ticks.split()))
        ticked = [candidates[n] for n in numbers if n is not None and n in candidates]
        if not ticked:
            raise InputError("tick at least one spectrum")
        _refuse_shared_scans(ticked)
        return ticked


def review_run(run: Run, form: Form) -> Review:
    """Find the compounds of the form's list in a run. Raises InputError."""
    mz, time = (_number(form[name]) for name in ("mz_tolerance", "rt_tolerance"))
    tolerances = checked_tolerances(mz, time, ("Precursor tolerance", "Time tolerance"))
    try:
        listed = parse_compound_list(form["compounds"], "The list", form["time_unit"])
    except MissingTimeUnitError as error:
        error.cause += ", or choose the unit under the list"
        raise
    findings = find_compounds(run, listed.compounds, tolerances)
    return Review(run.name, listed, findings, run.notes + listed.notes)


def _number(text: str) -> float | None:
    """A tolerance field's number. None if it is empty, and 0, which is refused, for other text."""
    return (parse_number(text) or 0.0) if text.strip() else None


def _lab_details(form: Form) -> tuple[Details, LabProfile]:
    """The details and the lab that the form states. Raises InputError.

    As in `record new`, a lab's field overrules the run only if it differs from the remembered one.
    """
    fields = {name: form[name] for name in ("contributor", *LAB_FIELDS)}
    try:
        for name in (*fields, "collision_energy"):
            if len(form[name]) > MAX_FIELD:
                raise InputError(f"at most {MAX_FIELD:,} characters", field=name)
        lab = LabProfile().updated(**fields)
    except InputError as error:
        error.field = FIELD_LABELS[error.field or ""]
        raise
    if not lab.contributor:
        raise InputError(f"still needed: {FIELD_LABELS['contributor']}")
    typed = Details(collision_energy=form["collision_energy"].strip())
    try:
        remembered = load_profile()
    except InputError:
        remembered = LabProfile()
    changed = [n for n in LAB_FIELDS if getattr(lab, n) != getattr(remembered, n)]
    return replace(typed, **{name: getattr(lab, name) for name in changed}), lab


def _check(built: BuiltRecord, candidate: Candidate) -> None:
    """Raise InputError unless a record is valid."""
    if built.lacks:
        raise InputError(f"still needed: {', '.join(FIELD_LABELS[n] for n in built.lacks)}")
    if errors := [each.message for each in built.problems if each.severity == "error"]:
        raise InputError(f"{candidate.compound.name}, {candidate.label}: {'; '.join(errors)}")


def _refuse_shared_scans(ticked: Sequence[Candidate]) -> None:
    """Raise InputError if one scan is ticked under two names."""
    names: dict[int, str] = {}
    for each in ticked:
        for scan in each.joined.scans:
            if (other := names.setdefault(scan.offset, each.compound.name)) != each.compound.name:
                raise InputError(
                    f"{each.label} is ticked for both {other} and {each.compound.name}; "
                    "a spectrum can be of only one"
                )
