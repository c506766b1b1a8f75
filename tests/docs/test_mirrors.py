"""The manual's ways to copy a network and to stand in for a node, followed word for word."""

import shutil
from contextlib import ExitStack
from pathlib import Path

from massfed.net.certificates import read_identity
from tests.support.builders import record_text
from tests.support.commands import command, server
from tests.support.joining import free_port
from tests.support.manual import examples
from tests.support.network import fill_store, gateway, node


def test_a_mirror_passes_the_check_and_answers_for_its_origin(demo_url, new_user, tmp_path):
    assert command("examples", ".")[1] is None
    assert command("node", "certificate", ".", "--name", "lab")[1] is None
    store = fill_store(tmp_path / "lab.db", [record_text("MSBNK-Example_Lab-A1")])
    identity = read_identity(Path("lab.crt"), Path("lab.key"), ("certificate", "key"))
    tokens, port = (Path("lab.token").read_text().strip(),), free_port()
    with ExitStack() as origin, ExitStack() as mirror:
        address = origin.enter_context(node(store, identity=identity, tokens=tokens))

        def on_loopback(language):
            text = examples("mirrors.md", language).replace("lab.example.org:50051", address)
            text = text.replace("mirror.example.org", "127.0.0.1").replace("0.0.0.0", "127.0.0.1")
            return text.replace("50052", str(port)).replace("https://public.example.org", demo_url)

        Path("registry.toml").write_text(on_loopback("toml"))
        for _, *words in map(str.split, filter(None, on_loopback("sh").splitlines())):
            if words[:2] == ["node", "serve"]:
                mirror.enter_context(server(*words))
                shutil.copy("keys/mirror.crt", ".")
            else:
                shown, error = command(*words)
                assert error is None, shown
        assert words[:2] == ["gateway", "check"] and f"lab at 127.0.0.1:{port}" in shown
        with gateway([], tmp_path / "gateway", registry=Path("registry.toml")) as front:
            origin.close()
            answer = front.ok("/api/v1/search/records", {})
        assert answer["complete"] and answer["total"] == 1
