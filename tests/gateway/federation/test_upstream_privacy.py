"""Private records stay with their gateway, whether it stands below another or above."""

import html
import re
import struct
from contextlib import ExitStack, contextmanager

import pytest

from massfed.records.reader import parse_record
from massfed_gateway.federation import relay
from massfed_gateway.federation.registry import NodeEntry, UpstreamEntry
from massfed_node.store.store import Store
from massfed_protos.record_search import keys_of
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.network import downstream, fill_store, gateway, network, node, running
from tests.support.slow_link import slow_link
from tests.support.statuses import QUERY, accessions, by_name, search

READER = "reader-0123456789"
SECRET_KEY, SHARED_KEY = "QQQQQQQQQQQQQQ", "RYYVLZVUVIJVGH"
SECRET_MZ = 77.123456
PUBLIC = [record_text(f"MSBNK-Far-F{n}") for n in range(3)] + [
    record_text(f"MSBNK-Zoo-Z{n}", name=f"Zoo {n}", inchikey=f"{c * 14}-UHFFFAOYSA-N")
    for n, c in enumerate("BCD")
]
PRIVATE = [
    record_text(
        f"MSBNK-Hush-H{n}",
        [*CAFFEINE_PEAKS, (SECRET_MZ, 30)],
        name="Hushamine",
        inchikey=f"{key}-UHFFFAOYSA-N",
        source_id=source_id,
    )
    for n, (key, source_id) in enumerate(
        [(SECRET_KEY, "hush-1"), (SECRET_KEY, "MSBNK-Far-F1"), (f"{'D' * 14}", None)]
    )
]
TRACES = [
    *(b"hush", SECRET_KEY.lower().encode(), b"77.1234"),
    struct.pack("<d", SECRET_MZ).lower(),
    *(keys_of([text]).tobytes().lower() for text in (SECRET_KEY, "D" * 14, "MSBNK-Hush-H0")),
]


@contextmanager
def private_node(folder, public=(), **bounds):
    store = fill_store(folder / "lab.db", [*public, *(("Hush", parse_record(t)) for t in PRIVATE)])
    with Store(store) as opened, opened.write() as writer:
        writer.set_private("Hush", True)
    with node(store, reader_token=READER) as address:
        yield NodeEntry(name="lab", address=address, reader_token=READER, **bounds)


@pytest.fixture
def watched(tmp_path):
    """A lab's gateway, all that it sends upstream, and a way to stop its node."""
    sent = bytearray()
    with network(tmp_path, PUBLIC) as public, ExitStack() as stack, ExitStack() as own_node:
        address = stack.enter_context(running(slow_link(public.url[7:], sent=sent)))
        entries = [
            own_node.enter_context(private_node(tmp_path)),
            UpstreamEntry(name="pub", url=f"http://{address}"),
        ]
        yield stack.enter_context(gateway(entries, tmp_path / "lab")), sent, own_node.close


def leaked(sent):
    return [trace for trace in TRACES if trace in sent.lower()]


def test_nothing_of_a_private_record_goes_upstream(watched):
    lab, sent, _ = watched
    assert "MSBNK-Hush-H0" in accessions(search(lab))
    assert lab.ok("/api/v1/identify", QUERY | {"precursor_mz": 195.0877})["candidates"]
    for group_by, total in ((None, 9), ("compound", 5)):
        query, hits = {"limit": 1, "group_by": group_by}, []
        while not hits or query["cursor"]:
            page = lab.ok("/api/v1/search/records", query)
            hits, query["cursor"] = hits + page["hits"], page["next_cursor"]
        assert len(hits) == total
    for libraries, found in ((["Hush"], 3), (["hush", "Zoo"], 6)):
        answer = search(lab, filters={"libraries": libraries})
        assert len(answer["hits"]) == found and answer["complete"]
    assert lab.ok("/api/v1/records/hush-1")["accession"] == "MSBNK-Hush-H0"
    assert lab.ok("/api/v1/records/MSBNK-Far-F1")["accession"] == "MSBNK-Far-F1"
    assert lab.request("/MassBank-api/records").status == 200

    # A user who follows every link, but for those that offer to send something upstream.
    starts = ["/", "/browse", "/search/peaks", "/search/spectrum", "/records/MSBNK-Hush-H0"]
    seen = {*starts, "/jobs", "/browse?view=spectra"}
    for start in starts:
        page = lab.request(start).body.decode()
        seen.update(map(html.unescape, re.findall(r'<a [^>]*href="(/[^"#]*)">', page)))
    assert {lab.request(path).status for path in seen} == {200}
    assert any(path.startswith("/search/spectrum?record=MSBNK-Hush") for path in seen)
    assert any(SECRET_KEY in path for path in seen)
    assert b"FindReferences" in sent and b"MSBNK-Zoo-Z0" in sent and not leaked(sent)

    page = lab.request("/search/spectrum?record=MSBNK-Hush-H0&upstream=yes").body
    assert b"MSBNK-Far-F0" in page and leaked(sent) == [struct.pack("<d", SECRET_MZ).lower()]


def test_nor_does_an_accession_while_its_node_is_down(watched):
    lab, sent, stop_node = watched
    stop_node()
    assert lab.request("/api/v1/records/MSBNK-Hush-H0").status == 503
    assert lab.request("/compare?peaks=110:1&hit=MSBNK-Hush-H0").status != 200
    far = accessions(search(lab))[0]
    assert lab.ok(f"/api/v1/records/{far}")["node"] == "pub/node1" and not leaked(sent)


def test_an_upstreams_private_libraries_stay_its_own(tmp_path):
    with ExitStack() as own_node:
        entry = own_node.enter_context(
            private_node(tmp_path, PUBLIC[:1], libraries=("Far", "Hush"))
        )
        with (
            gateway([entry], tmp_path / "upstream") as upstream,
            downstream(tmp_path, {"pub": upstream.url}) as lab,
        ):
            assert len(search(upstream)["hits"]) == 4
            answer = search(lab)
            assert accessions(answer) == ["MSBNK-Far-F0"] and answer["complete"]
            assert lab.request("/api/v1/records/MSBNK-Hush-H0").status == 404
            assert lab.ok("/api/v1/statistics")["spectra"] == 1
            assert b"Hush" not in upstream.request(relay.NODES_PATH).body
            with Store(tmp_path / "lab.db") as store, store.write() as writer:
                writer.set_private("Far", True)
            assert not search(lab)["hits"]
            own_node.close()
            assert "Hush" not in str(by_name(search(lab)))


def test_a_library_that_an_upstreams_node_lacks_is_reported_without_its_name(tmp_path):
    with (
        private_node(tmp_path, PUBLIC[:1], libraries=("Far", "Hush", "Hush2")) as entry,
        gateway([entry], tmp_path / "upstream") as upstream,
        downstream(tmp_path, {"pub": upstream.url}) as lab,
    ):
        answer = search(lab)
    assert len(answer["hits"]) == 1 and not answer["complete"] and "Hush" not in str(answer)
