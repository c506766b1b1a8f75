"""However records are spread, repeated, hidden or changed, the answer is that of one store."""

import random
from contextlib import ExitStack

import pytest

from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.searches import statistics as gateway_statistics
from massfed_node.handlers import record_search as node_search
from massfed_node.record_index import structures
from tests.support.builders import random_records, record_text
from tests.support.network import fill_store, gateway, network, node
from tests.support.record_scan import SEARCH, all_hits

STATISTICS = "/api/v1/statistics"
RECORDS = random_records(7, 150)
QUERIES = [
    {},
    {"name": "compound 1"},
    {"peaks": [55, 60, 65], "match": "any", "tolerance": 0.6},
    {"peak_differences": [5], "filters": {"ion_mode": "negative", "libraries": ["alpha", "Beta"]}},
]


def without(name, value):
    return {key: item for key, item in value.items() if key != name}


def answers(gateway, query, limit=1000):
    pages = [all_hits(gateway, query | {"group_by": by}, limit) for by in (None, "compound")]
    counts = without("nodes", gateway.ok(STATISTICS, query))
    return [[without("node", hit) for hit in hits] for hits in pages], counts


@pytest.fixture(scope="module")
def one_store(tmp_path_factory):
    with network(tmp_path_factory.mktemp("one"), RECORDS) as gateway:
        yield gateway


@pytest.mark.parametrize("seed", range(2))
def test_any_split_with_duplicates(one_store, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(gateway_statistics, "MAX_CHUNK_RECORDS", 37)
    rng, shares = random.Random(seed), [[] for _ in range(2 + 2 * seed)]
    for record in RECORDS:
        for share in rng.sample(shares, rng.choice([1, 1, 2])):
            share.append(record)
    with network(tmp_path, *shares, []) as spread:
        for query in QUERIES:
            assert answers(spread, query, rng.randint(4, 12)) == answers(one_store, query)


def test_a_mirror_adds_no_merged_spectra(one_store, tmp_path):
    query = {"spectra": "merged", "peaks": [60], "tolerance": 2}
    with network(tmp_path, RECORDS, [r for r in RECORDS if "MSBNK-Beta" in r]) as mirrored:
        (hits, _), _ = expected = answers(one_store, query)
        assert hits and all("MERGED" in hit["accession"] for hit in hits)
        assert answers(mirrored, query, 9) == expected


def test_two_versions_of_a_record_appear_once_though_they_rank_apart(tmp_path):
    names = ["Theine", "Theine oxide", "Isotheine"]
    first = [record_text(f"MSBNK-Lab-A{n}", name=name) for n, name in enumerate(names)]
    with network(tmp_path, first, [record_text("MSBNK-Lab-A0", name="Neotheine")]) as gateway:
        assert [hit["name"] for hit in all_hits(gateway, {"name": "theine"}, 1)] == names


def test_past_the_bound_on_keys_hits_stay_right_and_the_answer_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(node_search, "MAX_KEY_BYTES", 400)
    with network(tmp_path, RECORDS[:100], RECORDS[90:]) as gateway:
        answer = gateway.ok(SEARCH, {"limit": 1000})
        assert (len(answer["hits"]), answer["total"], answer["exact_counts"]) == (150, 160, False)
        answer = gateway.ok(SEARCH, {"group_by": "compound", "limit": 1000})
        assert sum(hit["records"] for hit in answer["hits"]) == 160 and not answer["exact_counts"]
        assert gateway.ok(SEARCH, {"name": "compound 7"})["exact_counts"]


def test_a_private_library_leaves_no_trace(one_store, tmp_path):
    secret = record_text(
        "MSBNK-Secret-S1", [(60, 9)], name="Compound 1 secret", compound_class="Secret class"
    )
    store = fill_store(tmp_path / "lab.db", RECORDS)
    fill_store(store, [secret], private=True)
    token = "a reader's long token"
    with node(store, reader_token=token) as address:
        with gateway({"lab": address}, tmp_path / "public") as public:
            for query in [*QUERIES, {"substructure": "c1cncn1"}, {"spectra": "merged"}]:
                assert answers(public, query) == answers(one_store, query)
            assert public.ok(SEARCH, {"accession": "S1"})["total"] == 0
        entry = NodeEntry(name="lab", address=address, reader_token=token)
        with gateway([entry], tmp_path / "own") as own:
            assert own.ok(SEARCH, {"compound_class": "secret"})["total"] == 1
            assert own.ok(STATISTICS)["spectra"] == len(RECORDS) + 1


def test_statistics_follow_imports_and_outages_at_once(tmp_path):
    first, second = fill_store(tmp_path / "a.db", RECORDS[:9]), tmp_path / "b.db"
    with node(first) as a, ExitStack() as stoppable:
        b = stoppable.enter_context(node(fill_store(second, RECORDS[9:14])))
        with gateway({"a": a, "b": b}, tmp_path / "gateway") as both:

            def state():
                answer = both.ok(STATISTICS)
                return answer["spectra"], answer["complete"]

            assert state() == state() == (14, True)
            fill_store(second, RECORDS[14:20])
            assert state() == (20, True)
            stoppable.close()
            assert state() == state() == (9, False)
            assert not both.ok(SEARCH, {})["complete"]
            for path in (STATISTICS, SEARCH):
                assert both.request(path, {"strict": True}).status == 503


def test_an_edit_reads_only_the_new_structure(tmp_path, monkeypatch):
    read, real = [], structures.read_target
    monkeypatch.setattr(structures, "read_target", lambda text: read.append(text) or real(text))
    phenol = {"smiles": "Oc1ccccc1", "formula": "C6H6O", "inchikey": None, "precursor_mz": 95.05}
    with network(tmp_path, [record_text(), record_text("MSBNK-Lab-B2")]) as gateway:
        assert len(read) == 1
        fill_store(tmp_path / "node1.db", [record_text("MSBNK-Lab-B2", [(77.0386, 9)], **phenol)])
        assert read[1:] == ["Oc1ccccc1"]
        for query, accession in [
            ({"substructure": "c1cncn1", "ion_formulas": ["C6H8N3O"]}, "MSBNK-TestLab-TL000001"),
            ({"substructure": "c1ccccc1", "loss_formulas": ["H2O"]}, "MSBNK-Lab-B2"),
        ]:
            assert [hit["accession"] for hit in all_hits(gateway, query)] == [accession]
