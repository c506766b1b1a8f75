"""Scoring an EI spectrum against EI records, at unit resolution.

Labs start their scans at m/z 40, 50, 60 or 85, and silylated compounds have their highest peak at
73. So two spectra are compared only from where both begin. With that, and with the weights below,
MassBank's GC-MS records found their compound among other labs' records most often.
"""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from massfed.identification.references import Reference, strongest_peaks
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats, Spectrum, nominal_mz

INTENSITY_POWER, MZ_POWER = 0.4, 0.5
_CUTOFF = 0.001
_LATEST_START = 90
"""No scan is taken to begin above this m/z. Such a spectrum simply has no lighter peaks."""
_MAX_MZ = 5000


def is_ei_record(record: RecordSummary) -> bool:
    """Whether a record is an EI spectrum, or states too little to be anything else."""
    if record.ion_source:
        return record.states_ei
    is_single_stage = record.ms_type in (None, "MS") and record.precursor_mz is None
    return record.ion_mode != "negative" and (is_single_stage or bool(record.retention_index))


def rescored(query: Spectrum, references: Iterable[Reference]) -> list[Reference]:
    """The EI records among the references, with this score, best first."""
    # Cut as the records are, or a dense spectrum would not match itself.
    ours, scored = _weights(Spectrum(*strongest_peaks(query.mz, query.intensity))), []
    for hit, spectrum in {each.hit.accession: each for each in references}.values():
        if is_ei_record(hit):
            a, b = _in_common_range(ours, _weights(spectrum))
            matched = int(np.count_nonzero(a * b))
            scored.append(
                Reference(replace(hit, score=_cosine(a, b), matched_peaks=matched), spectrum)
            )
    return sorted(scored, key=lambda each: (-each.hit.score, each.hit.accession))


def reverse_match(query: Spectrum, record: Spectrum) -> float:
    """The score without the query's peaks that the record lacks, which may be a neighbour's."""
    a, b = _in_common_range(_weights(query), _weights(record))
    return round(_cosine(a * (b > 0), b), 6)


def _weights(spectrum: Spectrum) -> Floats:
    """The weight at each nominal m/z."""
    kept = spectrum.mz < _MAX_MZ
    units = nominal_mz(spectrum.mz[kept])
    heights = np.bincount(units, spectrum.intensity[kept], 1).astype(np.float64)
    heights /= heights.max() or 1
    heights[heights < _CUTOFF] = 0
    weights: Floats = heights**INTENSITY_POWER * np.arange(len(heights)) ** MZ_POWER
    return weights


def _in_common_range(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    start = min(max(int((each > 0).argmax()) for each in (a, b)), _LATEST_START)
    both = np.zeros((2, max(len(a), len(b))))
    both[0, : len(a)], both[1, : len(b)] = a, b
    return both[0, start:], both[1, start:]


def _cosine(a: Floats, b: Floats) -> float:
    norm = np.sqrt((a @ a) * (b @ b))
    return min(float(a @ b / norm), 1.0) if norm else 0.0
