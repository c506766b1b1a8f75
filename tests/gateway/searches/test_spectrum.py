import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from massfed.api.parsing import parse_fields
from massfed.api.spectrum_search import SpectrumQuery
from massfed.records.reader import parse_record
from tests.support.builders import CAFFEINE_PEAKS, random_peaks, random_records, record_text
from tests.support.network import network
from tests.support.oracle import top_hits

SEARCH = "/api/v1/search/spectrum"
RECORDS = random_records(seed=1, count=120)


@pytest.fixture(scope="module")
def one_store(tmp_path_factory):
    extras = [record_text(), record_text("MSBNK-TestLab-GONE", deprecated="2026-01-01 noisy")]
    with network(tmp_path_factory.mktemp("one"), RECORDS + extras) as served:
        yield served


def random_query(rng):
    query = {
        "peaks": random_peaks(rng),
        "score": rng.choice(["massbank", "nist", "cosine", "entropy"]),
        "mode": rng.choice(["fragment", "fragment", "neutral_loss", "hybrid"]),
        "tolerance": rng.choice([0.01, 0.1, 0.3]),
        "precursor_mz": rng.choice([72.0, 80.0]),
        "precursor_tolerance": rng.choice([None, None, 0.5]),
        "limit": rng.choice([1, 5, 20, 200]),
    }
    filters = {"libraries": ["alpha", "Beta"], "ion_mode": "NEGATIVE", "licenses": ["CC0"]}
    filters |= {"instrument_types": ["LC-ESI-QQ"], "ms_types": ["ms2"]}
    return query | {"filters": dict(rng.sample(sorted(filters.items()), rng.randint(0, 2)))}


def without_nodes(answer):
    return [hit | {"node": None} for hit in answer["hits"]]


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), nodes=st.integers(1, 5), copied=st.sampled_from([0, 0.3]))
def test_any_split_over_nodes_gives_the_one_store_answer(
    one_store, tmp_path_factory, seed, nodes, copied
):
    rng = random.Random(seed)
    shares = [[] for _ in range(nodes)]
    for record in RECORDS:
        for share in rng.sample(shares, min(nodes, 2 if rng.random() < copied else 1)):
            share.append(record)
    with network(tmp_path_factory.mktemp("split"), *shares) as split:
        for query in (random_query(rng) for _ in range(15)):
            answer = split.ok(SEARCH, query)
            assert answer["complete"] and len(answer["nodes"]) == nodes
            assert without_nodes(answer) == without_nodes(one_store.ok(SEARCH, query))


def passes(record, filters):
    values = {
        "libraries": record.accession.split("-")[1],
        "licenses": record.license,
        "instrument_types": record.instrument_type,
        "ms_types": record.ms_type,
        "ion_mode": record.ion_mode,
    }
    return all(
        values[name].lower() in map(str.lower, [wanted] if name == "ion_mode" else wanted)
        for name, wanted in filters.items()
    )


def test_filters_apply_before_the_top_k(one_store):
    rng, hits = random.Random(2), 0
    records = sorted(map(parse_record, RECORDS), key=lambda record: record.accession)
    for query in (random_query(rng) for _ in range(60)):
        allowed = [record for record in records if passes(record, query["filters"])]
        parsed = parse_fields(SpectrumQuery, query)
        expected = top_hits(parsed, parsed.spectrum(), [record.spectrum() for record in allowed])
        found = one_store.ok(SEARCH, query)["hits"]
        assert [hit["score"] for hit in found] == pytest.approx([e[1] for e in expected], abs=1e-6)
        assert {hit["accession"] for hit in found} <= {record.accession for record in allowed}
        hits += len(found)
    assert hits > 200


def test_the_answer_has_the_hit_its_credit_and_the_applied_parameters(one_store):
    answer = one_store.ok(SEARCH, {"peaks": CAFFEINE_PEAKS})
    (hit,) = answer["hits"]
    expected = {"accession": "MSBNK-TestLab-TL000001", "name": "Caffeine", "formula": "C8H10N4O2"}
    expected |= {"library": "TestLab", "node": "node1", "license": "CC BY", "matched_peaks": 3}
    assert (expected | {"authors": "Test Laboratory"}).items() <= hit.items()
    assert hit["score"] == pytest.approx(1)
    applied = {"score": "massbank", "tolerance": 0.3, "unit": "da", "cutoff": 5, "limit": 20}
    assert (applied | {"intensity_power": 0.5, "mz_power": 2}).items() <= answer[
        "parameters"
    ].items()


