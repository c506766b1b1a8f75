"""Real stores, gRPC nodes and an HTTP gateway on loopback, all in the test's own process."""

import asyncio
import json
import threading
import urllib.error
import urllib.request
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from massfed.client.gateway_searcher import GatewaySearcher
from massfed.records.reader import parse_record
from massfed.records.sources import RecordFile
from massfed_gateway.federation.registry import NodeEntry, UpstreamEntry
from massfed_gateway.server import GatewaySettings, serve_gateway
from massfed_node.engine import Engine
from massfed_node.server import NodeSettings, serve_node
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.importing import import_files
from massfed_node.store.store import Store

# gRPC's asyncio layer expects a single loop, so every server of a test run shares this one.
_LOOP = asyncio.new_event_loop()
threading.Thread(target=_LOOP.run_forever, daemon=True).start()


def run(coroutine):
    """Run a coroutine on the servers' loop."""
    return asyncio.run_coroutine_threadsafe(coroutine, _LOOP).result(120)


@contextmanager
def running(server):
    """Enter an async context manager on the servers' loop."""
    value = run(server.__aenter__())
    try:
        yield value
    finally:
        run(server.__aexit__(None, None, None))


def fill_store(path, records, **options):
    """Import record texts, or `(library, Record)` pairs, and build the index."""
    pairs = [each if isinstance(each, tuple) else (None, parse_record(each)) for each in records]
    files = [RecordFile(record.accession, library, record.data) for library, record in pairs]
    with Store(path, create=True) as store:
        import_files(store, files, **options)
    update_snapshot(path)
    return path


@contextmanager
def node(store, **settings):
    """Serve a store, and yield its address."""
    with (
        closing(Engine(store)) as engine,
        running(serve_node(engine, NodeSettings(**settings))) as address,
    ):
        yield address


class Response(NamedTuple):
    status: int
    headers: dict
    body: bytes

    def json(self):
        return json.loads(self.body)


class Gateway:
    def __init__(self, url):
        self.url = url
        self.searcher = GatewaySearcher(url)

    def request(self, path, body=None, *, method=None, headers=None):
        """POST `body`, as JSON unless it is bytes, or without one GET. Any status is returned."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers or {}, method=method)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            response = opener.open(request, timeout=120)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return Response(response.status, response.headers, response.read())

    def ok(self, path, body=None):
        response = self.request(path, body)
        assert response.status == 200, response.body
        return response.json()


@contextmanager
def gateway(nodes, data_dir, **settings):
    """A gateway over `{name: address}` or a list of NodeEntry. Open, unless given access tokens."""
    if isinstance(nodes, dict):
        nodes = [NodeEntry(name=name, address=address) for name, address in nodes.items()]
    defaults = {"deadline": 30.0, "no_sign_in": True}
    settings = GatewaySettings(data_dir=data_dir, **(defaults | settings))
    with running(serve_gateway(nodes, settings)) as url:
        yield Gateway(url)


@contextmanager
def network(folder, *shares, **settings):
    """A gateway over one node for each list of records. The stores are `folder/node<N>.db`."""
    with ExitStack() as stack:
        addresses = {
            f"node{n}": stack.enter_context(node(fill_store(folder / f"node{n}.db", share)))
            for n, share in enumerate(shares, 1)
        }
        yield stack.enter_context(gateway(addresses, folder / "gateway", **settings))


@contextmanager
def downstream(folder, upstreams, own=(), **settings):
    """A gateway over `{name: url}` of upstreams and, given records, a node `own` of its own."""
    entries = [UpstreamEntry(name=name, url=url) for name, url in upstreams.items()]
    folder.mkdir(exist_ok=True)
    with ExitStack() as stack:
        if own:
            address = stack.enter_context(node(fill_store(folder / "own.db", own)))
            entries.append(NodeEntry(name="own", address=address))
        yield stack.enter_context(gateway(entries, folder / "gateway", **settings))
