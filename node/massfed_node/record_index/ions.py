"""The ion that each record shows, from which its peaks' formulas must come."""

from functools import cache

import numpy as np

from massfed.api.filters import Collection
from massfed.chemistry.annotation import gives_radicals, precursor_ion
from massfed.chemistry.formula import Formula, formula_or_none
from massfed.records.ion import record_ion
from massfed.records.reader import parse_record
from massfed.spectrum import IonMode
from massfed_node.record_index.formulas import FormulaTable, build_formulas
from massfed_node.snapshot.arrays import Arrays, NamedArrays
from massfed_node.store.derived import sound_text_of
from massfed_node.store.store import LiveRecords

_COLUMNS = ("formula", "adduct", "ion_mode", "precursor_mz", "instrument_type")


def build_ions(store: LiveRecords, collection: Collection, previous: Arrays) -> NamedArrays:
    """Yield the arrays of a `FormulaTable` of each record's ion.

    A record whose text is unchanged since the `previous` arrays keeps its ion from there.
    """
    known: dict[int, Formula | None] = {}
    if previous:
        table = FormulaTable(previous)
        earlier = table.formulas()
        codes = table.codes.tolist()
        known = {
            text: earlier[n] for text, n in zip(previous["texts"].tolist(), codes, strict=True)
        }
    from_columns = cache(_from_columns)
    texts, ions = [], []
    for number, digest, *columns in store.live_rows(collection, "id", "sha256", *_COLUMNS):
        texts.append(key := int.from_bytes(digest[:8]))
        if key in known:
            ions.append(known[key])
            continue
        text = sound_text_of(store.connection, number) or b""
        # Only the text tells that a compound was derivatised. A zero byte means UTF-16.
        if b"DERIVATIVE_" in text or b"erivative_" in text or 0 in text[:8]:
            ions.append(record_ion(parse_record(text)))
        else:
            ions.append(from_columns(*columns))
    yield "texts", np.array(texts, dtype=np.uint64)
    yield from build_formulas(np.arange(len(ions)), ions)


def _from_columns(
    formula: str | None,
    adduct: str | None,
    ion_mode: IonMode | None,
    precursor_mz: float | None,
    instrument_type: str | None,
) -> Formula | None:
    """The ion of an underivatised compound, worked out without parsing the record's text."""
    compound = formula_or_none(formula)
    radical = gives_radicals(instrument_type)
    return compound and precursor_ion(compound, adduct, ion_mode, precursor_mz, radical)
