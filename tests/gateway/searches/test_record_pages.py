"""A node whose reply does not add up is reported, and spoils nothing else."""

import pytest

from massfed_protos.record_search import (
    FIND,
    STATISTICS_FACETS,
    STATISTICS_KEYS,
    TALLY_RECORDS,
    keys_of,
)
from massfed_protos.v1 import record_search_pb2 as wire
from tests.support.builders import record_text
from tests.support.network import fill_store, gateway, node
from tests.support.record_scan import SEARCH
from tests.support.scripted import scripted_node

A, B = "MSBNK-Ill-A", "MSBNK-Ill-B"


def page(accessions=(A, B), matches=(), **fields):
    sound = {"total": len(accessions), "keys": keys_of(accessions).tobytes()}
    return wire.FindRecordsReply(
        found=[{"matches": matches} for _ in accessions],
        summaries={"records": [{"accession": each, "library": "Ill"} for each in accessions]},
        **(sound | fields),
    )


def counts(column=(["Ill"], b"\0\0"), **fields):
    facets = dict.fromkeys(STATISTICS_FACETS, wire.FacetColumn(values=column[0], codes=column[1]))
    sound = dict.fromkeys(STATISTICS_KEYS, keys_of([A, B]).tobytes()) | {"total": 2, "state": "1"}
    return wire.TallyRecordsReply(facets=facets, **(sound | fields))


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ill")
    with (
        node(fill_store(folder / "well.db", [record_text()])) as well,
        scripted_node() as ill,
        gateway({"ill": ill.address, "well": well}, folder) as both,
    ):
        yield ill, both


@pytest.mark.parametrize(
    ("reply", "query"),
    [
        (page(), {"limit": 1}),
        (page(total=5), {}),
        (page(passed=3), {}),
        (page((B, A)), {}),
        (page((A, A)), {}),
        (page((A, "<b>")), {}),
        (page(keys=bytes(16)), {}),
        (page(keys=bytes(9)), {}),
        (page(matches=[{"value": 1, "mz": [5]}]), {"peaks": [138]}),
        (page(matches=[{"mz": [float("nan")]}]), {"peaks": [138]}),
        (page(sizes=bytes([255] * 8), members=bytes(16)), {"group_by": "compound"}),
    ],
)
def test_pages(network, reply, query):
    ill, both = network
    ill.script[FIND] = page()
    assert both.ok(SEARCH, {})["total"] == 3
    ill.script[FIND] = reply
    answer = both.ok(SEARCH, query)
    assert (answer["total"], len(answer["hits"]), answer["complete"]) == (1, 1, False)
    assert answer["nodes"][0]["reason"].startswith("bad reply") and "log" not in str(
        answer["nodes"]
    )


@pytest.mark.parametrize(
    "reply",
    [
        counts(total=3),
        counts(total=2**60),
        counts(state=""),
        counts(splashes=b""),
        counts((["Ill"], b"\0\1")),
        counts((["Ill"], b"\0")),
        counts((["../Ill"], b"\0\0")),
    ],
)
def test_statistics(network, reply):
    ill, both = network
    ill.script[TALLY_RECORDS] = counts(state="sound")
    assert both.ok("/api/v1/statistics")["spectra"] == 3
    ill.script[TALLY_RECORDS] = reply
    answer = both.ok("/api/v1/statistics")
    assert (answer["spectra"], answer["complete"]) == (1, False)
    assert answer["nodes"][0]["reason"].startswith("bad reply") and "log" not in str(
        answer["nodes"]
    )


def test_a_bad_query_reaches_no_node(network):
    ill, both = network
    ill.script |= {FIND: page(), TALLY_RECORDS: counts()}
    ill.asked.clear()
    for path in (SEARCH, "/api/v1/statistics"):
        for query in ({"substructure": "C1CC"}, {"formula": "Xx"}):
            assert both.request(path, query).status == 400
    assert not {FIND, TALLY_RECORDS} & set(ill.asked)
