"""The name of a compound, and of its ions."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from massfed.chemistry.adduct import standard_spelling
from massfed.errors import InputError
from massfed.records.summary import RecordSummary
from massfed.text import shorten


def names_by_use(records: Iterable[RecordSummary]) -> list[str]:
    """The records' first names, the commonest first, each in its commonest letter case."""
    spellings = Counter(record.name for record in records if record.name)
    uses: Counter[str] = Counter()
    best: dict[str, str] = {}
    for name, count in sorted(spellings.items(), key=lambda e: (-e[1], e[0].isupper(), e[0])):
        uses[name.casefold()] += count
        best.setdefault(name.casefold(), name)
    return [best[name] for name in sorted(uses, key=lambda name: (-uses[name], len(name), name))]


def commonest_name(records: Iterable[RecordSummary]) -> str | None:
    return next(iter(names_by_use(records)), None)


def ion_label(record: RecordSummary) -> str:
    """The label that groups the records which can be compared peak by peak, such as `[M+H]+`.

    Unlike `is_ei_record`, it never guesses EI for a record that names no ion source.
    """
    if record.states_ei:
        derivative = None if record.derivative == "0 TMS" else record.derivative
        return shorten(", ".join(filter(None, ("EI", derivative))), 60)
    ion = record.adduct or ""
    with suppress(InputError):
        ion = standard_spelling(ion)
    if not ion and record.precursor_mz:
        ion = f"m/z {record.precursor_mz:.0f}"
    mode = "" if ion.endswith(("+", "-")) else record.ion_mode
    stage = "" if record.ms_type == "MS2" else record.ms_type
    return shorten(", ".join(filter(None, (ion, mode, stage, record.derivative))), 60) or "Unstated"
