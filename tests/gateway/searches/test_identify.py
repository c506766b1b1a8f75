import dataclasses
import random
import re

import numpy as np
import pytest

from massfed.api.identify import IdentifySettings
from massfed.identification.references import MAX_REFERENCES
from massfed.spectrum import Spectrum
from massfed_node.dispatch import HANDLERS
from massfed_protos.identify import FIND_REFERENCES
from tests.support.compounds import (
    compound_library,
    compound_record,
    fragments,
    inchikey,
    precursor,
)
from tests.support.network import network

TWIN, CROWD, NOMINAL, DENSE, UNBROKEN, CROWDED = 30, 33, 36, 39, 42, 45
ROUNDED = [(round(mz), height) for mz, height in fragments(NOMINAL)]
DENSE_PEAKS = [(50.0123 + n, 100.0 + n * 37 % 800) for n in range(300)]
SCATTERED = [(mz + 0.1234 * (-1) ** n, h) for n, (mz, h) in enumerate(fragments(4))]
RECORDS = [
    *compound_library(9),
    *(compound_record(TWIN + n, "Alpha", peaks=fragments(TWIN, n)) for n in range(2)),
    *(compound_record(CROWD + n % 3, "Beta", n) for n in range(MAX_REFERENCES + 30)),
    compound_record(NOMINAL, "Beta", instrument_type="LC-ESI-QQ", peaks=ROUNDED),
    compound_record(NOMINAL + 1, "Beta"),
    compound_record(DENSE, "Beta", peaks=DENSE_PEAKS),
    compound_record(UNBROKEN, "Beta", peaks=[(precursor(UNBROKEN), 10.0)]),
    compound_record(1, "Eawag"),
    compound_record(1, "CASMI_2016"),
    compound_record(2, "Delta", peaks=[(precursor(2), 10.0)], inchikey=None, name="Unbroken"),
]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with network(tmp_path_factory.mktemp("whole"), RECORDS) as gateway:
        yield gateway


def query(number, **fields):
    return {"peaks": fragments(number), "precursor_mz": precursor(number)} | fields


def identify(gateway, body):
    return gateway.ok("/api/v1/identify", body)


def test_the_right_isomer_comes_first_with_its_evidence(whole):
    peaks = [*fragments(1), (295.5555, 300)]
    answer = identify(whole, query(1, peaks=peaks))
    best, *others = answer["candidates"]
    assert best["inchikey"] == inchikey(1) and best["probability"] > 0.9
    assert len(others) + len(answer["precursor_matches"]) == 3
    assert all(each["probability"] < 0.05 for each in others)
    assert sum(each["probability"] for each in answer["candidates"]) <= 1
    evidence = best["evidence"]
    assert evidence["labs"] == ["Alpha", "Beta", "Eawag", "Gamma"] and evidence["spectra"] == 8
    assert evidence["matched_mz"] == [mz for mz, _ in fragments(1)]
    assert evidence["unexplained_mz"] == [295.5555]
    total = sum(height for _, height in peaks)
    assert evidence["explained_intensity"] == pytest.approx(1 - 300 / total, abs=1e-6)
    assert answer["summary"].startswith("Probably Compound 1 (") and "4 labs" in answer["summary"]
    assert answer["uncalibrated_reason"] is None and not best["indistinguishable_from"]

    search = query(1, peaks=peaks, score="entropy", limit=3)
    assert evidence["best_spectra"] == whole.ok("/api/v1/search/spectrum", search)["hits"]


def test_a_limit_changes_no_probability(whole):
    full, cut = (identify(whole, query(TWIN, limit=limit)) for limit in (20, 1))
    assert cut["candidates"] == full["candidates"][:1] and cut["summary"] == full["summary"]
    assert cut["level"] == full["level"] == 3 and cut["leading"] == full["leading"]


