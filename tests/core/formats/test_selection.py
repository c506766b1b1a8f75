import numpy as np
import pytest

from massfed.api.spectrum_search import MAX_QUERY_PEAKS
from massfed.formats.reading import parse_spectra
from massfed.formats.selection import Selection, as_centroids
from massfed.spectrum import Spectrum

CENTRES, HEIGHTS = [100.0013, 100.0521, 101.0047], [1000, 300, 50]


def scan(peaks=((50, 1),), format="mzml", **fields):
    return Spectrum.from_peaks(peaks, metadata={"format": format}, **fields)


def profile(step=0.002):
    mz = np.arange(99.9, 101.1, step)
    hills = np.exp(-(((mz[:, None] - CENTRES) / 0.006) ** 2) / 2) * HEIGHTS
    return np.c_[mz, hills.sum(axis=1).round()]


def test_every_spectrum_is_searched_or_counted():
    wanted = scan(ms_level=3, precursor_mz=90)
    crowded = [(mz, 1) for mz in range(1, MAX_QUERY_PEAKS + 2)]
    spectra = [
        *(scan(ms_level=1), scan(format="mzxml"), wanted, scan(ms_level=2)),
        *(scan([(50, 0)], ms_level=2), scan(crowded, ms_level=2)),
    ]
    selection = Selection(needs_precursor=True)
    assert list(selection.queries(spectra)) == [wanted]
    assert selection.notes() == [
        "Passed over 5 of 6 spectra: MS1 scan (2), no precursor m/z (1), no peaks (1), "
        "more than 50,000 peaks (1)."
    ]


@pytest.mark.parametrize(
    ("headers", "searched"),
    [
        (["MSLEVEL=1", "MSLEVEL=2", "MSLEVEL=1"], [1]),
        (["MSLEVEL=1\nSPECTYPE=CORRELATED MS"], []),
        (["MSLEVEL=1\nSPECTRUMID=scan=1", "MSLEVEL=2\nSPECTRUMID=scan=2"], [1]),
        (["MSLEVEL=1"] * 250, list(range(250))),
        (
            ["MSLEVEL=2", "MSLEVEL=1\nINSTRUMENT_TYPE=GC-EI-TOF", "MSLEVEL=1\nSPECTRUMID=a"],
            [0, 1, 2],
        ),
    ],
)
def test_level_1_in_mgf_is_searched_unless_it_is_an_isotope_pattern(headers, searched):
    text = "".join(f"BEGIN IONS\nPEPMASS=90\n{lines}\n50 1\nEND IONS\n" for lines in headers)
    assert [query.index for query in Selection(False).queries(parse_spectra(text))] == searched


@pytest.mark.parametrize("declared", [False, None])
@pytest.mark.parametrize("zeros", ["kept", "dropped"])
def test_profiles_are_centroided_and_reported(declared, zeros):
    points = profile()
    points = points if zeros == "kept" else points[points[:, 1] > 0]
    selection = Selection(False)
    (query,) = selection.queries([scan(points, ms_level=2, centroided=declared, id="a")])
    assert query.mz == pytest.approx(CENTRES, abs=2e-4)
    assert query.intensity == pytest.approx(HEIGHTS, rel=0.03)
    assert query.id == "a" and "Centroided 1 profile spectrum" in selection.notes()[0]


def test_centroids_are_left_alone():
    hill_at_unit_mass = scan([(mz, 100 - abs(mz - 60) * 9) for mz in range(50, 70)])
    for spectrum in (hill_at_unit_mass, scan(profile(), centroided=True), scan([])):
        assert as_centroids(spectrum) is spectrum


def test_centroids_wrongly_declared_as_profile_survive():
    peaks = [(50.0, 5.0), (51.0, 9.0), (52.0, 3.0), (80.0, 1.0)]
    assert as_centroids(scan(peaks, centroided=False)).peaks == peaks
