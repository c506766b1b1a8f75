import csv
import gzip
from functools import cache

import numpy as np
import pytest

from massfed.formats.reading import read_spectra
from massfed.formats.selection import Selection
from tests.support.shared_data import shared


@cache
def spectra_of(name):
    return list(read_spectra(shared(name)))


def test_every_file_has_its_published_counts():
    with shared("SOURCES.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["spectra"]]
    assert len(rows) == len(list(shared("queries").iterdir()))
    for row in rows:
        spectra = spectra_of(row["file"])
        counts = len(spectra), sum(len(spectrum.mz) for spectrum in spectra)
        assert counts == (int(row["spectra"]), int(row["peaks"])), row["file"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pepmass_charge.mgf", {"precursor_mz": 352.19, "charge": 2}),
        ("decimal_comma.mgf", {"precursor_mz": 281.2013}),
        ("charge_minus_zero.mgf", {"ion_mode": "negative", "charge": None}),
        ("float_peak_charge.mgf", {"peaks": [(100.1, 10)]}),
        ("unsorted.mgf", {"peaks": [(100.1, 10), (150.2, 20)]}),
        ("semicolons.msp", {"peaks": [(40, 147), (41, 57)]}),
        ("no_num_peaks.msp", {"peaks": [(40, 147), (41, 57)]}),
        ("rt_minutes.mzML", {"retention_time": 30}),
        ("selected_vs_isolation.mzML", {"precursor_mz": 362.107}),
    ],
)
def test_quirks(name, expected):
    (spectrum,) = spectra_of(f"quirks/{name}")
    assert {field: getattr(spectrum, field) for field in expected} == expected


@pytest.mark.parametrize(
    ("one", "other", "intensity_error"),
    [
        ("rams_ms3.mzML.gz", "rams_ms3.mzXML.gz", 0),
        ("pestmix1_sciex_dda.mzML", "pestmix1_numpress_zlib.mzML", 0.5),
    ],
)
def test_one_run_in_two_forms(one, other, intensity_error):
    for a, b in zip(spectra_of(f"queries/{one}"), spectra_of(f"queries/{other}"), strict=True):
        assert (a.ms_level, a.ion_mode, a.charge) == (b.ms_level, b.ion_mode, b.charge)
        assert a.precursor_mz == pytest.approx(b.precursor_mz)
        assert a.retention_time == pytest.approx(b.retention_time)
        assert np.allclose(a.mz, b.mz, rtol=1e-8, atol=0)
        assert np.allclose(a.intensity, b.intensity, rtol=0, atol=intensity_error)


def test_mzxml_agrees_with_pyteomics():
    from pyteomics import mzxml

    name = "queries/rams_ms3.mzXML.gz"
    with gzip.open(shared(name)) as file:
        for ours, theirs in zip(spectra_of(name), mzxml.MzXML(file), strict=True):
            assert ours.id == f"scan={theirs['num']}"
            assert sorted(ours.peaks) == sorted(
                zip(theirs["m/z array"], theirs["intensity array"], strict=True)
            )
            assert ours.retention_time == pytest.approx(theirs["retentionTime"] * 60)


@pytest.mark.parametrize(
    ("name", "searched", "centroided"),
    [
        ("qc_thermo_dda_zlib.mzML", 381, 0),
        ("mzmine_sirius_export.mgf", 35, 0),
        ("mona_gcms.msp", 10, 0),
        ("mona_lcmsms.msp", 30, 1),
        ("msconvert_small.mgf", 34, 0),
    ],
)
def test_what_is_searched(name, searched, centroided):
    selection = Selection(needs_precursor=False)
    assert len(list(selection.queries(spectra_of(f"queries/{name}")))) == searched
    assert selection.centroided == centroided
