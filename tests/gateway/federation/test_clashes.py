from hypothesis import given
from hypothesis import strategies as st

from massfed_gateway.federation.clashes import _accept, find_clashes
from massfed_node.handlers import replication
from massfed_protos.replication import page_to_wire
from tests.support.builders import record_text
from tests.support.network import fill_store, network
from tests.support.waiting import wait_until


def test_different_texts_clash_and_copies_do_not(tmp_path, monkeypatch):
    monkeypatch.setattr(replication, "PAGE_RECORDS", 2)
    copies = [record_text(f"MSBNK-Lab-A{n}") for n in range(5)]
    mine, yours = (record_text("MSBNK-Lab-B1", name=name) for name in ("Mine", "Yours"))
    with network(tmp_path, [*copies, mine], copies, [yours]) as front:
        wait_until(lambda: front.ok("/api/v1/nodes")["clash_count"])
        answer = front.ok("/api/v1/nodes")
        assert answer["clash_count"] == 1
        assert answer["clashes"] == [{"accession": "MSBNK-Lab-B1", "nodes": ["node1", "node3"]}]
        assert [node["calls"] for node in answer["nodes"]] == [0, 0, 0]
        fill_store(tmp_path / "node3.db", [mine])
        wait_until(lambda: front.ok("/api/v1/nodes")["clash_count"] == 0)


holdings = st.dictionaries(st.integers(0, 30).map("A{}".format), st.sampled_from([b"a", b"b"]))


@given(st.lists(holdings, max_size=4))
def test_clashes_equal_those_of_a_plain_comparison(nodes):
    pages = [
        (
            str(n),
            _accept(
                "", None, page_to_wire("", sorted((a, t * 32) for a, t in held.items()), False)
            ),
        )
        for n, held in enumerate(nodes)
    ]
    expected = {
        accession: [str(n) for n, held in enumerate(nodes) if accession in held]
        for accession in set().union(*nodes)
        if len({held[accession] for held in nodes if accession in held}) > 1
    }
    count, shown = find_clashes(pages)
    assert count == len(expected) and {each.accession: each.nodes for each in shown} == expected
