"""Replies as columns: unsound ones, and nodes that do not send them."""

import dataclasses
import random

import msgspec
import numpy as np
import pytest

from massfed.api.identify import IdentifySettings
from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Spectrum
from massfed_node.dispatch import HANDLERS
from massfed_protos.identify import FIND_REFERENCES
from massfed_protos.spectrum_search import SEARCH
from tests.support.compounds import compound_library, fragments, precursor
from tests.support.network import network

QUERIES = [
    Spectrum.from_peaks(fragments(n % 12, n), precursor_mz=precursor(n % 12)) for n in range(90)
]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    records = compound_library(12)
    with network(tmp_path_factory.mktemp("packed"), records[::2], records[1::2]) as gateway:
        yield gateway


def answers(served, queries=QUERIES):
    results = [
        *served.searcher.identify_batch(queries, IdentifySettings(strict=True)),
        *served.searcher.search_batch(queries, SearchSettings(strict=True)),
    ]
    return [msgspec.structs.replace(answer, nodes=[]) for _, answer in results]


@pytest.mark.parametrize("calls_before", [0, 1, 2])
def test_a_node_of_the_first_release_gives_the_same(served, monkeypatch, calls_before):
    """It may take a new one's place in the middle of a batch."""
    expected, calls = answers(served), []

    def as_released(handler):
        def answer(call, request):
            if call.engine.store_path.stem == "node1":
                calls.append(request)
                if len(calls) > calls_before:
                    call = dataclasses.replace(call, known_holdings=None)
            return handler(call, request)

        return answer

    for rpc in (FIND_REFERENCES, SEARCH):
        monkeypatch.setitem(HANDLERS, rpc, as_released(HANDLERS[rpc]))
    assert answers(served) == expected and len(calls) > 8


def spoiling(monkeypatch, spoil):
    honest = HANDLERS[FIND_REFERENCES]

    def answer(call, request):
        reply = honest(call, request)
        if call.engine.store_path.stem == "node1":
            spoil(reply.packed)
        return reply

    monkeypatch.setitem(HANDLERS, FIND_REFERENCES, answer)


def identify(served):
    return next(served.searcher.identify_batch(QUERIES[1:2], IdentifySettings()))[1]


def starting_with(start):
    return lambda data: start + data[len(start) :]


COLUMNS = (
    *("counts", "scores", "matched_peaks", "records", "accessions", "libraries", "summary_sizes"),
    *("summaries", "peak_counts", "mz", "intensity", "precursor_mz", "facts"),
)
DOUBLE_NAN = np.float64("nan").tobytes()


@pytest.mark.parametrize(
    ("column", "change"),
    [
        *((column, lambda data: data[:-1]) for column in COLUMNS),
        *((column, starting_with(DOUBLE_NAN)) for column in ("scores", "mz", "intensity")),
        *((column, starting_with(b"\xff" * 4)) for column in ("counts", "records", "libraries")),
        ("accessions", starting_with(b"A\nB")),
        ("accessions", starting_with(b"<")),
        ("mz", starting_with(np.float64(9e5).tobytes())),
        ("facts", starting_with(bytes(24) + DOUBLE_NAN)),
    ],
)
def test_unsound_columns_are_refused(served, monkeypatch, column, change):
    spoiling(monkeypatch, lambda packed: setattr(packed, column, change(getattr(packed, column))))
    answer = identify(served)
    assert answer.nodes[0].reason.startswith("bad reply: ") and "log" not in answer.nodes[0].reason
    assert answer.candidates[0].name == "Compound 1"


def test_facts_of_another_version_are_worked_out_anew(served, monkeypatch):
    expected = identify(served).candidates

    def later(packed):
        packed.facts, packed.facts_version = b"?", 99

    spoiling(monkeypatch, later)
    assert identify(served).candidates == expected


def test_a_damaged_summary_spoils_only_its_own_text(served, monkeypatch):
    rng = random.Random(1)
    expected = [
        hit.accession for c in identify(served).candidates for hit in c.evidence.best_spectra
    ]

    def damage(packed):
        data = bytearray(packed.summaries)
        for _ in range(5):
            data[rng.randrange(len(data))] = rng.choice(b'"{}],\xff-')
        packed.summaries = bytes(data)

    spoiling(monkeypatch, damage)
    for _ in range(20):
        found = identify(served).candidates
        assert [hit.accession for c in found for hit in c.evidence.best_spectra] == expected
