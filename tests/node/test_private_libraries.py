"""Without the reader token, a node with a private library looks like one without it."""

import socket
import urllib.request
from contextlib import ExitStack

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from massfed.records.reader import parse_record
from massfed_node.dispatch import HANDLERS
from massfed_protos.rpc import READER_HEADER
from tests.support.builders import record_text
from tests.support.network import fill_store, gateway, node
from tests.support.statuses import QUERY

READER = "the-reader-token-0123456789"
PRIVATE = "MSBNK-Hidden-H1"
FIRST_PUBLIC = "MSBNK-Open-P1"
HIDDEN = {"filters": {"libraries": ["Hidden"]}}
PRECURSOR = {"precursor_mz": 195.0877}
REQUESTS = [
    ("/api/v1/search/spectrum", QUERY),
    ("/api/v1/search/spectrum", QUERY | HIDDEN),
    ("/api/v1/search/spectrum", QUERY | {"spectra": "merged", "limit": 1}),
    ("/api/v1/search/spectrum", QUERY | {"filters": {"licenses": ["CC0"]}}),
    ("/api/v1/identify", QUERY | PRECURSOR),
    ("/api/v1/identify", QUERY | PRECURSOR | HIDDEN),
    ("/api/v1/search/records", {"formula": "C8H10N4O2"}),
    ("/api/v1/search/records", {"name": "Secretine"}),
    ("/api/v1/search/records", {"substructure": "c1cncn1"}),
    ("/api/v1/search/records", {"peaks": [138.0662]} | HIDDEN),
    ("/api/v1/statistics", {}),
    ("/api/v1/statistics", HIDDEN),
    (f"/api/v1/records/{PRIVATE}", None),
    ("/api/v1/records/H1", None),
]


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    public = [record_text(FIRST_PUBLIC), record_text("MSBNK-Open-P2", [(138.0662, 1)])]
    secret = {"name": "Secretine", "license": "CC0", "inchikey": f"{'S' * 14}-UHFFFAOYSA-N"}
    private = [record_text(PRIVATE, **secret), record_text("MSBNK-Hidden-H2", energy="40 eV")]
    fill_store(folder / "both.db", [("Hidden", parse_record(t)) for t in private], private=True)
    return fill_store(folder / "both.db", public), fill_store(folder / "public.db", public)


@pytest.fixture(scope="module")
def channels(stores):
    """To the node with the private library, and to its twin without."""
    with ExitStack() as stack:
        addresses = [stack.enter_context(node(store, reader_token=READER)) for store in stores]
        options = [("grpc.enable_http_proxy", 0)]
        yield [stack.enter_context(grpc.insecure_channel(each, options)) for each in addresses]


@pytest.fixture(scope="module")
def requests(stores, tmp_path_factory):
    """For each RPC, what a gateway sends for REQUESTS, and messages that name the library."""
    sent = {rpc: [rpc.request()] for rpc in HANDLERS}
    for rpc, messages in sent.items():
        for field in rpc.request.DESCRIPTOR.fields:
            for text in ("Hidden", PRIVATE) if field.type == field.TYPE_STRING else ():
                messages.append(rpc.request(**{field.name: [text] if field.is_repeated else text}))

    def noting(rpc, handler):
        return lambda call, request: sent[rpc].append(request) or handler(call, request)

    with pytest.MonkeyPatch.context() as patch:
        for rpc, handler in HANDLERS.items():
            patch.setitem(HANDLERS, rpc, noting(rpc, handler))
        with node(stores[0]) as address, gateway({"a": address}, tmp_path_factory.mktemp("g")) as g:
            for path, body in REQUESTS:
                assert g.request(path, body).status == (200 if body is not None else 404), path
    return sent


def outcome(channel, rpc, request, headers=()):
    try:
        reply = channel.unary_unary(rpc.path)(request.SerializeToString(), 60, headers)
    except grpc.RpcError as error:
        return error.code(), error.details()
    return rpc.reply.FromString(reply)


@pytest.mark.parametrize("rpc", HANDLERS, ids=lambda rpc: rpc.name)
def test_every_rpc_tells_nothing_private(channels, requests, rpc):
    both, public = channels
    telling = 0
    for request in requests[rpc]:
        without = outcome(public, rpc, request)
        assert outcome(both, rpc, request) == without
        telling += outcome(both, rpc, request, [(READER_HEADER, READER)]) != without
    assert telling, f"add to REQUESTS one for which {rpc.name} shows a reader the private library"
    for guess in ("", READER[:-1]):
        refusal = outcome(both, rpc, rpc.request(), [(READER_HEADER, guess)])
        assert refusal == outcome(public, rpc, rpc.request(), [(READER_HEADER, guess)])
        assert refusal[0] == grpc.StatusCode.UNAUTHENTICATED


def test_health_and_reflection_tell_nothing_private(channels):
    def learn(channel):
        asked = iter([reflection_pb2.ServerReflectionRequest(list_services="")])
        [listing] = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo(asked)
        names = [service.name for service in listing.list_services_response.service]
        watch = health_pb2_grpc.HealthStub(channel).Watch
        requests = {n: health_pb2.HealthCheckRequest(service=n) for n in ("", "Hidden", *names)}
        return {name: next(watch(request)).status for name, request in requests.items()}

    both, public = map(learn, channels)
    assert both == public and both[""] == both["massfed.v1.Node"] != both["Hidden"]


def test_metrics_count_no_private_record(stores):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with node(stores[0], metrics_address=address), opener.open(f"http://{address}/metrics") as page:
        text = page.read().decode()
    assert "massfed_node_records 2.0" in text and "Hidden" not in text
