"""The index against the brute-force oracle, over every setting."""

import random

import numpy as np
import pytest

from massfed.api.spectrum_search import SearchSettings
from massfed.scoring.comparison import compare
from massfed.spectrum import Spectrum
from tests.support import oracle
from tests.support.indexing import assert_same_hits, hits_of, index_of

SCORES = ["massbank", "nist", "cosine", "entropy"]
MODES = ["fragment", "neutral_loss", "hybrid"]


def crowded_spectrum(rng):
    """Coarse m/z and intensities, so that windows overlap, end on peaks, and weights tie."""
    origin, spacing = rng.choice([(50, 0.1), (50, 0.1), (50, 0.025), (1021, 0.1), (1074, 0.1)])
    peaks = [
        (origin + spacing * rng.randrange(60), rng.choice([0, 1, 5, 10, 100, 100, 500, 999]))
        for _ in range(rng.choice([0, 1, 1, 2, 3, 5, 8, 14]))
    ]
    above = rng.choice([None, 3.0, 5.6, 8.0, 8.0, 8.2, 9.0, 9.5])
    return Spectrum.from_peaks(peaks, precursor_mz=above and origin + above)


def random_settings(rng, score, mode):
    tolerance, unit = rng.choice(
        [(None, "da"), (0, "da"), (0.1, "da"), (0.5, "da"), (5, "da"), (20, "ppm"), (4000, "ppm")]
    )
    window, window_unit = rng.choice(
        [(None, "da")] * 5 + [(0, "da"), (0.2, "da"), (3, "da"), (4000, "ppm"), (5000, "da")]
    )
    powers = [None] if score == "entropy" else [None, None, None, 0, 0.3, 1, 5]
    return SearchSettings(
        score=score,
        mode=mode,
        tolerance=tolerance,
        unit=unit,
        cutoff=rng.choice([5, 5, 0, 100, 999]),
        intensity_power=rng.choice(powers),
        mz_power=rng.choice(powers),
        precursor_tolerance=window,
        precursor_unit=window_unit,
        min_score=rng.choice([0, 0, 0, 0.4321, 1]),
        min_matched_peaks=rng.choice([0, 1, 1, 2, 4]),
        limit=rng.choice([1, 3, 20, 1000]),
    )


@pytest.fixture(scope="module")
def library():
    rng = random.Random(1)
    references = [crowded_spectrum(rng) for _ in range(300)]
    return references, index_of(references)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("score", SCORES)
def test_the_index_and_compare_equal_brute_force(library, score, mode):
    references, index = library
    rng, hits = random.Random(score + mode), 0
    for _ in range(25):
        settings = random_settings(rng, score, mode)
        queries = [crowded_spectrum(rng), crowded_spectrum(rng), rng.choice(references)]
        share = rng.choice([1, 1, 0.5, 0.05])
        allowed = np.array([rng.random() < share for _ in references])
        rows = np.flatnonzero(allowed).tolist()
        answers = hits_of(index, settings, queries, None if share == 1 else allowed)
        for query, found in zip(queries, answers, strict=True):
            expected = oracle.top_hits(settings, query, [references[row] for row in rows])
            assert_same_hits(found, [(rows[at], *rest) for at, *rest in expected], settings)
            for row, value, matched in found[:8]:
                comparison = compare(query, references[row], settings)
                assert comparison.score == pytest.approx(value, abs=2e-12)
                assert len(comparison.pairs) == matched
            hits += len(found)
    assert hits > 50


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("score", SCORES)
def test_any_split_gives_the_same_hits_bit_for_bit(library, score, mode):
    references, whole = library
    rng = random.Random(mode + score)
    homes = np.array([rng.choice([0, 0, 0, 1, 1, 2]) for _ in references])
    parts = [np.flatnonzero(homes == home).tolist() for home in range(3)]
    indexes = [index_of([references[row] for row in part]) for part in parts]
    for _ in range(10):
        settings, queries = random_settings(rng, score, mode), rng.sample(references, 10)
        answers = [hits_of(index, settings, queries) for index in indexes]
        for number, expected in enumerate(hits_of(whole, settings, queries)):
            merged = [
                (part[at], *rest)
                for part, answer in zip(parts, answers, strict=True)
                for at, *rest in answer[number]
            ]
            assert sorted(merged, key=lambda hit: (-hit[1], hit[0]))[: settings.limit] == expected
