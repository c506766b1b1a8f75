"""The library spectra that count as evidence, and the search by which a node picks them.

A node returns its first references by score and then accession, with their strongest peaks. The
first of all nodes' are therefore those of one store, and everything else is computed from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.hit_columns import HitColumns
from massfed.api.hits import Hit
from massfed.api.spectrum_search import SearchSettings
from massfed.records.accession import contributor
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats, Spectrum, SpectrumTable

MAX_REFERENCES = 500
MAX_REFERENCE_PEAKS = 128

# Contributors that share instruments and standards, and so do not confirm one another.
_LABS = {"CASMI_2016": "Eawag", "HBM4EU": "UFZ", "NaToxAq": "UFZ"}
_LAB_PREFIXES = ("Eawag", "RIKEN")


class Reference(NamedTuple):
    """A library spectrum that counts as evidence: its hit and its strongest peaks."""

    hit: Hit
    spectrum: Spectrum


class ReferenceQuery(NamedTuple):
    """A search that finds references for one spectrum."""

    settings: SearchSettings
    spectrum: Spectrum
    include_unmatched: bool
    """Whether a record in the precursor window is a reference even if it shares no fragment."""


@dataclass(slots=True)
class FoundReferences:
    """What the searches of a batch found on all nodes."""

    hits: HitColumns
    facts: NDArray[Any]
    peaks: SpectrumTable
    """Like `facts`, by the numbers in `hits.records`."""

    def spectrum(self, position: int) -> Spectrum:
        row = self.hits.records[position]
        precursor_mz = float(self.peaks.precursor_mz[row])
        return Spectrum(
            *self.peaks.peaks(row), precursor_mz=precursor_mz if precursor_mz > 0 else None
        )

    def references(self, positions: Sequence[int]) -> list[Reference]:
        return list(map(Reference, self.hits.hits(positions), map(self.spectrum, positions)))


def are_strongest(table: SpectrumTable) -> NDArray[np.bool_]:
    """For each peak of a table, whether `strongest_peaks` keeps it."""
    kept = np.ones(len(table.mz), np.bool_)
    for row in np.flatnonzero(np.diff(table.offsets) > MAX_REFERENCE_PEAKS).tolist():
        weaker = np.argsort(-table.peaks(row)[1], kind="stable")[MAX_REFERENCE_PEAKS:]
        kept[table.offsets[row] + weaker] = False
    return kept


def strongest_peaks(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Cut a reference to the strongest peaks, which are all that a node sends of it."""
    if len(mz) <= MAX_REFERENCE_PEAKS:
        return mz, intensity
    kept = np.sort(np.argsort(-intensity, kind="stable")[:MAX_REFERENCE_PEAKS])
    return mz[kept], intensity[kept]


def is_ms2(record: RecordSummary) -> bool:
    """Whether a record with a precursor is MS2. One that states no stage counts as that."""
    return record.ms_type in (None, "MS2")


def lab_of(record: RecordSummary) -> str:
    """The lab that measured a record, counting contributors that share instruments as one.

    It goes by the contributor in the accession or, for an accession that has none, by the library.
    """
    named = record.accession.upper().startswith("MSBNK-")
    name = contributor(record.accession) if named else record.library
    return next((lab for lab in _LAB_PREFIXES if name.startswith(lab)), _LABS.get(name, name))


def compound_keys(records: Sequence[RecordSummary]) -> list[str]:
    """The key by which each of one query's references is grouped.

    In-house libraries often give only names. Such a record joins the compound of its name, if just
    one has that name and no formula contradicts it.
    """
    if all(record.inchikey for record in records):
        return [record.compound for record in records]
    named: dict[str, dict[str, str | None]] = {}
    for record in records:
        if record.inchikey and record.name:
            named.setdefault(record.name.casefold(), {})[record.compound] = record.formula

    def key(record: RecordSummary) -> str:
        known = {} if record.inchikey else named.get((record.name or "").casefold(), {})
        fitting = [key for key, formula in known.items() if record.formula in (None, formula)]
        return fitting[0] if len(fitting) == 1 else record.compound

    return list(map(key, records))
