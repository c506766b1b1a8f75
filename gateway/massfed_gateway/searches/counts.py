"""Counting spectra and compounds in the records that nodes list."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.statistics import Count, Facets, LibraryCount, Statistics
from massfed.records.search_terms import compound_classes
from massfed_gateway.searches.criteria import distinct
from massfed_protos.record_search import KEY, STATISTICS_FACETS, STATISTICS_KEYS, Keys

MAX_FACET_VALUES = 2000
MAX_CLASSES_PER_RECORD = 20
UNKNOWN_INSTRUMENT = "unknown"

Codes = NDArray[np.integer[Any]]


class Column(NamedTuple):
    """One facet of many records, dictionary-encoded: record `i` has `values[codes[i]]`."""

    values: Sequence[str]
    codes: Codes


class RecordChunk(NamedTuple):
    """Some of one node's records, as columns of hashed keys and of facet values."""

    keys: Mapping[str, Keys]
    facets: Mapping[str, Column]


def count(chunks: Sequence[RecordChunk]) -> Statistics:
    """Count the spectra and compounds in the chunks, in total and by facet.

    Of records with one accession, the first counts. The caller fills in the nodes' statuses.
    """
    keys = {
        name: np.concatenate([np.empty(0, KEY), *(chunk.keys[name] for chunk in chunks)])
        for name in STATISTICS_KEYS
    }
    kept = _firsts(keys["accessions"])
    known, compounds = np.unique(keys["compounds"][kept], return_inverse=True)
    columns = {
        name: _joined([chunk.facets[name] for chunk in chunks], kept)
        for name in (*STATISTICS_FACETS, "ontology")
    }

    def facet(name: str, split: Callable[[str], list[str]] = _whole) -> list[Count]:
        return _counts(columns[name], compounds, split)

    libraries = facet("library")
    return Statistics(
        spectra=len(compounds),
        compounds=len(known),
        distinct_splashes=int(np.count_nonzero(distinct(keys["splashes"][kept]))),
        distinct_inchis=int(np.count_nonzero(distinct(keys["inchis"][kept]))),
        libraries=_table(libraries, columns["library"], columns["instrument_type"], compounds),
        facets=Facets(
            libraries=libraries,
            instrument_types=facet("instrument_type"),
            ms_types=facet("ms_type"),
            ion_modes=facet("ion_mode"),
            licenses=facet("license"),
            compound_classes=facet(
                "compound_class", lambda stated: compound_classes(stated)[:MAX_CLASSES_PER_RECORD]
            ),
            ontology=facet("ontology", _with_ancestors),
        ),
        complete=True,
        nodes=[],
    )


def _whole(value: str) -> list[str]:
    return [value] if value else []


def _with_ancestors(path: str) -> list[str]:
    classes = compound_classes(path)[:MAX_CLASSES_PER_RECORD]
    return ["; ".join(classes[: depth + 1]) for depth in range(len(classes))]


def _firsts(keys: Keys) -> Codes | slice:
    """An index that selects the first occurrence of each key."""
    if len(distinct(keys)) == len(keys):
        return slice(None)
    return np.unique(keys, return_index=True)[1]


def _joined(columns: Iterable[Column], kept: Codes | slice) -> Column:
    """Concatenate columns under one set of codes, and select the `kept` rows."""
    known: dict[str, int] = {}
    codes = [np.empty(0, np.int32)]
    for column in columns:
        recoded = [known.setdefault(value, len(known)) for value in column.values]
        codes.append(np.array(recoded, np.int32).take(column.codes))
    return Column(list(known), np.concatenate(codes)[kept])


def _counts(column: Column, compounds: Codes, split: Callable[[str], list[str]]) -> list[Count]:
    """The spectra and compounds of each value of a facet, the commonest first.

    `split` gives the values that one stated text counts under. As in the filters, values that
    differ only in letter case are one.
    """
    spectra = np.bincount(column.codes)
    pairs = distinct(column.codes.astype(KEY) << np.uint64(32) | compounds.astype(KEY))
    starts = pairs.searchsorted(np.arange(len(spectra) + 1, dtype=KEY) << np.uint64(32))
    pairs &= np.uint64(2**32 - 1)
    groups: dict[str, dict[int, str]] = {}
    for code in np.flatnonzero(spectra).tolist():
        for value in split(column.values[code]):
            groups.setdefault(value.casefold(), {})[code] = value
    counts = []
    for spellings in groups.values():
        lists = [pairs[starts[code] : starts[code + 1]] for code in spellings]
        commonest = min(spellings, key=lambda code: (-spectra[code], spellings[code]))
        counts.append(
            Count(
                spellings[commonest],
                int(sum(spectra[code] for code in spellings)),
                len(distinct(np.concatenate(lists)) if len(lists) > 1 else lists[0]),
            )
        )
    return sorted(counts, key=lambda each: (-each.spectra, each.value))[:MAX_FACET_VALUES]


def _table(
    totals: list[Count], libraries: Column, instruments: Column, compounds: Codes
) -> list[LibraryCount]:
    """Each library's counts by instrument type, in the order of the libraries' names.

    This is table 2 of Horai et al. (2010).
    """
    names = sorted({value.casefold() for value in libraries.values})
    indexes = {name: index for index, name in enumerate(names)}
    index_of = np.array([indexes[value.casefold()] for value in libraries.values], np.int32)
    codes = index_of.take(libraries.codes).astype(np.min_scalar_type(len(names)))
    order = np.argsort(codes, kind="stable")
    starts = codes[order].searchsorted(np.arange(len(names) + 1))
    table = []
    for total in sorted(totals, key=lambda each: each.value.casefold()):
        index = indexes[total.value.casefold()]
        rows = order[starts[index] : starts[index + 1]]
        column = Column(instruments.values, instruments.codes[rows])
        types = _counts(column, compounds[rows], lambda value: [value or UNKNOWN_INSTRUMENT])
        table.append(LibraryCount(total.value, total.spectra, total.compounds, types))
    return table
