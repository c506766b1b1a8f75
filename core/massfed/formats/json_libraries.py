"""Other programs' JSON: GNPS, matchms, MoNA and MZmine, each known by an entry's own keys."""

import json
from typing import Any

from massfed.errors import InputError
from massfed.formats.fields import Header, is_known_label
from massfed.formats.json_values import (
    Object,
    as_text,
    objects,
    peaks_of_lists,
    peaks_of_pairs,
    plain_fields,
)
from massfed.formats.mona_json import is_mona, mona_spectrum
from massfed.formats.mzspeclib_json import lone_spectrum
from massfed.formats.read_log import ReadLog
from massfed.spectrum import Spectrum
from massfed.text import shorten

_GNPS_COMPUTED = {
    "InChIKey_smiles": "computed inchikey",
    "InChIKey_inchi": "computed inchikey",
    "Formula_smiles": "computed formula",
    "Formula_inchi": "computed formula",
}
_NESTED_FIELDS = ("metadata", "params")
_SEEMS_TO_BE = (
    ({"accession", "peak"}, "a record of MassBank's web API; download it as text"),
    ({"hits"}, "the results of a search"),
    ({"results"}, "the results of a search"),
    ({"smallmoleculesummary"}, "an mzTab-M report"),
    ({"mzqc"}, "an mzQC report"),
    ({"@context"}, "JSON-LD, which describes a web page"),
    ({"cells"}, "a Jupyter notebook"),
    ({"fragments", "losses"}, "a fragmentation tree of SIRIUS"),
    ({"pc_compounds"}, "a PubChem compound"),
)


def foreign_spectrum(entry: Object, log: ReadLog) -> Spectrum:
    """The spectrum of another program's object. Raises InputError, saying what else it is."""
    if is_mona(entry):
        return mona_spectrum(entry)
    if "spectruminfo" in entry:
        # GNPS serves a single spectrum in two parts, with the newest annotation first.
        parts = [*objects(entry["spectruminfo"]), *objects(entry.get("annotations"))[:1]]
        entry = {label: value for part in parts for label, value in part.items()}
    if "peaks_json" in entry:
        return _gnps_spectrum(entry)
    keys = {key.lower() for key in entry}
    peaks = next((key for key in ("peaks", "signals") if key in entry), None)
    if peaks and (keys & {"softwaresource", "signals"} or keys >= {"compound_name", "rt"}):
        return _mzmine_spectrum(entry, peaks)
    if entry.keys() >= {"mzs", "intensities", "attributes"}:
        return lone_spectrum(entry)
    if spectrum := _unknown_spectrum(entry, log):
        return spectrum
    kind = next((kind for marks, kind in _SEEMS_TO_BE if marks <= keys), None)
    found = f"seems to be {kind}" if kind else f"has the keys '{shorten(', '.join(entry), 80)}'"
    raise InputError(
        f"this JSON has no peaks that massfed can find: it {found}. The JSON of GNPS, matchms, "
        "MoNA, MZmine, mzSpecLib and `massfed convert` is read"
    )


def _gnps_spectrum(entry: Object) -> Spectrum:
    header = Header()
    for label, value in plain_fields(entry, "peaks_json"):
        header.add(_GNPS_COMPUTED.get(label, label), value, None)
    peaks: Any = entry["peaks_json"]
    if isinstance(peaks, str):
        try:
            peaks = None if peaks.strip() in ("", "N/A") else json.loads(peaks)
        except (ValueError, RecursionError):
            raise InputError("the list of peaks is damaged", field="peaks_json") from None
    return header.spectrum(*peaks_of_pairs([] if peaks is None else peaks))


def _mzmine_spectrum(entry: Object, peaks: str) -> Spectrum:
    header = Header()
    for label, value in plain_fields(entry, peaks):
        if label.lower() == "rt":
            header.add_minutes(label, value, None)
        else:
            # MZmine 2 calls the precursor MZ.
            header.add("precursor_mz" if label.lower() == "mz" else label, value, None)
    return header.spectrum(*peaks_of_pairs(entry[peaks]))


def _unknown_spectrum(entry: Object, log: ReadLog) -> Spectrum | None:
    """The spectrum of an object that has peaks, with its fields taken by their names alone."""
    mz = next((key for key in ("mzs", "mz", "m/z array") if key in entry), "")
    heights = next((k for k in ("intensities", "intensity", "intensity array") if k in entry), "")
    if "peaks" in entry:
        peaks, used = peaks_of_pairs(entry["peaks"]), ["peaks"]
    elif mz and heights and isinstance(entry[mz], list):
        peaks, used = peaks_of_lists(entry[mz], entry[heights]), [mz, heights]
    else:
        return None
    nested = [key for key in _NESTED_FIELDS if isinstance(entry.get(key), dict)]
    fields = [*plain_fields(entry, *used, *nested)]
    fields += [field for key in nested for field in plain_fields(entry[key])]
    header = Header()
    for label, value in fields:
        header.add(label, value, None)
    others = [label for label, _ in fields if not is_known_label(label[:100])]
    unused = f", and '{shorten(', '.join(others), 80)}' only kept as text" if others else ""
    text = f"this JSON is of no program that massfed knows; its keys were read by name{unused}"
    log.note(text, kind="unknown JSON")
    return header.spectrum(*peaks, as_text(entry.get("id")) or None)
