"""The registry file: what it may hold, and following it under load."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from massfed.errors import InputError
from massfed.net.certificates import make_identity
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.federation.registry_file import read_registry
from tests.support.builders import record_text
from tests.support.network import fill_store, gateway, node
from tests.support.statuses import accessions, search, statuses
from tests.support.waiting import wait_until

SECRET = "s3cret-0123456789-abcdefgh"
LAB = '[nodes.lab]\naddress = "127.0.0.1:1"\nlibraries = ["Zürich lab"]\n'
GOOD = f"version = 1\n{LAB}"


def table(name, address, library):
    return f'[nodes.{name}]\naddress = "{address}"\nlibraries = ["{library}"]\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_as_people_save_them(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("LAB_READER", f" {SECRET}\r\n")
    pem = make_identity("lab").certificate
    keys = 'trust\xa0= "lab.crt"\ntoken_file = "lab.token"\nreader_token_env = "LAB_READER"\n'
    files = {"r.toml": GOOD + keys, "lab.crt": pem.decode(), "lab.token": f"# für\n{SECRET} # me\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding, newline="\r\n")
    library = "Zürich lab"
    if encoding == "cp1252":
        with pytest.raises(InputError, match=r"nodes\.lab.*save it as UTF-8"):
            read_registry(tmp_path / "r.toml")
        library = "Zurich lab"
        (tmp_path / "r.toml").write_text(f"# für\n{GOOD.replace('ü', 'u')}{keys}", encoding)
    [entry] = read_registry(tmp_path / "r.toml")
    assert (entry.token, entry.reader_token, entry.tls.trust) == (SECRET, SECRET, pem)
    assert entry.libraries == entry.contributors == (library,)
    assert SECRET not in repr(entry)


def test_any_library_or_contributor(tmp_path):
    path = tmp_path / "r.toml"
    path.write_text(f'version = 1\n{table("a", "[::1]:1", "*")}{LAB}contributors = ["*"]', "utf-8")
    assert read_registry(path) == [
        NodeEntry(name="a", address="[::1]:1"),
        NodeEntry(name="lab", address="127.0.0.1:1", libraries=("Zürich lab",)),
    ]


FAULTS = {
    LAB: "begin the file with `version = 1`",
    f"version = 2\n{LAB}": "upgrade massfed",
    "version = 1\n[[nodes]]\nname = 'a'": "[nodes.my-lab]",
    GOOD.replace("nodes.", "node."): "did you mean nodes?",
    GOOD + LAB: "line 5",
    GOOD + 'trust = "C:\\lab.crt"': "Windows paths",
    GOOD + "replica = []": "nodes.lab.replica: unknown key; did you mean replicas?",
    GOOD + "plaintext = 'yes'": "nodes.lab.plaintext: expected true or false",
    GOOD + f"token = '{SECRET}'": "use token_file or token_env",
    GOOD + f"token_file = '{SECRET}'": "nodes.lab.token_file: cannot read the file",
    GOOD + f"token_env = '{SECRET}'": "nodes.lab.token_env: no environment variable",
    GOOD + "token_file = 'short'": "a token has 16 to 512",
    GOOD + "trust = 'a.key'": "a.key holds no whole certificate",
    GOOD + "client_key = 'a.key'": "nodes.lab.trust: needed",
    GOOD + "trust = 'a.crt'\nclient_certificate = 'b.crt'\nclient_key = 'a.key'": "not the key of",
    GOOD + "replicas = ['node.example.org:1']": "needs TLS",
    GOOD.replace(":1", ""): "is not HOST:PORT",
    GOOD.replace("Zürich lab", "a/b"): "cannot name a library",
    GOOD.replace('["Zürich lab"]', "[]"): "nodes.lab.libraries: list the libraries",
    GOOD.replace("nodes.lab", 'nodes."<b>"'): "cannot name a node",
}


@pytest.mark.parametrize("text", FAULTS, ids=FAULTS.values())
def test_a_fault_is_named_and_no_secret_quoted(tmp_path, text):
    a, b = make_identity("a"), make_identity("b")
    files = {"a.crt": a.certificate, "a.key": a.key, "b.crt": b.certificate, "short": b"s3cret"}
    for name, data in (files | {"r.toml": text.encode()}).items():
        (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError) as refusal:
        read_registry(tmp_path / "r.toml")
    message = str(refusal.value)
    assert message.startswith(str(tmp_path / "r.toml")) and FAULTS[text] in message
    assert "s3cret" not in message.removeprefix(str(tmp_path))


def test_reloading_under_load_drops_nothing(good_node, tmp_path, caplog):
    path, token = tmp_path / "r.toml", tmp_path / "new.token"
    token.write_text(SECRET)
    good = "version = 1\n" + table("good", good_node, "Good")
    path.write_text(good)
    store = fill_store(tmp_path / "new.db", [record_text("MSBNK-New-N1")])
    done = threading.Event()

    def load():
        while not done.wait(0.02):
            answer = search(front)
            assert answer["complete"] and len(answer["hits"]) == len(answer["nodes"])

    def refused():
        return front.ok("/api/v1/nodes")["registry_refused"]

    with (
        node(store, tokens=(SECRET, SECRET[::-1])) as address,
        gateway([], tmp_path, registry=path, no_sign_in=False) as front,
        ThreadPoolExecutor() as pool,
    ):
        loads = [pool.submit(load) for _ in range(3)]
        try:
            both = good + table("new", address, "New") + 'token_file = "new.token"\n'
            path.write_text(both)
            wait_until(lambda: "MSBNK-New-N1" in accessions(search(front)))

            # With nobody made to sign in, this edit would publish private libraries.
            path.write_text(both + 'reader_token_file = "new.token"')
            wait_until(refused)
            assert statuses(search(front)) == {"good": "ok", "new": "ok"}
            assert "--access-token-file" in caplog.text

            token.unlink()
            path.write_text(both)
            wait_until(lambda: "cannot read the file" in caplog.text)
            token.write_text(SECRET[::-1])
            wait_until(lambda: not refused())

            path.write_text(good)
            wait_until(lambda: statuses(search(front)) == {"good": "ok"})
        finally:
            done.set()
        for each in loads:
            each.result()
    assert SECRET not in caplog.text