def test_a_node_with_nothing_to_match_is_skipped_with_the_reason(one_store):
    answer = one_store.ok(SEARCH, {"peaks": CAFFEINE_PEAKS, "filters": {"libraries": ["Nobody"]}})
    assert (answer["hits"], answer["complete"]) == ([], True)
    assert [(n["status"], n["reason"]) for n in answer["nodes"]] == [
        ("skipped", "no record passes the filters")
    ]


@pytest.mark.parametrize(
    ("body", "field", "cause"),
    [
        ('{"peaks": []}', "peaks", "empty"),
        ("{}", "peaks", "required"),
        ('{"peaks": [[100, 0]]}', "peaks", "every intensity is zero"),
        ('{"peaks": [[100, 1], [NaN, 1]]}', "peaks[1]", "NaN"),
        ('{"peaks": [[100, Infinity]]}', "peaks[0]", "above the limit"),
        ('{"peaks": [[-100, 1]]}', "peaks[0]", "m/z -100 is negative"),
        ('{"peaks": [[100]]}', "peaks[0]", "length 2"),
        ('{"peaks": [[100, 1]], "tolerance": 500}', "tolerance", "between 0 and 5 Da"),
        ('{"peaks": [[100, 1]], "tolerance": NaN}', "tolerance", "between 0 and 5 Da"),
        ('{"peaks": [[100, 1]], "tolerence": 1}', "tolerence", "unknown field"),
        ('{"peaks": [[100, 1]], "filters": {"library": []}}', "filters.library", "unknown field"),
        ('{"peaks": [[100, 1]], "score": "dot"}', "score", "cosine, entropy, massbank, nist"),
        ('{"peaks": [[100, 1]], "limit": 1001}', "limit", "<= 1000"),
        ('{"peaks": [[100, 1]], "mode": "hybrid"}', "precursor_mz", "hybrid"),
        ('{"peaks": [[100, 1]], "score": "entropy", "mz_power": 1}', "mz_power", "cosine"),
        ('{"peaks": [[100, 1]], "filters": {"libraries": ["\\ud800"]}}', None, "Unicode"),
        ("peaks", None, "not JSON"),
        pytest.param("[" * 100_000, None, "not JSON", id="deep"),
    ],
)
def test_bad_input_is_a_problem_that_names_field_and_cause(one_store, body, field, cause):
    response = one_store.request(SEARCH, body.encode())
    assert (response.status, response.headers["Content-Type"]) == (400, "application/problem+json")
    assert response.json().get("field") == field
    assert cause in response.json()["detail"]


def test_a_batch_gives_each_spectrum_its_single_answer_in_order(one_store):
    rng = random.Random(3)
    modes = [None, "positive", "negative"]
    queries = [
        {"peaks": random_peaks(rng), "ion_mode": rng.choice(modes), "id": str(n)} for n in range(70)
    ]
    lines = one_store.request("/api/v1/search/batch", {"queries": queries}).body.splitlines()
    for query, answer in zip(queries, map(json.loads, lines), strict=True):
        single = {"peaks": query["peaks"], "filters": {"ion_mode": query["ion_mode"]}}
        assert (answer["id"], answer["hits"]) == (query["id"], one_store.ok(SEARCH, single)["hits"])


def test_a_bad_spectrum_in_a_batch_is_named_before_any_answer(one_store):
    queries = [{"peaks": CAFFEINE_PEAKS}] * 100 + [{"peaks": []}]
    response = one_store.request("/api/v1/search/batch", {"queries": queries})
    assert (response.status, response.json()["field"]) == (400, "queries[100].peaks")


def test_a_merged_hit_can_be_fetched(one_store):
    (hit,) = one_store.ok(SEARCH, {"peaks": CAFFEINE_PEAKS, "spectra": "merged"})["hits"]
    text = one_store.request(f"/api/v1/records/{hit['accession']}.txt").body.decode()
    assert "COMMENT: [Merging] MSBNK-TestLab-TL000001" in text and "GONE" not in text
