"""The manual names every key of the registry and every metric, and its example can be read."""

import re

from massfed.net.certificates import make_identity
from massfed_gateway.federation.registry_file import NodeTable, read_registry
from tests.support.network import gateway
from tests.support.shared_data import ROOT

MANUAL = (ROOT / "docs" / "operating.md").read_text("utf-8")


def test_every_key_and_metric(good_node, tmp_path):
    with gateway({"a": good_node}, tmp_path) as front:
        scraped = front.request("/metrics").body.decode()
    metrics = re.findall(r"^# TYPE (massfed\S+)", scraped, re.MULTILINE)
    assert metrics
    assert [
        name for name in (*NodeTable.__struct_fields__, *metrics) if f"`{name}`" not in MANUAL
    ] == []


def test_the_example_registry(tmp_path):
    (tmp_path / "registry.toml").write_text(re.search("```toml(.*?)```", MANUAL, re.DOTALL)[1])
    (tmp_path / "Example_Lab.crt").write_bytes(make_identity("node").certificate)
    (tmp_path / "Example_Lab.token").write_text("0123456789abcdef")
    [entry] = read_registry(tmp_path / "registry.toml")
    assert entry.tls and entry.token and entry.libraries == ("Example_Lab",)