@pytest.mark.parametrize("precursor_mz", [precursor(CROWDED), None])
def test_a_limit_changes_no_level_of_a_search(tmp_path, precursor_mz):
    """One compound fills the first thirty places, and its rival comes next."""
    records = [compound_record(CROWDED, "Beta", n, peaks=fragments(CROWDED)) for n in range(30)]
    records += [compound_record(CROWDED + 1, "Gamma", peaks=fragments(CROWDED))]
    if precursor_mz is None:
        records = [re.sub(r".*PRECURSOR.*\n", "", each) for each in records]
    body = query(CROWDED, precursor_mz=precursor_mz)
    for number, (held, level) in enumerate([(records, 3), (records[:-1], 2)]):
        (folder := tmp_path / str(number)).mkdir()
        with network(folder, held) as gateway:
            for limit in (1, 20, 100):
                answer = gateway.ok("/api/v1/search/spectrum", body | {"limit": limit})
                assert answer["level"] == level and len(answer["leading"]) == level - 1
                assert len(answer["hits"]) == min(limit, len(held))


def test_isomers_with_one_spectrum_share_the_probability(whole):
    answer = identify(whole, query(TWIN))
    first, second = answer["candidates"]
    assert first["indistinguishable_from"] == [second["inchikey"]]
    assert 0.25 < second["probability"] <= first["probability"] < 0.7
    assert answer["summary"].startswith("Isomers cannot be told apart")
    assert " or an isomer (" in answer["summary"] and first["or_isomer"]
    assert first["formula_probability"] >= first["probability"] + second["probability"] > 0.8


def test_nothing_fits(whole):
    foreign = identify(whole, query(4, peaks=[(mz + 0.4, h) for mz, h in fragments(4)]))
    assert foreign["summary"].startswith("Nothing fits: 3 compounds have a precursor")
    assert (foreign["candidates"], foreign["level"]) == ([], 4)
    assert foreign["advice"] == ["low_resolution", "analogues"]
    absent = identify(whole, query(4, precursor_mz=999.1234))
    assert absent["candidates"] == [] and absent["summary"].startswith("Nothing fits: ")


def test_the_right_mz_with_reversed_intensities_is_less_likely_than_not(whole):
    mz, heights = zip(*sorted(fragments(4), key=lambda peak: peak[1]), strict=True)
    answer = identify(whole, query(4, peaks=list(zip(mz, heights[::-1], strict=True))))
    assert answer["candidates"][0]["probability"] < 0.5


def test_a_compound_that_matches_no_fragment_is_no_candidate(whole):
    answer = identify(whole, query(UNBROKEN, peaks=[(51.5151, 1)]))
    assert answer["candidates"] == [] and answer["level"] == 4
    assert [each["inchikey"] for each in answer["precursor_matches"]] == [inchikey(UNBROKEN)]


def test_a_lone_precursor_is_called_what_it_is(whole):
    answer = identify(whole, query(1, peaks=[(precursor(1), 5)]))
    assert "only the precursor" in answer["summary"] and answer["candidates"] == []


def test_the_precursor_error_is_shown_and_counts(whole):
    few = fragments(4)[:2]
    exact, off = (
        identify(whole, query(4, peaks=few, precursor_mz=precursor(4) + d))["candidates"][0]
        for d in (0, 0.015)
    )
    assert off["precursor_error_ppm"] == round(0.015 / precursor(4) * 1e6, 1)
    assert off["probability"] < 0.8 * exact["probability"] and exact["precursor_error_ppm"] == 0
    narrow = query(4, precursor_mz=precursor(4) + 0.015, precursor_tolerance=0.01)
    assert identify(whole, narrow)["candidates"] == []


@pytest.mark.parametrize(
    ("number", "change", "reason"),
    [
        (4, {"precursor_mz": None}, "no precursor"),
        (4, {"precursor_mz": 307.1}, "under two decimals"),
        (4, {"peaks": [(round(mz), h) for mz, h in fragments(4)]}, "nominal masses"),
        (4, {"resolution": "low"}, "of low resolution"),
        (4, {"peaks": SCATTERED}, "only at nominal mass"),
    ],
)
def test_outside_its_domain_it_ranks_without_probabilities(whole, number, change, reason):
    answer = identify(whole, query(number, **change))
    assert reason in answer["uncalibrated_reason"]
    assert answer["candidates"][0]["inchikey"] == inchikey(number)
    assert {each["probability"] for each in answer["candidates"]} == {None}


def test_a_compound_that_only_nominal_records_hold_competes(whole):
    best = identify(whole, query(NOMINAL))["candidates"][0]
    assert best["inchikey"] == inchikey(NOMINAL) and best["probability"] > 0.5
    assert best["evidence"]["explained_intensity"] == 1


