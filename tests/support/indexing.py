"""A spectrum index in memory, asked in the oracle's terms."""

from itertools import pairwise

import pytest

from massfed.spectrum import SpectrumTable
from massfed_node.spectrum_index.index import SpectrumIndex, build_index


def index_of(spectra):
    table = SpectrumTable.of(spectra)
    arrays = dict(build_index(table))
    for array in arrays.values():
        array.flags.writeable = False
    return SpectrumIndex(table, arrays)


def hits_of(index, settings, queries, allowed=None):
    """For each query, its `(row, score, matched peaks)`."""
    offsets, *columns = index.search(settings, SpectrumTable.of(queries), allowed)
    hits = list(zip(*(column.tolist() for column in columns), strict=True))
    return [hits[start:end] for start, end in pairwise(offsets)]


def assert_same_hits(found, expected, context):
    assert [(row, n) for row, _, n in found] == [(row, n) for row, _, n in expected], context
    assert [hit[1] for hit in found] == pytest.approx([hit[1] for hit in expected], abs=2e-12)
