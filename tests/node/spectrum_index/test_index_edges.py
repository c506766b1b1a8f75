"""The index on odd tables, odd callers and large inputs."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

from massfed.api.spectrum_search import SearchSettings
from massfed.spectrum import Spectrum, SpectrumTable
from massfed_node.spectrum_index.index import SpectrumIndex, build_index
from tests.support import oracle
from tests.support.builders import CAFFEINE_PEAKS, random_peaks
from tests.support.indexing import assert_same_hits, hits_of, index_of

CAFFEINE = Spectrum.from_peaks(CAFFEINE_PEAKS, precursor_mz=195.0877)
EVERY_KIND = [
    SearchSettings(score=score, mode=mode)
    for score, mode in product(["massbank", "entropy"], ["fragment", "neutral_loss", "hybrid"])
]


@pytest.fixture(scope="module")
def library():
    rng = random.Random(2)
    spectra = [
        Spectrum.from_peaks(random_peaks(rng), precursor_mz=rng.randrange(720, 920) / 10)
        for _ in range(3000)
    ]
    return spectra, index_of(spectra)


@pytest.mark.parametrize("peak_lists", [[], [[]], [[(138.0662, 0)], []]])
def test_a_table_without_peaks_has_no_hits(peak_lists):
    index = index_of([Spectrum.from_peaks(peaks, precursor_mz=195.0877) for peaks in peak_lists])
    for settings in [*EVERY_KIND, SearchSettings(precursor_tolerance=1)]:
        assert hits_of(index, settings, [CAFFEINE]) == [[]]
        assert hits_of(index, settings, []) == []


def test_twins_score_exactly_one_and_the_first_rows_win():
    index = index_of([CAFFEINE] * 500)
    for settings in EVERY_KIND:
        [hits] = hits_of(index, settings, [CAFFEINE])
        assert [hit[:2] for hit in hits] == [(row, 1.0) for row in range(20)]


def test_the_extremes_of_mz_and_intensity_neither_overflow_nor_hide_a_twin():
    spectra = [
        Spectrum.from_peaks([(1e6, 1e30), (999_999, 1e29)]),
        Spectrum.from_peaks([(1e-3, 1e-300), (2000, 1e-301)]),
        Spectrum.from_peaks([(300, 1e30), (400, 1e-300)]),
    ]
    index = index_of(spectra)
    steep = SearchSettings(intensity_power=5, mz_power=5, cutoff=0)
    for settings in (steep, SearchSettings(score="entropy")):
        answers = hits_of(index, settings, spectra)
        assert [hits[0][:2] for hits in answers] == [(0, 1.0), (1, 1.0), (2, 1.0)]


def test_a_bound_that_saturates_keeps_its_row():
    dense = Spectrum(100 + np.arange(80) * 0.06, np.ones(80))
    index = index_of([Spectrum.from_peaks([(101, 1)]), dense])
    for score in ("cosine", "entropy"):
        settings = SearchSettings(score=score, tolerance=5, limit=1)
        assert hits_of(index, settings, [dense]) == [[(1, 1.0, 80)]]


@pytest.mark.parametrize("window", [None, 0, 0.15, 0.5, 5])
@pytest.mark.parametrize("score", ["massbank", "entropy"])
def test_every_way_to_find_candidates_equals_brute_force(library, score, window):
    spectra, index = library
    settings = SearchSettings(score=score, mode="hybrid", precursor_tolerance=window, limit=5)
    for query, hits in zip(spectra[:3], hits_of(index, settings, spectra[:3]), strict=True):
        assert_same_hits(hits, oracle.top_hits(settings, query, spectra), settings)


def test_mapped_files_and_read_only_or_strided_queries_give_the_same_hits(library, tmp_path):
    spectra, index = library
    table, arrays = SpectrumTable.of(spectra), {}
    for name, array in build_index(table):
        np.save(tmp_path / name, array)
        arrays[name] = np.asarray(np.load(tmp_path / f"{name}.npy", mmap_mode="r"))
    plain = SpectrumTable.of(spectra[:5])
    odd = SpectrumTable(
        plain.offsets.astype(np.int32),
        np.frombuffer(plain.mz.tobytes()),
        np.repeat(plain.intensity, 2)[::2],
        plain.precursor_mz,
    )
    for settings in EVERY_KIND:
        found = SpectrumIndex(table, arrays).search(settings, odd, None)
        np.testing.assert_equal(found, index.search(settings, plain, None))


def test_columns_that_do_not_fit_are_refused_before_any_is_read(library):
    _, index = library
    one = np.ones(1)
    for offsets in ([0, 2], [-1, 1], [1, 0], [0]):
        with pytest.raises(ValueError, match="of the queries"):
            index.search(SearchSettings(), SpectrumTable(np.array(offsets), one, one, one), None)
    with pytest.raises(ValueError, match="mask"):
        hits_of(index, SearchSettings(), [CAFFEINE], np.ones(2, bool))


def test_threads_that_each_need_other_postings_do_not_disturb_each_other(library):
    spectra, index = library
    kinds = [SearchSettings(mode="hybrid", cutoff=cutoff) for cutoff in range(0, 600, 100)] * 4
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda settings: hits_of(index, settings, spectra[:20]), kinds))
    fresh = index_of(spectra)
    assert answers == [hits_of(fresh, settings, spectra[:20]) for settings in kinds]


def test_stop_ends_a_search_in_the_middle_of_one_huge_pairing():
    flat = Spectrum(np.linspace(100, 200, 50_000), np.ones(50_000), precursor_mz=300)
    index = index_of([Spectrum(flat.mz[::5], flat.intensity[::5], precursor_mz=310)])
    settings, stop = SearchSettings(score="cosine", mode="hybrid", tolerance=5), np.zeros(1, "u1")
    threading.Timer(0.2, stop.fill, [1]).start()
    assert index.search(settings, SpectrumTable.of([flat]), None, stop).matched_peaks.sum() < 10_000