def test_high_resolution_can_be_insisted_on(whole):
    answer = identify(whole, query(4, peaks=SCATTERED, resolution="high"))
    assert (answer["treated_as"], answer["candidates"]) == ("high resolution", [])


def test_filters_and_polarity_also_hold_for_records_that_match_nothing(whole):
    candidates = identify(whole, query(1, filters={"libraries": ["gamma"]}))["candidates"]
    assert {hit["library"] for c in candidates for hit in c["evidence"]["best_spectra"]} == {
        "Gamma"
    }
    spectra = [
        Spectrum.from_peaks(fragments(1), precursor_mz=precursor(1), ion_mode=mode, id=mode)
        for mode in ["positive", "negative"] * 10
    ]
    answers = [answer for _, answer in whole.searcher.identify_batch(spectra, IdentifySettings())]
    found = [(a.id, len(a.candidates) + len(a.precursor_matches)) for a in answers]
    assert found == [("positive", 4), ("negative", 0)] * 10


@pytest.mark.parametrize("height", [1e-320, 1e30])
def test_the_scale_of_intensities_does_not_matter(whole, height):
    flat, scaled = (
        identify(whole, query(4, peaks=[(mz, h) for mz, _ in fragments(4)])) for h in (1, height)
    )
    assert scaled["candidates"][0]["probability"] == pytest.approx(
        flat["candidates"][0]["probability"], abs=1e-3
    )


@pytest.mark.parametrize(
    ("change", "field"),
    [({"peaks": []}, "peaks"), ({"precursor_tolerance": 20}, "precursor_tolerance")],
)
def test_a_bad_query_names_its_field(whole, change, field):
    response = whole.request("/api/v1/identify", query(1, **change))
    assert response.status == 400 and field in response.body.decode()


def without_nodes(answer):
    for candidate in answer["candidates"]:
        for hit in candidate["evidence"]["best_spectra"]:
            del hit["node"]
    for match in answer["leading"]:
        del match["hit"]["node"]
    return answer | {"nodes": None}


@pytest.mark.parametrize("seed", range(2))
def test_any_split_gives_the_answer_of_one_store(whole, tmp_path, seed):
    rng, shares = random.Random(seed), [[], [], []]
    for record in RECORDS:
        for share in rng.sample(shares, rng.choice([1, 1, 2])):
            share.append(record)
    queries = [query(number) for number in (*range(10), TWIN, CROWD, NOMINAL)]
    queries += [
        query(DENSE, peaks=DENSE_PEAKS),
        query(CROWD, precursor_mz=None),
        query(4, peaks=SCATTERED),
        query(CROWD, peaks=[(77.7777, 1)]),
    ]
    with network(tmp_path, *shares) as split:
        for body in queries:
            assert without_nodes(identify(split, body)) == without_nodes(identify(whole, body))
    crowded = identify(whole, query(CROWD))
    assert (
        100 < sum(each["evidence"]["spectra"] for each in crowded["candidates"]) <= MAX_REFERENCES
    )


def packed(value, count):
    return np.full(count, value, dtype="<f8").tobytes()


def set_peaks(mz, intensity):
    def spoil(result):
        result.spectra[0].mz, result.spectra[0].intensity = mz, intensity

    return spoil


@pytest.mark.parametrize(
    "spoil",
    [
        set_peaks(packed(np.nan, 1), packed(1, 1)),
        set_peaks(packed(60, 1), packed(np.inf, 1)),
        set_peaks(packed(60, 2), packed(1, 1)),
        set_peaks(packed(60, 129), packed(1, 129)),
        lambda result: result.spectra.pop(),
        lambda result: setattr(result.hits, "scores", packed(np.nan, len(result.spectra))),
        lambda result: setattr(result.hits.summaries.records[0], "precursor_mz", np.nan),
    ],
)
def test_unsound_evidence_is_refused(whole, monkeypatch, spoil):
    honest = HANDLERS[FIND_REFERENCES]

    def spoilt(call, request):
        reply = honest(dataclasses.replace(call, known_holdings=None), request)
        spoil(reply.results[0])
        return reply

    monkeypatch.setitem(HANDLERS, FIND_REFERENCES, spoilt)
    answer = identify(whole, query(1))
    assert answer["candidates"] == [] and not answer["complete"]
    assert answer["nodes"][0]["reason"].startswith("bad reply")
    assert "did not answer" in answer["summary"]
