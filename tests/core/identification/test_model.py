import random
from importlib.resources import files

import numpy as np
import pytest

from massfed.api.spectrum_search import SearchSettings
from massfed.identification.candidates import Pairs, candidates_of
from massfed.identification.domain import uncalibrated_reason
from massfed.identification.features import FEATURES
from massfed.identification.model import COEFFICIENTS, fitted_model, format_model
from massfed.identification.record_facts import facts_of
from massfed.records.summary import RecordSummary
from massfed.scoring.comparison import compare
from massfed.spectrum import Spectrum, SpectrumTable


def spectrum(peaks, **fields):
    return Spectrum.from_peaks(peaks, **{"precursor_mz": 200.0123} | fields)


def features(query, *references):
    table, rows = SpectrumTable.of(references), np.arange(len(references))
    records = [RecordSummary(accession=f"A{n}", library="lab", instrument_type="TOF") for n in rows]
    pairs = Pairs(0 * rows, rows, facts_of(records, table), rows, rows >= 0)
    found = candidates_of(queries := SpectrumTable.of([query]), queries.precursor_mz, table, pairs)
    return dict(zip(FEATURES, found.features.T, strict=True))


def test_the_coefficients_are_those_of_these_features():
    text = files("massfed.identification").joinpath(COEFFICIENTS).read_text(encoding="utf-8")
    assert text == format_model(fitted_model())


def test_features_are_finite_and_entropy_is_that_of_the_search():
    rng = random.Random(1)

    def crowded():
        peaks = [(rng.uniform(100, 101), rng.choice([0, 1, 300])) for _ in range(rng.randrange(20))]
        return spectrum(peaks + [(200.0123, 50)] * rng.randrange(2))

    for _ in range(150):
        query, *references = (crowded() for _ in range(4))
        found = features(query, *references)
        assert np.isfinite(list(found.values())).all()
        scores = [compare(query, r, SearchSettings(score="entropy")).score for r in references]
        assert found["entropy"] == pytest.approx(scores, abs=1e-9)
        assert found["rival"][0] == pytest.approx(max(scores[1:]), abs=1e-9)


def test_a_tilt_over_mz_is_no_scatter():
    mz = np.arange(50.0123, 190, 20)
    flat, tilted = np.ones(len(mz)), np.exp(-mz / 60)
    query, *references = (spectrum(np.c_[mz, i]) for i in (flat, tilted, np.roll(tilted, 3)))
    tilt, shuffle = features(query, *references)["ratio_scatter"]
    assert tilt < 0.05 and shuffle > 0.3


def test_depth_is_the_mass_that_the_average_ion_lost():
    query = spectrum([(100, 3), (200, 1), (250, 9)], precursor_mz=200)
    found = features(query, spectrum([(200, 1)], precursor_mz=200))
    assert (found["with_precursor"], found["query_depth"]) == (0.25, 0.375)


def test_the_domain():
    assert uncalibrated_reason(spectrum([(91.05, 1)])) is None
    assert "MS3" in uncalibrated_reason(spectrum([(91.0542, 1)], ms_level=3))
    assert "nominal" in uncalibrated_reason(spectrum([(float(np.float32(191.1)), 1)]))


@pytest.mark.parametrize(
    ("metadata", "reason"),
    [
        ({"ionization": "EI"}, "EI"),
        ({"instrument_type": "GC-EI-TOF"}, "EI"),
        ({"analyzer": "radial ejection linear ion trap"}, "low resolution"),
        ({"filter_string": "ITMS + c ESI Full ms2", "analyzer": "orbitrap"}, "low resolution"),
        ({"analyzer": "orbitrap", "instrument": "LTQ"}, None),
        ({"instrument_type": "LC-ESI-QTOF", "ionization": "ESI"}, None),
    ],
)
def test_what_a_file_says_of_its_instrument_counts(metadata, reason):
    found = uncalibrated_reason(spectrum([(91.0542, 1)], metadata=metadata))
    assert reason in found if reason else found is None
