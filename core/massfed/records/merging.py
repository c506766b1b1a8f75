"""Merged records: one spectrum for a compound's MS2 records across collision energies."""

import hashlib
import re
from collections.abc import Sequence
from typing import NamedTuple

from massfed.records.accession import as_contributor, contributor
from massfed.records.overlay import overlay
from massfed.records.reader import read_fields
from massfed.records.record import Record
from massfed.records.splash import splash
from massfed.records.summary import RecordSummary
from massfed.records.writer import field_lines, format_record
from massfed.spectrum import Floats

MERGED_MARK = "MERGED_"
_INHERITED = re.compile(r"^(?:DATE|COPYRIGHT|CH\$\w+|AC\$INSTRUMENT):.*", re.MULTILINE | re.I)


class Source(NamedTuple):
    """One of the measured records that a merged record is made from."""

    summary: RecordSummary
    mz: Floats
    intensity: Floats


def merged_accession(summary: RecordSummary) -> str | None:
    """The accession of the merged record that a live record belongs to.

    It stays the same across imports. None unless the record is MS2 and has peaks.
    """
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
    """Build the merged record of one group of records.

    Compound and instrument come from the first source, whose record text is `first_text`.
    """
    first = sources[0].summary
    if len(sources) == 1:
        mz, intensity = sources[0].mz, sources[0].intensity
    else:
        mz, intensity = overlay([(s.mz, s.intensity) for s in sources], _is_accurate(first))
        mz, intensity = mz.round(6), intensity.round(4)

    def inherited(prefix: str) -> list[str]:
        return [line for line in header if line.upper().startswith(prefix)]

    def joined(field: str, separator: str) -> str:
        values = (getattr(source.summary, field) for source in sources)
        return separator.join(dict.fromkeys(filter(None, values)))

    hashed = first.splash if len(sources) == 1 else splash(mz, intensity)
    header = _INHERITED.findall(first_text.partition("\nPK$")[0])
    title = (first.name, first.instrument_type, "MS2", "MERGED", first.adduct)
    identity = [("ACCESSION:", accession), ("RECORD_TITLE:", "; ".join(filter(None, title)))]
    credit = [("AUTHORS:", joined("authors", "; ")), ("LICENSE:", joined("license", " AND "))]
    comments = [
        "This record is not a measurement. It was derived from the following records.",
        *(f"[Merging] {s.summary.accession} {s.summary.title or ''}" for s in sources),
    ]
    conditions = [
        ("AC$INSTRUMENT_TYPE:", first.instrument_type),
        ("AC$MASS_SPECTROMETRY: MS_TYPE", "MS2"),
        ("AC$MASS_SPECTROMETRY: ION_MODE", (first.ion_mode or "").upper()),
        ("AC$MASS_SPECTROMETRY: COLLISION_ENERGY", joined("collision_energy", ", ")),
        ("MS$FOCUSED_ION: PRECURSOR_M/Z", _precursor(sources)),
        ("MS$FOCUSED_ION: PRECURSOR_TYPE", first.adduct),
        ("MS$DATA_PROCESSING: WHOLE", "massfed"),
    ]
    lines = [
        *field_lines(identity),
        *inherited("DATE"),
        *field_lines(credit),
        *inherited("COPYRIGHT"),
        *field_lines(("COMMENT:", comment) for comment in comments),
        *inherited("CH$"),
        *inherited("AC$"),
        *field_lines(conditions),
    ]
    # Stores hold these texts, so numbers keep the form `100.0` that `DERIVATION` 1 gave them.
    text = format_record(lines, mz, intensity, known_splash=hashed, format_value=str)
    record = Record(text.encode(), read_fields(text)[0], mz, intensity)
    record.splash = hashed
    return record


def _is_accurate(record: RecordSummary) -> bool:
    """Whether a group's peaks are overlaid as accurate masses, given its first record."""
    if record.source_id:
        return record.mass_accuracy == "accurate"
    # Free text counts only for other libraries' entries, so that stored merged records stay.
    return (record.instrument_type or "").upper().endswith(("TOF", "FT", "FTICR"))


def _precursor(sources: Sequence[Source]) -> float | None:
    """The median of the sources' precursor m/z, or None if none states one."""
    stated = sorted(s.summary.precursor_mz for s in sources if s.summary.precursor_mz)
    return stated[len(stated) // 2] if stated else None
