import asyncio
import http.server
import pickle
import ssl
import threading

import numpy as np
import pytest
import trustme

import massfed
from tests.support.builders import CAFFEINE_PEAKS, random_records, record_text
from tests.support.network import fill_store, gateway, network, node

CAFFEINE = "MSBNK-TestLab-TL000001"
MZ, INTENSITY = np.array(CAFFEINE_PEAKS).T


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    shares = [record_text()], random_records(seed=8, count=25)
    with network(tmp_path_factory.mktemp("client"), *shares) as served:
        yield massfed.Client(served.url)


@pytest.mark.parametrize(
    "spectrum",
    [
        CAFFEINE_PEAKS,
        np.array(CAFFEINE_PEAKS, dtype=np.float32),
        (MZ, INTENSITY),
        massfed.Spectrum(MZ, INTENSITY),
        massfed.parse_record(record_text()),
    ],
)
def test_takes_every_form_of_spectrum(client, spectrum):
    (hit,) = client.search(spectrum, tolerance=np.float64(0.01), libraries="TestLab").hits
    assert (hit.accession, hit.score) == (CAFFEINE, pytest.approx(1))


def test_a_matchms_spectrum_brings_its_precursor_and_polarity(client):
    import matchms

    def spectrum(ionmode):
        metadata = {"precursor_mz": 195.0877, "ionmode": ionmode}
        return matchms.Spectrum(MZ, INTENSITY, metadata, metadata_harmonization=False)

    spectra = [spectrum("positive"), spectrum("negative")]
    positive, negative = client.search_many(spectra, precursor_tolerance=0.01)
    assert (len(positive.hits), len(negative.hits)) == (1, 0)
    assert client.identify(spectra[0]).candidates[0].name == "Caffeine"


def test_works_inside_a_running_event_loop_as_in_a_notebook(client):
    async def cell():
        return client.record("TL000001").name

    assert asyncio.run(cell()) == "Caffeine"


def test_finds_counts_and_pages(client):
    assert client.find(name="caff").total == 1
    assert len({hit.accession for hit in client.find_all(limit=7)}) == 26
    assert client.statistics(libraries=["TestLab"]).spectra == 1
    assert [node.records for node in client.nodes().nodes] == [1, 25]


def test_errors_are_typed_and_name_the_field(client):
    with pytest.raises(massfed.InputError, match="tolerence: unknown field"):
        client.search(CAFFEINE_PEAKS, tolerence=1)
    with pytest.raises(massfed.InputError, match=r"^substructure: ") as refusal:
        client.find(substructure="C1CC")
    assert refusal.value.field == "substructure"
    with pytest.raises(massfed.NotFoundError):
        client.record("NOPE")


def test_warns_of_an_incomplete_answer_and_says_when_the_gateway_is_gone(tmp_path):
    with node(fill_store(tmp_path / "away.db", [record_text()])) as away:
        pass
    with gateway({"away": away}, tmp_path) as served:
        client = massfed.Client(served.url)
        with pytest.warns(massfed.IncompleteAnswerWarning, match="away"):
            assert client.search(CAFFEINE_PEAKS).complete is False
        with pytest.raises(massfed.IncompleteAnswerError, match="away"):
            client.search(CAFFEINE_PEAKS, strict=True)
    with pytest.raises(massfed.MassfedError, match="cannot reach the gateway"):
        client.nodes()


def test_takes_numpy_values_in_lists_and_the_filters_of_an_answer(client):
    filters = client.search(CAFFEINE_PEAKS, libraries="TestLab").parameters.filters
    assert client.find(filters=filters).total == 1
    assert [hit.accession for hit in client.find(peaks=list(MZ)).hits] == [CAFFEINE]


def test_bad_arguments_are_named(client):
    for call, cause in [
        (lambda: list(client.search_many([CAFFEINE_PEAKS, []])), r"spectra\[1\]\.peaks"),
        (lambda: client.search(CAFFEINE_PEAKS, precursor_mz="high"), "precursor_mz"),
        (lambda: client.find(filters="TestLab"), "filters"),
        (lambda: massfed.Client(token="cut…"), "token"),
        (lambda: massfed.Client("http://127.0.0.1/é"), "not a URL"),
    ]:
        with pytest.raises(massfed.InputError, match=cause):
            call()


def test_a_redirect_is_an_error_and_not_a_query_without_its_criteria():
    class Moved(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(301)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Moved) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        with pytest.raises(massfed.MassfedError, match="redirects to /elsewhere"):
            massfed.Client(f"127.0.0.1:{proxy.server_port}", timeout=5).statistics(name="caffeine")


def test_an_untrusted_certificate_is_explained():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as proxy:
        proxy.socket = context.wrap_socket(proxy.socket, server_side=True)
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        with pytest.raises(massfed.MassfedError, match=r"not trusted.*SSL_CERT_FILE"):
            massfed.Client(f"https://127.0.0.1:{proxy.server_port}", timeout=5).nodes()


def test_one_connection_serves_many_requests_and_a_closed_one_is_replaced():
    ports = []

    class Nodes(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            ports.append(self.client_address[1])
            if len(ports) == 4:
                self.close_connection = True
                return
            self.send_response(200)
            self.send_header("Content-Length", str(len(body := b'{"complete":true,"nodes":[]}')))
            self.end_headers()
            self.wfile.write(body)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Nodes) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        client = massfed.Client(f"127.0.0.1:{server.server_port}", timeout=5)
        assert all(client.nodes().complete for _ in range(4))
        server.shutdown()
    assert len(set(ports[:4])) == 1 and ports[4] != ports[0]


def test_a_client_can_be_sent_to_another_process(client):
    assert pickle.loads(pickle.dumps(client)).nodes().complete


def test_a_proxy_is_used_with_its_password_but_not_for_loopback(client, monkeypatch):
    seen = []

    class Proxy(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append((self.path, self.headers["Proxy-Authorization"]))
            self.send_error(502)

    with http.server.HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        monkeypatch.setenv("http_proxy", f"http://me:p%40ss@127.0.0.1:{proxy.server_port}")
        monkeypatch.setenv("no_proxy", "")
        assert massfed.Client(client._searcher.url).nodes().complete
        with pytest.raises(massfed.MassfedError, match="answered 502"):
            massfed.Client("http://gateway.invalid", timeout=5).nodes()
    assert seen == [("http://gateway.invalid/api/v1/nodes", "Basic bWU6cEBzcw==")]
