"""The record of a spectrum that was found in a run, which says how the spectrum was made."""

from dataclasses import replace as with_fields
from pathlib import PurePath

from msgspec.structs import replace

from massfed.editor.builder import BuiltRecord, build_record
from massfed.editor.details import Details
from massfed.editor.profile import LabProfile
from massfed.editor.standards.found import Candidate
from massfed.editor.standards.ions import minutes
from massfed.editor.standards.joining import NOISE
from massfed.text import shorten

_OF_THE_MEASUREMENT = frozenset(
    {"instrument", "instrument_type", "ionization", "analyzer", "analyzers"}
    | {"fragmentation_mode", "scan_window", "resolution"}
)


def record_of(
    candidate: Candidate, run_name: str, typed: Details, lab: LabProfile, accession: str
) -> BuiltRecord:
    """Build a candidate's record. The energy and class of `typed` only fill gaps."""
    compound, joined, structure = candidate.compound, candidate.joined, candidate.compound.structure
    stated = {
        "smiles": structure.smiles if structure else "",
        "inchi": structure and structure.inchi,
        "formula": str(compound.formula),
        "cas": compound.cas,
    }
    # The scans of an MGF file may bear a name and structure, which the list's replace.
    measured = {k: v for k, v in joined.spectrum.metadata.items() if k in _OF_THE_MEASUREMENT}
    spectrum = with_fields(
        joined.spectrum,
        id=None,
        name=None,
        ms_level=2,
        retention_time=candidate.time,
        # The joined peaks are computed, and so are rounded as those of binary arrays are.
        metadata=measured | {k: v for k, v in stated.items() if v} | {"format": "mzml"},
    )
    details = replace(
        typed,
        names=(compound.name,),
        adduct=candidate.ion.adduct,
        precursor_mz=f"{candidate.ion.mz:.4f}",
        ion_mode=candidate.ion.mode,
        collision_energy=candidate.energy or typed.collision_energy,
        compound_class=compound.compound_class or typed.compound_class,
        comments=(*typed.comments, *_comments(candidate, PurePath(run_name).name)),
    )
    return build_record(spectrum, details, lab, accession, processing=_processing(candidate))


def _comments(candidate: Candidate, run_name: str) -> list[str]:
    joined = candidate.joined
    comments = [
        f"Source run: {shorten(run_name, 200)}",
        *(f"Source spectrum: {shorten(each, 200)}" for each in joined.ids),
        f"The precursor m/z is calculated; {candidate.measured_mz:.4f} was measured",
    ]
    if joined.explained is not None:
        comments.append(f"Subformulas explain {joined.explained:.0%} of the fragments' intensity")
    comments += [f"Chosen by retention time, though {each}" for each in candidate.cautions]
    return comments + [f"Chosen by the contributor, though {each}" for each in candidate.doubts]


def _processing(candidate: Candidate) -> list[tuple[str, str]]:
    """The subtags and values of `MS$DATA_PROCESSING`."""
    joined, peak = candidate.joined, candidate.peak.peak
    count, span = len(joined.scans), f"{minutes(peak.start)} to {minutes(peak.end)}"
    taken = f"Mean of {count} scans" if count > 1 else "One scan"
    where = "the run" if candidate.peak.is_flat else "the chromatographic peak"
    rules = [f"below {NOISE:.1%} of the base peak", "heavier than the precursor"]
    if joined.is_accurate or count > 1:
        lacking = " without a subformula" * joined.is_accurate
        rules.append(f"below {joined.stray_below:.0%} and in only one scan{lacking}")
    deprofiled = joined.spectrum.metadata.get("deprofiled")
    return [
        ("COMMENT", f"{taken} on {where} from {span}"),
        ("DEPROFILE", "massfed, upper half of each peak" if deprofiled else ""),
        ("REMOVE_PEAK", f"{joined.dropped} as noise: {', or '.join(rules)}"),
        ("WHOLE", "massfed"),
    ]
