"""`massfed.Library`, as a notebook uses it."""

import asyncio

import msgspec
import numpy as np
import pytest

import massfed
from massfed.reports.results import matches
from tests.support.compounds import compound_library, fragments, precursor
from tests.support.libraries import CAFFEINE, msp
from tests.support.network import network

SPECTRA = [
    massfed.Spectrum.from_peaks(fragments(n % 12, n), precursor_mz=precursor(n % 12), id=f"q{n}")
    for n in range(300)
]


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    with (
        network(folder, compound_library(12)) as served,
        massfed.Library(folder / "node1.db") as library,
    ):
        yield library, massfed.Client(served.url)


def plain(answers):
    return [msgspec.structs.replace(answer, nodes=[]) for answer in answers]


def test_it_answers_as_a_client_does(both):
    def ask(searcher):
        return plain(
            [
                *searcher.search_many(SPECTRA, score="entropy", limit=3),
                *searcher.identify_many(iter(SPECTRA), file_prior=True),
                searcher.search(SPECTRA[0]),
                searcher.identify(SPECTRA[1]),
                searcher.find(name="compound 1"),
                searcher.statistics(),
            ]
        ), [searcher.record(hit.accession).data for hit in searcher.find_all(limit=25)]

    library, client = both
    assert ask(library) == ask(client)


@pytest.mark.parametrize("method", ["search_many", "identify_many"])
def test_the_columns_say_what_the_answers_say(both, method):
    results = getattr(both[0], method)(SPECTRA, limit=2)
    frame = results.to_frame()
    names = ["query", "query_id", "rank", "score", "accession", "name"]
    assert len(results) == 300 and frame[names].values.tolist() == [
        [number, answer.id, m.rank, m.hit.score, m.hit.accession, m.hit.name]
        for number, answer in enumerate(results)
        for m in matches(answer)
    ]
    assert getattr(both[0], method)([]).to_frame().shape == (0, frame.shape[1])
    with pytest.raises(massfed.InputError, match="choose from"):
        results.columns("colour")
    with pytest.raises(massfed.InputError, match=r"spectra\[1\]"):
        getattr(both[0], method)([SPECTRA[0], [(-1, 1)]])


def test_an_msp_is_searched_with_matchms_spectra_inside_an_event_loop(tmp_path, monkeypatch):
    import matchms

    monkeypatch.setenv("MASSFED_HOME", str(tmp_path / "home"))
    (file := tmp_path / "mine.msp").write_text(msp(CAFFEINE))
    [entry] = massfed.read_spectra(file)
    query = matchms.Spectrum(entry.mz, entry.intensity, {"spectrum_id": "x"}, False)

    async def cell():
        with massfed.Library(file) as library:
            return library, library.search_many([query]).columns()

    library, columns = asyncio.run(cell())
    assert (columns["name"], columns["query_id"]) == (["Caffeine"], ["x"])
    assert np.allclose(columns["score"], 1)
    with pytest.raises(massfed.MassfedError, match="closed"):
        library.search(query)
    with pytest.raises(massfed.InputError, match="no such file"):
        massfed.Library(tmp_path / "other.msp")
