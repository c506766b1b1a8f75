"""What the pages call each field of a query."""

import re

from massfed.errors import InputError, MassfedError

LABELS = {
    "compounds": "Compounds",
    "accession": "Accession or id",
    "adducts": "Adducts",
    "ccs": "CCS (Å²)",
    "collision_energy": "Collision energy",
    "compound_class": "Class",
    "cutoff": "Cutoff",
    "exact_mass": "Exact mass",
    "file": "File",
    "formula": "Formula",
    "formula_tolerance_ppm": "Tolerance (ppm)",
    "inchi": "InChI",
    "inchikey": "InChIKey",
    "instrument_types": "Instrument",
    "ion_formulas": "Ion formulas",
    "ion_mode": "Ion mode",
    "ionization": "Ionization",
    "libraries": "Library",
    "licenses": "Licence",
    "limit": "Most hits",
    "link": "CAS or database id",
    "loss_formulas": "Loss formulas",
    "match": "Match",
    "min_intensity": "Least intensity",
    "min_matched_peaks": "Least matches",
    "min_score": "Least score",
    "mode": "Match on",
    "ms_types": "MS type",
    "name": "Name",
    "neutral_losses": "Neutral losses",
    "peak_differences": "Peak differences",
    "peaks": "Peaks",
    "pi_electrons": "Bonds",
    "precursor_mz": "Precursor m/z",
    "precursor_tolerance": "Window (± Da)",
    "resolution": "Resolution",
    "retention_index": "Retention index",
    "retention_time": "Retention time",
    "rt_tolerance": "Tolerance (s)",
    "score": "Score",
    "spectra": "Spectra",
    "splash": "SPLASH",
    "standards": "Standards",
    "substructure": "Substructure",
    "table": "Feature table",
    "tolerance": "Tolerance",
    "unit": "Unit",
}


def field_at_fault(error: MassfedError | None) -> str | None:
    """The name of the form field that an error is about, if any."""
    if not isinstance(error, InputError):
        return None
    if error.source:
        return "peaks" if error.source == LABELS["peaks"] else "file"
    return re.split(r"[.\[]", (error.field or "").removeprefix("filters."))[0] or None


def fault_message(error: MassfedError) -> str:
    """An error in the form's words instead of the API's."""
    if not isinstance(error, InputError):
        return str(error)
    field = None if error.source else LABELS.get(field_at_fault(error) or "", error.field)
    if field == LABELS["precursor_tolerance"]:
        field = "Precursor window"
    cause = error.cause.replace("precursor_tolerance", "the precursor window")
    cause = cause.replace("neutral_loss ", "neutral loss ")
    return str(InputError(cause, source=error.source or field, line=error.line))
