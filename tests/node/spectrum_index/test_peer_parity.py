"""The oracle against matchms, and the index against Flash entropy search and the oracle."""

import random

import numpy as np
import pytest

from benchmarks import corpus
from benchmarks.peers import ENTROPY_SEARCHES, differing_queries
from benchmarks.rivals import UNEXPLAINED, FlashEntropy
from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Spectrum
from tests.support import oracle
from tests.support.builders import CAFFEINE_PEAKS, random_peaks
from tests.support.indexing import assert_same_hits, hits_of, index_of
from tests.support.shared_data import LARGE_ARCHIVE, real_sample, shared


@pytest.fixture(scope="module")
def sample():
    spectra = [record.spectrum() for _, record in real_sample() if record.ms_type == "MS2"]
    spectra = [each for each in spectra if each.precursor_mz and each.intensity.any()]
    return spectra, index_of(spectra), FlashEntropy(spectra)


def assert_oracle_equals_matchms(settings, pairs):
    # Importing matchms takes seconds, which other tests need not wait for.
    import matchms
    from matchms import similarity

    def converted(spectrum):
        kept = spectrum.intensity * 999 >= settings.cutoff * spectrum.intensity.max()
        metadata = {"precursor_mz": spectrum.precursor_mz}
        return matchms.Spectrum(spectrum.mz[kept], spectrum.intensity[kept], metadata, False)

    scorer = {
        "fragment": similarity.CosineGreedy,
        "neutral_loss": similarity.NeutralLossesCosine,
        "hybrid": similarity.ModifiedCosineGreedy,
    }[settings.mode](settings.peak_tolerance.value + 1e-6, *settings.powers[::-1])
    scores = []
    for query, reference in pairs:
        theirs = scorer.pair(converted(reference), converted(query))
        value, matched = oracle.score(settings, query, reference)
        assert (value, matched) == (pytest.approx(theirs["score"], abs=1e-9), theirs["matches"])
        scores.append(value)
    assert np.count_nonzero(scores) > len(scores) / 4


@pytest.mark.parametrize("mode", ["fragment", "neutral_loss", "hybrid"])
@pytest.mark.parametrize("score", ["massbank", "nist", "cosine"])
@pytest.mark.slow
def test_the_oracle_equals_matchms_ties_included(score, mode):
    rng = random.Random(3)
    spectra = [
        Spectrum.from_peaks(random_peaks(rng, 40), precursor_mz=rng.choice([66, 72, 72.2, 73]))
        for _ in range(200)
    ]
    settings = SearchSettings(score=score, mode=mode)
    assert_oracle_equals_matchms(settings, zip(spectra[::2], spectra[1::2], strict=True))


@pytest.mark.parametrize("settings", ENTROPY_SEARCHES.values(), ids=ENTROPY_SEARCHES)
def test_entropy_equals_flash_on_real_records(sample, settings):
    spectra, index, flash = sample
    differing = differing_queries(settings, index, flash, spectra[:: len(spectra) // 60])
    assert not differing[UNEXPLAINED] and differing.total() <= 9


def test_a_wrong_or_missing_hit_is_not_explained_away(sample):
    spectra, _, flash = sample
    settings, query = SearchSettings(score="entropy"), spectra[0]
    rows, scores = flash.top(settings, query)
    assert not flash.differences(settings, query, rows, scores)
    assert flash.differences(settings, query, rows, scores - 0.001)[UNEXPLAINED]
    assert flash.differences(settings, query, rows[1:], scores[1:])[UNEXPLAINED]


@pytest.fixture(scope="module")
def archive():
    shared(LARGE_ARCHIVE)
    records = corpus.all_records()
    spectra = records.spectra()
    return records, spectra, index_of(spectra)


@pytest.mark.archive
def test_caffeine_on_the_archive(archive):
    records, _, index = archive
    [hits] = hits_of(index, SearchSettings(limit=3), [Spectrum.from_peaks(CAFFEINE_PEAKS)])
    assert [(records.accessions[row], round(score, 6)) for row, score, _ in hits] == [
        ("MSBNK-UFZ-UF408901", 0.991845),
        ("MSBNK-Eawag-EA030305", 0.990130),
        ("MSBNK-Eawag-EA030311", 0.988475),
    ]


@pytest.mark.archive
@pytest.mark.parametrize("tolerance", [0.3, 0.01])
def test_the_top_20_equal_brute_force_on_the_archive(archive, tolerance):
    records, spectra, index = archive
    settings, queries = SearchSettings(tolerance=tolerance), records.queries(200)
    peaks = [oracle.weighted(settings, each) for each in spectra]
    owners = np.repeat(np.arange(len(peaks)), [len(each) for each in peaks])
    mz, weights = np.array([peak for each in peaks for peak in each]).T.copy()
    pairs = []
    for query, hits in zip(queries, hits_of(index, settings, queries), strict=True):
        # The oracle alone would take hours. All pairs, one to one or not, sum to at least a
        # record's score, so it need only see the records in which they reach the last hit's.
        sums = np.zeros(len(spectra))
        for query_mz, weight in oracle.weighted(settings, query):
            near = np.flatnonzero(
                (mz > query_mz - tolerance - 1e-5) & (mz < query_mz + tolerance + 1e-5)
            )
            np.add.at(sums, owners[near], weight * weights[near])
        last_place = hits[-1][1] if len(hits) == settings.limit else 0
        rows = np.flatnonzero(sums > max(last_place - 1e-3, 0)).tolist()
        expected = oracle.top_hits(settings, query, [spectra[row] for row in rows])
        assert_same_hits(hits, [(rows[at], *rest) for at, *rest in expected], query.id)
        pairs += [(query, spectra[row]) for row, _, _ in hits]
    assert_oracle_equals_matchms(settings, pairs)


@pytest.mark.archive
def test_entropy_equals_flash_on_the_archive():
    shared(LARGE_ARCHIVE)
    records = corpus.ms2_records()
    spectra = records.spectra()
    index, flash = index_of(spectra), FlashEntropy(spectra)
    for name, settings in ENTROPY_SEARCHES.items():
        differing = differing_queries(settings, index, flash, records.queries(200))
        print(name, dict(differing))
        assert not differing[UNEXPLAINED] and differing.total() <= 20
