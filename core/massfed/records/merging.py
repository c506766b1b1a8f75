"""Merged records: one spectrum for a compound's MS2 records across collision energies."""

import hashlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from massfed.records.accession import as_contributor, contributor
from massfed.records.overlay import overlay
from massfed.records.reader import read_fields
from massfed.records.record import Record
from massfed.records.splash import splash
from massfed.records.summary import RecordSummary
from massfed.spectrum import BASE_PEAK, Floats

MERGED_MARK = "MERGED_"
_INHERITED = re.compile(r"^(?:DATE|COPYRIGHT|CH\$\w+|AC\$INSTRUMENT):.*", re.MULTILINE | re.I)


class Source(NamedTuple):
    summary: RecordSummary
    mz: Floats
    intensity: Floats


def merged_accession(summary: RecordSummary) -> str | None:
    """The merged record that a live record belongs to. It stays the same across imports."""
    if summary.ms_type != "MS2" or summary.splash is None:
        return None
    group = (
        summary.library,
        # The whole key, as a labelled standard shares its first block with the plain compound.
        summary.inchikey or summary.compound,
        summary.ion_mode,
        summary.adduct or f"{summary.precursor_mz or 0:.0f}",
        summary.instrument_type,
        # A licence that forbids derivatives keeps its record on its own.
        summary.accession if "-ND" in (summary.license or "").upper() else None,
    )
    digest = hashlib.sha256("\n".join(part or "" for part in group).encode()).hexdigest()
    lab = as_contributor(contributor(summary.accession))
    return f"MSBNK-{lab}-{MERGED_MARK}{digest[:14].upper()}"


def merge(accession: str, sources: Sequence[Source], first_text: str) -> Record:
    """The merged record of one group. Compound and instrument come from the first source."""
    first = sources[0].summary
    if len(sources) == 1:
        mz, intensity = sources[0].mz, sources[0].intensity
    else:
        mz, intensity = overlay([(s.mz, s.intensity) for s in sources], first.instrument_type)
        mz, intensity = mz.round(6), intensity.round(4)

    def inherited(prefix: str) -> list[str]:
        return [line for line in header if line.upper().startswith(prefix)]

    def joined(field: str, separator: str) -> str:
        values = (getattr(source.summary, field) for source in sources)
        return separator.join(dict.fromkeys(filter(None, values)))

    hashed = first.splash if len(sources) == 1 else splash(mz, intensity)
    header = _INHERITED.findall(first_text.partition("\nPK$")[0])
    title = (first.name, first.instrument_type, "MS2", "MERGED", first.adduct)
    lines = [
        f"ACCESSION: {accession}",
        f"RECORD_TITLE: {'; '.join(filter(None, title))}",
        *inherited("DATE"),
        *_line("AUTHORS:", joined("authors", "; ")),
        *_line("LICENSE:", joined("license", " AND ")),
        *inherited("COPYRIGHT"),
        "COMMENT: This record is not a measurement. It was derived from the following records.",
        *(f"COMMENT: [Merging] {s.summary.accession} {s.summary.title or ''}" for s in sources),
        *inherited("CH$"),
        *inherited("AC$"),
        *_line("AC$INSTRUMENT_TYPE:", first.instrument_type),
        "AC$MASS_SPECTROMETRY: MS_TYPE MS2",
        *_line("AC$MASS_SPECTROMETRY: ION_MODE", (first.ion_mode or "").upper()),
        *_line("AC$MASS_SPECTROMETRY: COLLISION_ENERGY", joined("collision_energy", ", ")),
        *_line("MS$FOCUSED_ION: PRECURSOR_M/Z", _precursor(sources)),
        *_line("MS$FOCUSED_ION: PRECURSOR_TYPE", first.adduct),
        "MS$DATA_PROCESSING: WHOLE massfed",
        f"PK$SPLASH: {hashed}",
        f"PK$NUM_PEAK: {len(mz)}",
        "PK$PEAK: m/z int. rel.int.",
    ]
    relative = np.rint(intensity / intensity.max() * BASE_PEAK).astype(int)
    lines += map("  {} {} {}".format, mz.tolist(), intensity.tolist(), relative.tolist())
    text = "\n".join([*lines, "//", ""])
    record = Record(text.encode(), read_fields(text)[0], mz, intensity)
    record.splash = hashed
    return record


def _line(tag: str, value: str | float | None) -> list[str]:
    return [f"{tag} {value}"] if value else []


def _precursor(sources: Sequence[Source]) -> float | None:
    stated = sorted(s.summary.precursor_mz for s in sources if s.summary.precursor_mz)
    return stated[len(stated) // 2] if stated else None
